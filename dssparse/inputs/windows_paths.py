"""Full Windows paths, which name a folder of the machine on which the script was written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")
# How far above the script's folder a project's other folders may branch off.
_MOST_LEVELS_UP = 3


def parts_of(name: object) -> list[str]:
    """The folders and file after the drive; none if this is no full Windows path."""
    root = _ROOT.match(name) if isinstance(name, str) else None
    if not root:
        return []
    return [part for part in re.split(r"[\\/]", root.string[root.end() :]) if part] or ["."]


def tails_near(folder: Path, parts: list[str]) -> Iterator[Path]:
    """Where the file may be now: the longest tail of its path first, and the nearest folder."""
    for first in range(len(parts)):
        for root in (folder, *folder.parents[:_MOST_LEVELS_UP]):
            yield root.joinpath(*parts[first:])
