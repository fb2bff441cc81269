"""The entries of folders by their folded names, to find a file in any letter case."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path

from .code_pages import names_on_disk


class Folders:
    """A folder is listed again when it has changed, or after `forget`."""

    def __init__(self) -> None:
        self._listed: dict[Path, tuple[int, dict[str, list[str]]]] = {}

    def forget(self) -> None:
        self._listed.clear()

    def matches(self, folder: Path, name: str) -> list[str]:
        try:
            changed = os.stat(folder).st_mtime_ns
        except OSError:
            return []
        if folder not in self._listed or self._listed[folder][0] != changed:
            entries: dict[str, list[str]] = {}
            for entry in listing(folder):
                entries.setdefault(folded(entry), []).append(entry)
            self._listed[folder] = changed, entries
        entries = self._listed[folder][1]
        spellings = dict.fromkeys(map(folded, (name, *names_on_disk(name))))
        found = (entry for spelling in spellings for entry in entries.get(spelling, ()))
        return [entry for entry in found if os.path.lexists(folder / entry)]


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def listing(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except OSError:
        return []
