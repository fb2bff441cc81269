"""Tell titles, headers and totals from the rows of data between them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from .figures import is_figure, values_of
from .rows import Rows

_MISSING = re.compile(r"|-|#?n/?a|[-+]?(nan|inf)|null|#(div/0|value|ref|num|name\?)!?", re.I)
_TIME = re.compile(r"\d+([-/:]\d|\.\d+\.\d{2,4}\b)[-+\d\s.:/TZ]*([AP]M)?", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+.(<>~$]*\d(?!.*[^\W\d_]{2}).*")
_YEARS = range(1900, 2101)


class Holds(Enum):
    NOTHING, NUMBER, TIME, WORDS = range(4)


_DATA = {Holds.NUMBER, Holds.TIME}


def holds(field: str) -> Holds:
    """A mistyped number such as 1o0 counts as a number, so that it is reported."""
    if is_figure(field):
        return Holds.NUMBER
    if _MISSING.fullmatch(field):
        return Holds.NOTHING
    if _TIME.fullmatch(field):
        return Holds.TIME
    return Holds.NUMBER if _MISTYPED.fullmatch(field) else Holds.WORDS


class _Row(NamedTuple):
    words: list[str]
    cells: list[str]
    kinds: tuple[Holds, ...]


class Headings:
    """Judges the rows at either end of a table by those that are typical of it."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._split: dict[str, _Row] = {}
        self._strays: dict[str, int | None] = {}
        # The very last rows may be totals.
        sample = [self._row(line) for line in rows.sample[:: max(len(rows.sample) // 5, 1)]]
        counts = Counter(row.kinds for row in sample)
        self._kinds = max(counts, key=lambda k: (counts[k], k.count(Holds.NUMBER)), default=())
        self._typical = [row for row in sample if row.kinds == self._kinds]

    def _row(self, line: str) -> _Row:
        if line not in self._split:
            cells = self._rows.cells(line)
            self._split[line] = _Row(self._rows.words(line), cells, tuple(map(holds, cells)))
        return self._split[line]

    def data(self, columns: Sequence[int], start: int = 0) -> range:
        """The rows from the first that holds data in these columns to the last."""
        lines, stop = self._rows.lines, len(self._rows.lines)
        while start < stop and self._is_heading(
            lines[start], columns, lines[start + 1 : start + 2]
        ):
            start += 1
        while start < stop and self._is_heading(lines[stop - 1], columns, []):
            stop -= 1
        return range(start, stop)

    def cells(self, line: str) -> list[str]:
        return self._row(line).cells

    def has_remark(self, line: str) -> bool:
        """Whether a row has words where the others have none."""
        return self._first_stray(line) is not None

    def spaces_before(self, column: int) -> int:
        """The spaces within the cells to the left of this one."""
        return self._spaces[min(column, len(self._spaces) - 1)]

    @cached_property
    def _spaces(self) -> list[int]:
        within = (
            0 if is_figure(cell) else len(cell.split()[1:]) for cell in self._typical[0].cells
        )
        return list(accumulate(within, initial=0))

    def has_numbers_after(self, column: int) -> bool:
        return any(map(is_figure, self._typical[0].words[column + 1 : column + 10]))

    def _first_stray(self, line: str) -> int | None:
        if line not in self._strays:
            kinds, usual = self._row(line).kinds, self._kinds
            strays = (
                index
                for index, kind in enumerate(kinds)
                if kind in (Holds.WORDS, Holds.TIME)
                and (index >= len(usual) or usual[index] not in (kind, Holds.WORDS))
            )
            self._strays[line] = next(strays, None)
        return self._strays[line]

    def _is_heading(self, line: str, columns: Sequence[int], below: list[str]) -> bool:
        row, usual, stray = self._row(line), self._kinds, self._first_stray(line)
        if self._has_one_bad_cell(row):
            return False
        if (stray is not None or row.cells[:2] == ["-", "-"]) and _DATA.isdisjoint(row.kinds):
            return True
        up_to_wanted = usual[: max(columns) + 1]
        if stray is not None and up_to_wanted[stray : stray + 1] not in ((), (Holds.NOTHING,)):
            return True
        is_lone = not any(row.cells[1:]) and len(usual) - usual.count(Holds.NOTHING) > 1
        if is_lone and row.kinds[0] is Holds.WORDS:
            return True
        wanted = [
            [holds(field) for field in _at(fields, columns)] for fields in (row.words, row.cells)
        ]
        if not any(set(kinds) == {Holds.NUMBER} for kinds in wanted) and Holds.WORDS in wanted[1]:
            return True
        # What is left begins with a number, as "2024, load profile" does.
        is_odd = (
            stray is not None
            or is_lone
            or (
                Holds.WORDS in row.kinds
                and all(len(row.words) != len(r.words) for r in self._typical)
            )
        )
        if is_odd or any(self._is_heading(each, columns, []) for each in below):
            return self._is_far_off(row, [0] if is_lone else columns)
        return False

    def _has_one_bad_cell(self, row: _Row) -> bool:
        """Whether a row is like the others but for a cell, which is more than a label."""
        if len(row.kinds) != len(self._kinds) or row.kinds == self._kinds:
            return False
        alike = [at for at, kind in enumerate(row.kinds) if kind is self._kinds[at]]
        with_data = [at for at in alike if row.kinds[at] in _DATA]
        if len(alike) != len(row.kinds) - 1 or not with_data:
            return False
        is_label = alike[0] == 1 and not any(map(str.isdigit, row.cells[0]))
        return not is_label and not self._is_far_off(row, with_data[:1])

    def _is_far_off(self, row: _Row, columns: Sequence[int]) -> bool:
        """Whether a number is a year, or much larger than those below it."""
        for column in columns:
            usual = [abs(value) for each in self._typical for value in _values(each, column)]
            limit = 3.0 * max(usual, default=0.0)
            if any(value in _YEARS or abs(value) > limit for value in _values(row, column)):
                return True
        return False


def _at(fields: list[str], columns: Sequence[int]) -> list[str]:
    return [fields[column] if column < len(fields) else "" for column in columns]


def _values(row: _Row, column: int) -> list[float]:
    fields = row.words[column : column + 1] + row.cells[column : column + 1]
    return [value for field in fields for value in values_of(field).values()]
