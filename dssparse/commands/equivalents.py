"""Commands that put a smaller circuit in place of the one that was defined."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.actions import reduce_circuit
from dssflow.dssparse.assignment import edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.dssparse.values import read_flag
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.studies.equivalents.positive_sequence import make_positive_sequence
from dssflow.solver.studies.equivalents.reduction import shunt_buses
from dssflow.solver.studies.equivalents.removal import equivalent_load, fed_through, remove
from dssflow.solver.studies.metering import zones

from .arguments import by_keyword, named_object
from .options import on_option
from .zones import assignments_in, meters_named

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Reduce")
def reduce_command(interpreter: Interpreter, items: list[Item]) -> None:
    """Reduce every meter's zone, or one's, as ReduceOption says."""
    model, meters = interpreter.model, meters_named(interpreter, items)
    if not meters:
        raise ModelError("Reduce works on the zones of meters", hint="define an EnergyMeter")
    model.touch(model.options)
    model.options.set_keeplist(shunt_buses(interpreter.simulation))
    reduce_circuit(interpreter, meters, model.options.reduceoption)


@on_option("keeplist")
def _drop_unknown_buses(interpreter: Interpreter) -> None:
    model, buses = interpreter.model, interpreter.buses
    for bus in model.options.keeplist:
        if bus not in buses:
            model.warn(f"KeepList names '{bus}', which is no bus of the circuit")
    model.options.keeplist = tuple(bus for bus in model.options.keeplist if bus in buses)


@command("Remove")
def remove_command(interpreter: Interpreter, items: list[Item]) -> None:
    """Disable a branch and all beyond it in its zone. Unless KeepLoad=no, a load stands for it."""
    given = by_keyword(interpreter, items, "ElementName KeepLoad EditString")
    if "elementname" not in given:
        raise ScriptError("Remove needs a branch, as in Remove Line.name")
    element = named_object(interpreter, [("", "", given["elementname"][2])])
    keeps_load = "keepload" not in given or read_flag(given["keepload"][2], interpreter)
    for meter in interpreter.model.named(EnergyMeter).values():
        if meter.element is element:
            raise ModelError(f"{element.full_name} cannot be removed: {meter.full_name} is on it")
    edits = given["editstring"][2] if "editstring" in given else ""
    remove_branch(interpreter, element, edits, keeps_load=keeps_load)


def remove_branch(
    interpreter: Interpreter, element: Element, edits: str, *, keeps_load: bool
) -> None:
    """`edits` are assignments for the equivalent load."""
    model, simulation = interpreter.model, interpreter.simulation
    branches = fed_through(element, zones(simulation).values())
    load = equivalent_load(simulation, branches[0]) if keeps_load else None
    if load:
        edit(load, assignments_in(edits), interpreter)
    remove(model, branches)
    if load:
        model.add(load)
        interpreter.activate(load)


@command("MakePosSeq")
def make_positive_sequence_command(interpreter: Interpreter, items: list[Item]) -> None:
    """Turn the circuit into one phase that stands for its positive sequence."""
    make_positive_sequence(interpreter.simulation)
