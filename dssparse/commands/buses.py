"""Commands about buses and their voltage bases."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.errors import ScriptError, suggest
from ...model.units import SQRT3
from ..numbers import read_number
from ..syntax import Item
from .arguments import first_value
from .registry import command

if TYPE_CHECKING:
    from ..interpreter import Interpreter


@command("MakeBusList", "ReprocessBuses")
def list_buses(interpreter: Interpreter, items: list[Item]) -> None:
    """Has nothing to do: the list of buses always follows the elements."""


@command("SetkVBase")
def set_voltage_base(interpreter: Interpreter, items: list[Item]) -> None:
    """Give one bus its voltage base, as in SetkVBase bus=a kVLL=12.47, or kVLN=7.2."""
    bus = first_value(items, "the bus")[2].lower()
    with interpreter.reading(first_value(items[1:], "the voltage base")) as text:
        kv = read_number(text)
        if kv < 0:
            raise ScriptError("a voltage base cannot be negative")
    known = interpreter.simulation.network.numbering.bus_index
    if bus in known:
        interpreter.simulation.set_bases({bus: kv if items[1][0].lower() == "kvln" else kv / SQRT3})
    else:
        message = f"there is no bus '{bus}', so, as in OpenDSS, no base is set"
        interpreter.model.warn("; ".join(filter(None, (message, suggest(bus, known)))))
