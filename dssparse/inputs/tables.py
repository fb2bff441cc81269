"""The one reader of tables of numbers, which decides what a column is.

OpenDSS splits a row at commas and at spaces alike. Its column counts wherever that holds numbers;
otherwise the column between the delimiters does.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dssflow.dssparse.memo import Memo
from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.core.location import Source

from .figures import (
    FigureError,
    has_only_thousandths,
    is_figure,
    may_hold_thousands,
    plain_numbers,
    read_figures,
)
from .headings import Headings
from .rows import Rows
from .split_numbers import SplitNumber, SplitNumbers, is_one_figure, lone_column

_SPACE_IN_CELL = re.compile(r"[ \t](?<=[^\s,][ \t])[ \t]*[^\s,]")
_WIDEST_PLAIN = 8
# In hours, minutes or seconds.
_TIME_STEPS = np.array([1, 1 / 2, 1 / 4, 1 / 6, 1 / 12, 1 / 60, 5, 10, 15, 30, 60, 900, 1800, 3600])


class Request(NamedTuple):
    """Columns count from 0. Where the script names none, the file should hold no others."""

    columns: tuple[int, ...]
    header: bool = False
    column_given: bool = False


class Columns(NamedTuple):
    values: Reals  # [row, column]
    warnings: tuple[str, ...] = ()  # each with {} for the name of the file
    begins_with_times: bool = False  # the first counts hours, and the file has more columns


_READ = Memo[Columns](room=1 << 23)


class Table:
    """What is learnt of a text for one column serves the next."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._split_numbers: dict[range, SplitNumbers] = {}

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.text)

    @cached_property
    def headings(self) -> Headings:
        return Headings(self.rows)

    def read(self, source: Source, request: Request) -> Columns:
        """`source` has this table's text, and gives errors their place."""
        return _READ.recall(
            (self.text, request),
            len(self.text),
            lambda: _read_plain(self.text, request) or self.read_any(source, request),
        )

    def read_any(self, source: Source, request: Request) -> Columns:
        rows, columns = self.rows, request.columns
        data = self.headings.data(columns, int(request.header and 1 in rows.line_numbers[:1]))
        if not data:
            wanted = " and ".join(str(column + 1) for column in columns)
            place = source.locate(rows.line_numbers[0] if rows.lines else 1)
            raise ScriptError(f"no row has a number in column {wanted}", place)
        self.refuse_split_numbers(source, data, max(columns))
        fields, warnings = self._fields(data, columns)
        values = np.column_stack(
            [self.numbers(source, data, *each) for each in zip(columns, fields, strict=True)]
        )
        first, last = rows.line_numbers[data[0]], rows.line_numbers[data[-1]]
        has_more = self.headings.has_numbers_after(max(columns))
        begins_with_times = has_more and _counts_time(values[:, 0], columns[0])
        if columns == (0,) and not request.column_given and not (begins_with_times and data[3:]):
            self._refuse(source, lone_column(rows, data), ", or choose a column, as in col=1")

        if first > 1 + request.header or last - first >= len(data) or data.stop < len(rows.lines):
            warnings.append("rows of {} that hold no data were passed over; OpenDSS counts them")
        if self.headings.has_remark(rows.lines[data[0]]):
            warnings.append(f"line {first} of {{}} is read as data, though it may be a title")
        if rows.delimiter not in ";|" and any(map(_has_foreign_marks, fields)):
            warnings.append("{} has decimal commas or thousands separators; OpenDSS misreads them")
        return Columns(read_only(values), tuple(warnings), begins_with_times)

    def _fields(self, data: range, columns: Sequence[int]) -> tuple[list[list[str]], list[str]]:
        """The text of each column, and a warning if that is not the column between delimiters."""
        rows = self.rows

        def taken(*, as_words: bool) -> list[list[str]]:
            return [rows.column(at, as_words=as_words)[data.start : data.stop] for at in columns]

        if rows.delimiter in ";|":
            return taken(as_words=False), self._doubts_of_spaces(data, columns[0])
        is_split_alike = rows.delimiter == " " or not (rows.delimiter == "\t" or self._has_spaces)
        first = rows.lines[data[0]]
        if is_split_alike or self._is_piece(first, "".join(rows.words(first)[columns[0] :][:1])):
            return taken(as_words=False), []
        words, cells = taken(as_words=True), taken(as_words=False)
        if words == cells:
            return words, []
        for fields in words:
            failing = _not_figures(fields)
            # A gap in OpenDSS's column is an error there, and no reason to read another column.
            if len(failing) == len(fields) or any(
                self._is_piece(rows.lines[data[row]], fields[row]) for row in failing
            ):
                return cells, []
        index = next(index for index, fields in enumerate(words) if fields != cells[index])
        row = next(row for row, word in enumerate(words[index]) if word != cells[index][row])
        return words, [
            f"as in OpenDSS, a space or a run of tabs also parts the columns of {{}}, so column "
            f"{columns[index] + 1} is the one with {words[index][row]} in line "
            f"{rows.line_numbers[data[row]]}"
        ]

    def _is_piece(self, line: str, word: str) -> bool:
        """Whether a word is no number, and only a part of a cell, as the time of a timestamp is."""
        return bool(word) and not is_figure(word) and word not in self.rows.cells(line)

    def _doubts_of_spaces(self, data: range, column: int) -> list[str]:
        """The script may count as OpenDSS does, for a file that was since saved another way."""
        other = column - self.headings.spaces_before(column)
        cells = self.headings.cells(self.rows.lines[data[0]])
        if not 0 <= other < column < len(cells) or not is_figure(cells[other]):
            return []
        return [
            f"column {column + 1} of {{}} is the one with {cells[column]}; in a file parted by "
            f"commas, where OpenDSS counts spaces too, it would be the one with {cells[other]}"
        ]

    @cached_property
    def _has_spaces(self) -> bool:
        return (" " in self.text or "\t" in self.text) and bool(_SPACE_IN_CELL.search(self.text))

    def numbers(self, source: Source, data: Sequence[int], column: int, fields: list[str]) -> Reals:
        """The fields of one column in these rows."""
        try:
            return read_figures(fields, self.rows.delimiter, lambda: self.rows.decimal_mark)
        except FigureError as error:
            place = source.locate(self.rows.line_numbers[data[error.row]])
            raise ScriptError(f"column {column + 1} {error.problem}", place, error.hint) from None

    def refuse_split_numbers(self, source: Source, data: range, last_column: int) -> None:
        found = self._split_numbers.setdefault(data, SplitNumbers(self.rows, data)).leftmost
        self._refuse(source, found if found and found.column <= last_column else None)

    def _refuse(self, source: Source, found: SplitNumber | None, advice: str = "") -> None:
        if found:
            raise ScriptError(
                f"'{found.text}' could be one number with a thousands separator or a decimal "
                "comma, or two columns",
                source.locate(self.rows.line_numbers[found.row]),
                "write decimal points, no thousands separators and rows of one length" + advice,
            )


def _has_foreign_marks(fields: list[str]) -> bool:
    text = "".join(fields)
    return "," in text or " " in text


def _not_figures(fields: list[str]) -> list[int]:
    if plain_numbers(fields) is not None:
        return []
    return [row for row, field in enumerate(fields) if not is_figure(field)]


def _counts_time(values: Reals, column: int) -> bool:
    """Whether these rise by one step of time, perhaps starting again each day."""
    if len(values) < 3:
        return False
    step = values[1] - values[0]
    if not (abs(_TIME_STEPS[: 1 if column else None] - step) < 0.01 * step).any():
        return False
    is_next = np.abs(np.diff(values) - step) < 0.05 * step
    starts_again = (values[1:] <= step) & (values[:-1] >= 11.0 * step)
    return bool((is_next | starts_again).all() and (values[0] <= step or len(values) > 11))


def _read_plain(text: str, request: Request) -> Columns | None:
    """Read in one call a narrow table of nothing but numbers, unless it leaves any doubt."""
    end = text.find("\n")
    top = text[: end if end >= 0 else None]
    if top.count(",") >= _WIDEST_PLAIN or len(top.split(None, _WIDEST_PLAIN)) > _WIDEST_PLAIN:
        return None
    body = (text[len(top) + 1 :] if request.header else text).rstrip()
    lines, has_commas = body.split("\n"), "," in body
    if "_" in body or not body or (has_commas and "\t" in body) or top.startswith(("sep", '"sep')):
        return None
    try:
        if has_commas or " " in lines[0] or "\t" in lines[0]:
            table = np.loadtxt(lines, delimiter="," if has_commas else None, ndmin=2, comments=None)
        else:
            table = np.array(lines, float)[:, None]
        values = table[:, request.columns]
    except (ValueError, OverflowError, IndexError):
        return None
    width = table.shape[1]
    if (
        len(table) != len(lines)
        or not np.abs(table).max() < MAX_MAGNITUDE
        or (request.header and has_commas and top.count(",") + 1 != width)
        or (request.columns == (0,) and is_one_figure(lines[0]))
        or ("\t" in body and (" " in body or "\t\t" in body or "\n\t" in f"\n{body}"))
        or ("." in body and any(map(may_hold_thousands, values.T)) and has_only_thousandths(body))
    ):
        return None
    has_more = width > max(request.columns) + 1
    return Columns(
        read_only(values), (), has_more and _counts_time(values[:, 0], request.columns[0])
    )
