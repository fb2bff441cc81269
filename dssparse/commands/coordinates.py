"""Commands that place buses on a map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..syntax import Item
from ..tables import data_rows, split_rows
from .arguments import first_value
from .registry import command

if TYPE_CHECKING:
    from ..interpreter import Interpreter


@command("BusCoords")
def bus_coordinates(interpreter: Interpreter, items: list[Item]) -> None:
    """Read a file of bus, x, y."""
    _read(interpreter, items, 1, 2)


@command("LatLongCoords")
def latitudes_and_longitudes(interpreter: Interpreter, items: list[Item]) -> None:
    """Read a file of bus, latitude, longitude."""
    _read(interpreter, items, 2, 1)


def _read(interpreter: Interpreter, items: list[Item], x: int, y: int) -> None:
    with interpreter.reading(first_value(items, "the file name")) as name:
        source = interpreter.open(name)
    # Exported lists name buses that have no position.
    rows = [row for row in split_rows(source) if any(row.fields[1:])]
    if rows:
        interpreter.model.coordinates.update(
            (fields[0].lower(), (float(fields[x]), float(fields[y])))
            for _, fields in data_rows(source, rows, (1, 2))
        )
