"""Read the file that `Export Voltages` writes, also after a spreadsheet has saved it."""

from __future__ import annotations

import re
from typing import NamedTuple

from dssflow.model.core.errors import ScriptError
from dssflow.model.core.location import Source
from dssflow.model.core.names import fold

from .figures import is_figure, values_of
from .rows import Rows

_OF_EACH_NODE = ("node", "magnitude", "angle", "pu")
_EXPECTED = (
    "Export Voltages writes Bus, BasekV, and then Node, Magnitude, Angle and pu of each node"
)


class Row(NamedTuple):
    line: int
    fields: list[str]


class Reading(NamedTuple):
    base_kv: float
    volts: float
    degrees: float
    pu: float


def read_voltages(source: Source) -> dict[str, Reading]:
    """By node, such as "bus.1", with its letter case folded."""
    readings: dict[str, Reading] = {}
    columns: list[int] = []
    rows = Rows(source.text)
    for row in map(Row, rows.line_numbers, map(rows.cells, rows.lines)):
        headings = [re.sub(r"[\W_]", "", field.lower()) for field in row.fields]
        if "bus" in headings and "magnitude1" in headings:
            columns = _columns(source, row, headings)
        elif readings or _is_data(row):
            for node, reading in _nodes(source, row, columns, rows.decimal_mark):
                if readings.setdefault(node, reading) != reading:
                    problem = f"node {node} is listed again, with another voltage"
                    raise ScriptError(problem, source.locate(row.line))
    if not readings:
        raise ScriptError("this file holds no node voltages", source.locate(1), _EXPECTED)
    return readings


def _is_data(row: Row) -> bool:
    """Titles hold a few numbers at most."""
    numbers = sum(map(is_figure, row.fields))
    return numbers >= 4 and 2 * numbers > len(list(filter(None, row.fields)))


def _columns(source: Source, row: Row, headings: list[str]) -> list[int]:
    """Where the header puts each of the columns that OpenDSS writes."""
    count = sum(heading.startswith("magnitude") for heading in headings)
    wanted = ["bus", "basekv", *(f"{name}{n + 1}" for n in range(count) for name in _OF_EACH_NODE)]
    for name in wanted:
        if headings.count(name) != 1:
            raise ScriptError(
                f"there must be one column {name}", source.locate(row.line), _EXPECTED
            )
    return [headings.index(name) for name in wanted]


def _nodes(source: Source, row: Row, columns: list[int], mark: str) -> list[tuple[str, Reading]]:
    def bad(problem: str) -> ScriptError:
        return ScriptError(problem, source.locate(row.line), _EXPECTED)

    fields = row.fields
    if columns:
        fields = [fields[each] if each < len(fields) else "" for each in columns]
    while fields and not fields[-1]:
        fields = fields[:-1]
    numbers = []
    for field in fields[1:]:
        values = values_of(field)
        if not values:
            raise bad(f"'{field}' is not a number" if field else "a value is missing")
        if len(set(values.values())) > 1 and not mark:
            raise bad(f"the mark in '{field}' could part decimals or thousands")
        numbers.append(values[mark] if mark in values else values.popitem()[1])
    if len(numbers) % 4 != 1 or len(numbers) == 1 or not fields[0]:
        raise bad("this row is not a bus and its nodes")
    # A name that looks like a formula was written after an apostrophe.
    bus, found = re.sub(r"^'(?=[-+=@])", "", fold(fields[0].strip())), []
    for start in range(1, len(numbers), 4):
        node, volts, degrees, pu = numbers[start : start + 4]
        if node < 0 or node % 1 or volts < 0 or abs(degrees) > 360 or (volts and not node):
            raise bad(f"{' '.join(fields[start + 1 : start + 5])} is not a node and its voltage")
        if node:
            found.append((f"{bus}.{node:.0f}", Reading(numbers[0], volts, degrees, pu)))
    return found
