"""Commands that place buses on a map."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.inputs.tables import data_rows, split_rows
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.names import fold

from .arguments import by_keyword, first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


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
            (fold(fields[0]), (float(fields[x]), float(fields[y])))
            for _, fields in data_rows(source, rows, (1, 2))
        )


@command("SetBusXY")
def place_bus(interpreter: Interpreter, items: list[Item]) -> None:
    """Place one bus, as in SetBusXY bus=a x=10 y=20."""
    given, position = by_keyword(interpreter, items, "Bus x y"), {"x": 0.0, "y": 0.0}
    if "bus" not in given:
        raise ScriptError("the bus is missing")
    numbering = interpreter.simulation.network.numbering
    with interpreter.reading(given.pop("bus")) as name:
        bus = numbering.buses[numbering.bus(name)]
    for axis, item in given.items():
        with interpreter.reading(item) as text:
            position[axis] = read_number(text)
    interpreter.model.coordinates[bus] = position["x"], position["y"]


@command("Rotate")
def rotate(interpreter: Interpreter, items: list[Item]) -> None:
    """Turn the map about its centre by an angle in degrees."""
    with interpreter.reading(first_value(items, "the angle")) as text:
        turn = cmath.rect(1.0, math.radians(read_number(text)))
    coordinates = interpreter.model.coordinates
    buses = [bus for bus in interpreter.simulation.network.numbering.buses if bus in coordinates]
    if not buses:
        return
    xs, ys = zip(*(coordinates[bus] for bus in buses), strict=True)
    centre = complex(max(xs) + min(xs), max(ys) + min(ys)) / 2.0
    for bus in buses:
        point = centre + (complex(*coordinates[bus]) - centre) * turn
        coordinates[bus] = point.real, point.imag
