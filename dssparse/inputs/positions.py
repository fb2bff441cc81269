"""Read a table of buses and their two coordinates."""

from __future__ import annotations

from typing import NamedTuple

from dssflow.dssparse.memo import Memo
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.location import Source

from .figures import is_figure
from .headings import Holds, holds
from .rows import Rows
from .tables import Table


class Position(NamedTuple):
    line: int
    bus: str
    point: tuple[float, float] | None  # None for a row that was passed over


_READ = Memo[tuple[Position, ...]](room=1 << 20)


def read_positions(source: Source) -> tuple[Position, ...]:
    return _READ.recall(source.text, len(source.text), lambda: _read(source))


def _read(source: Source) -> tuple[Position, ...]:
    table = Table(source.text)
    rows = table.rows
    fields = [_fields(rows, line) for line in rows.lines]
    # Exported lists name buses that have no position.
    filled = [row for row, (_, x, y) in enumerate(fields) if x or y]
    first, last = (
        next((row for row in order if _is_data(fields[row])), None)
        for order in (filled, reversed(filled))
    )
    if filled and first is None:
        place = source.locate(rows.line_numbers[filled[0]])
        raise ScriptError("no row has a number in column 2 and 3", place)
    points = {}
    if first is not None and last is not None:
        between = [row for row in filled if first <= row <= last]
        table.refuse_split_numbers(source, range(first, last + 1), 2)
        xs, ys = (
            table.numbers(source, between, column, [fields[row][column] for row in between])
            for column in (1, 2)
        )
        points = dict(zip(between, zip(xs.tolist(), ys.tolist(), strict=True), strict=True))
    return tuple(
        Position(rows.line_numbers[row], fields[row][0], points.get(row)) for row in filled
    )


def _is_data(fields: list[str]) -> bool:
    return bool(fields[2]) and Holds.WORDS not in map(holds, fields[1:])


def _fields(rows: Rows, line: str) -> list[str]:
    """A name may hold spaces where commas part the columns, and spaces may part them instead."""
    cells = [*rows.cells(line), "", ""][:3]
    if rows.delimiter == " " or len("".join(cells).split(None, 1)) < 2:
        return cells
    words = [*rows.words(line), "", ""][:3]
    is_placed = is_figure(cells[1]) and is_figure(cells[2])
    return words if not is_placed and is_figure(words[1]) else cells
