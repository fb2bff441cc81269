"""Commands about buses and their voltage bases."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.names import fold
from dssflow.model.core.units import SQRT3
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load

from .arguments import first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("ReprocessBuses")
def reprocess_buses(interpreter: Interpreter, items: list[Item]) -> None:
    """Have the meter zones traced anew."""
    interpreter.simulation.records.forget_zones()


@command("MakeBusList")
def list_buses(interpreter: Interpreter, items: list[Item]) -> None:
    """Has nothing to do: the list of buses always follows the elements."""


@command("SetkVBase")
def set_voltage_base(interpreter: Interpreter, items: list[Item]) -> None:
    """Give one bus its voltage base, as in SetkVBase bus=a kVLL=12.47, or kVLN=7.2."""
    bus = fold(first_value(items, "the bus")[2])
    with interpreter.reading(first_value(items[1:], "the voltage base")) as text:
        kv = read_number(text)
        if kv < 0:
            raise ScriptError("a voltage base cannot be negative")
    if bus in interpreter.buses:
        interpreter.simulation.set_bases({bus: kv if items[1][0].lower() == "kvln" else kv / SQRT3})
    else:
        message = f"there is no bus '{bus}', so, as in OpenDSS, no base is set"
        interpreter.model.warn("; ".join(filter(None, (message, interpreter.buses.hint(bus)))))


@command("SetLoadAndGenKV")
def rate_from_bases(interpreter: Interpreter, items: list[Item]) -> None:
    """Give every load and generator the voltage base of its bus as its kV."""
    model = interpreter.model
    for device in (*model.named(Load).values(), *model.named(Generator).values()):
        bus = device.bus_specs()[0].partition(".")[0]
        kv = model.kv_bases.get(bus, 0.0)
        if not kv and device.enabled:
            raise ModelError(f"bus {bus} has no voltage base", hint="run CalcVoltageBases first")
        is_load = isinstance(device, Load)
        if is_load and device.phases == 2 and device.conn == "wye":
            device.warn(
                "as in OpenDSS, it is rated line-to-neutral, which is too low on two phases"
            )
        if device.conn == "delta" or (device.phases == 3 if is_load else device.phases > 1):
            kv *= SQRT3
        if kv:
            edit(device, [("kv", "=", repr(kv))], interpreter)
