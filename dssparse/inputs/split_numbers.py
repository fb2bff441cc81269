"""Find numbers such as 1,250.5 that stand unquoted, and so fall into two columns."""

from __future__ import annotations

import re
from functools import cached_property
from itertools import compress
from typing import NamedTuple

from .figures import is_figure
from .headings import Holds, holds
from .rows import Rows

_THOUSANDS = re.compile(r"(?<![^\s,])[-+]?[1-9]\d{0,2}[, ]\d{3}(?:\.\d+)?(?![^\s,])")
_DECIMALS = re.compile(r"(?<![^\s,])[-+]?\d+,\d+(?![^\s,])")
_SPACED = re.compile(r"(?:^|(?<=[,\t])) *([-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?) *(?![^,\t])")
_SPACE_IN_NUMBER = re.compile(r" (?<=\d )\d{3}").search
_QUOTED = re.compile(r'"[^"]*"')


class SplitNumber(NamedTuple):
    column: int
    row: int
    text: str


def is_one_figure(line: str) -> bool:
    """Whether a row of several columns could as well be a single number."""
    return ("," in line or " " in line.strip()) and is_figure(line.strip())


def lone_column(rows: Rows, data: range) -> SplitNumber | None:
    """Where every row could be one number, the first that could also be two."""
    if rows.delimiter not in ", " or not all(is_figure(rows.lines[row].strip()) for row in data):
        return None
    found = (row for row in data if is_one_figure(rows.lines[row]))
    return next((SplitNumber(0, row, rows.lines[row].strip()) for row in found), None)


class SplitNumbers:
    """Such a number shows by making its row longer than the others, or than the header."""

    def __init__(self, rows: Rows, data: range) -> None:
        self._rows, self._data = rows, data

    @cached_property
    def leftmost(self) -> SplitNumber | None:
        rows = self._rows
        if rows.delimiter in ";|":
            return None
        found = self._find(_SPACED, self._spaced_rows())
        longer = [] if rows.delimiter == "\t" else self._longer_rows() or self._rows_past_header()
        if longer:
            found += self._find(_THOUSANDS, longer)
            has_points = any("." in rows.lines[row] for row in self._data)
            if not has_points and min(len(rows.words(rows.lines[r])) for r in self._data) > 1:
                found += self._find(_DECIMALS, longer)
        return min(found, default=None)

    def _find(self, pattern: re.Pattern[str], among: list[int]) -> list[SplitNumber]:
        found = []
        for row in among:
            line = _QUOTED.sub("x", self._rows.lines[row])
            if match := pattern.search(line):
                column = len(self._rows.words(line[: match.start()] + " x")) - 1
                found.append(SplitNumber(column, row, match[0].strip()))
        return found

    def _spaced_rows(self) -> list[int]:
        lines, text = self._rows.lines, self._rows.text
        if self._rows.delimiter == " " or " " not in text or not _SPACE_IN_NUMBER(text):
            return []
        return [row for row in self._data if _SPACE_IN_NUMBER(lines[row])]

    def _longer_rows(self) -> list[int]:
        rows = self._rows
        lines = rows.lines[self._data.start : self._data.stop]
        if rows.delimiter == "," and len({line.count(",") for line in lines}) == 1:
            return []
        if len({len(rows.words(line)) for line in lines}) == 1:
            return []
        counts = [sum(map(is_figure, rows.words(line))) for line in lines]
        # A row with a value missing is short for another reason.
        is_whole = [Holds.NOTHING not in map(holds, rows.words(line)) for line in lines]
        fewest = min(compress(counts, is_whole), default=max(counts))
        return [row for row, count in zip(self._data, counts, strict=True) if count > fewest]

    def _rows_past_header(self) -> list[int]:
        rows, data = self._rows, self._data
        header = rows.cells(rows.lines[data.start - 1]) if data.start else []
        if rows.delimiter != "," or len(header) < 2 or set(map(holds, header)) != {Holds.WORDS}:
            return []
        is_longer = any(map(is_figure, rows.cells(rows.lines[data.start])[len(header) :]))
        return list(data) if is_longer else []
