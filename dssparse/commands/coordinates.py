"""Commands that place buses on a map."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.inputs.positions import read_positions
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError, first_few
from dssflow.model.core.names import fold

from .arguments import by_keyword, first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("BusCoords")
def bus_coordinates(interpreter: Interpreter, items: list[Item]) -> None:
    """Read a file of bus, x, y."""
    _read(interpreter, items, is_x_first=True)


@command("LatLongCoords")
def latitudes_and_longitudes(interpreter: Interpreter, items: list[Item]) -> None:
    """Read a file of bus, latitude, longitude."""
    _read(interpreter, items, is_x_first=False)


def _read(interpreter: Interpreter, items: list[Item], *, is_x_first: bool) -> None:
    with interpreter.reading(first_value(items, "the file name")) as name:
        source = interpreter.open(name)
    model, buses, rows = interpreter.model, interpreter.buses, read_positions(source)
    places: dict[str, tuple[float, float]] = {}
    lost: list[str] = []
    for line, spelled, point in rows:
        bus = fold(interpreter.distinct(spelled, source))
        if point:
            point = point if is_x_first else point[::-1]
            if places.get(bus, point) != point and bus in buses:
                lost.append(f"line {line} places bus {bus} again, and the earlier row is lost")
            places[bus] = point
        elif bus in buses:
            lost.append(f"line {line} names bus {bus} without two numbers, and is passed over")
    model.coordinates.update(places)
    if lost:
        model.warn(f"in {source.name}, {first_few(lost, 3)}")
    if not any(bus in buses for bus in places):
        model.warn(
            f"no row of {source.name} places a bus that the circuit has so far; "
            "a row is a bus and two numbers"
        )


@command("SetBusXY")
def place_bus(interpreter: Interpreter, items: list[Item]) -> None:
    """Place one bus, as in SetBusXY bus=a x=10 y=20."""
    given, position = by_keyword(interpreter, items, "Bus x y"), {"x": 0.0, "y": 0.0}
    if "bus" not in given:
        raise ScriptError("the bus is missing")
    with interpreter.reading(given.pop("bus")) as name:
        bus = interpreter.buses.find(name)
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
