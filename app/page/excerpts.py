"""The lines of the scripts that the page points at."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.location import Location
from dssflow.model.core.model import Model

from .document import Data

_BEFORE, _AFTER, _LONGEST = 4, 8, 400


class Excerpts:
    def __init__(self, model: Model, script: Path) -> None:
        self._folder = script.parent
        self._sources = {
            each.source.name: each.source for each in model.circuit_elements if each.source
        }
        self._files: dict[str, tuple[int, dict[int, str]]] = {}

    def cite(self, location: Location | None) -> list[int] | None:
        """The number of its file, and its line. The lines around it go into the page."""
        if location is None:
            return None
        number, kept = self._files.setdefault(location.file, (len(self._files), {}))
        source = self._sources.get(location.file)
        if source and source.locate(location.line).text == location.text:
            first = max(location.line - _BEFORE, 1)
            kept.update(enumerate(source.lines[first - 1 : location.line + _AFTER], first))
        kept[location.line] = location.text
        return [number, location.line]

    def column(self, locations: Iterable[Location | None]) -> NDArray[np.object_]:
        return np.fromiter(map(self.cite, locations), object)

    def data(self) -> list[Data]:
        return [
            {"name": self._short(file), "lines": {line: _cut(text) for line, text in kept.items()}}
            for file, (_, kept) in self._files.items()
        ]

    def _short(self, file: str) -> str:
        try:
            return os.path.relpath(file, self._folder) if os.path.isabs(file) else file
        except ValueError:  # on another drive
            return file


def _cut(text: str) -> str:
    return text[:_LONGEST].rstrip() + " …" * (len(text) > _LONGEST)
