"""Commands that describe the language, an object or the state of the solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.dssparse.command_table import (
    COMMAND_NAMES,
    command,
    command_name,
    display_only,
    handlers,
    not_offered,
)
from dssflow.dssparse.exchange.texts import property_text
from dssflow.dssparse.reports.logs import log_query
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.names import abbreviations
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Declared, Property
from dssflow.model.core.registry import element_class, element_classes

from .arguments import first_value, named_object

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

display_only("// Quit", "Does nothing in a script.")
display_only("Panel FormEdit FileEdit COMHelp", "Opens a window or an editor in OpenDSS.")
display_only("GISCoords", "Decorates OpenDSS's plots.")

# Summary leaves voltages below this out of its minimum, as neutrals.
_NEUTRAL_PU = 0.1


@command("?", needs_circuit=False)
def query(interpreter: Interpreter, items: list[Item]) -> None:
    """Show a property, as in ? Line.a.length."""
    with interpreter.reading(first_value(items, "the property, as in Line.a.length,")) as path:
        owner, _, name = path.rpartition(".")
        element = named_object(interpreter, [("", "", owner)]) if owner else interpreter.active
        if element is None:
            raise ScriptError(f"'{path}' needs its object, as in Line.a.{path}")
        declared = element.declaration(name)
    interpreter.activate(element)
    interpreter.answer(property_text(element, declared, interpreter.simulation.frame))
    if interpreter.model.options.querylog:
        log_query(interpreter, path, interpreter.result)


@command("Help", needs_circuit=False)
def show_help(interpreter: Interpreter, items: list[Item]) -> None:
    """Describe the commands, the options, or one command, class or Class.property."""
    topic = ".".join(text for _, _, text in items).lower()
    kind, _, name = topic.partition(".")
    if topic in ("", "commands"):
        lines = [_command_help(each) for each in COMMAND_NAMES if each in handlers()]
    elif topic == "classes":
        lines = [cls.kind for cls in element_classes().values()]
    elif kind in ("options", "set", "get") or kind in element_classes():
        cls: type[Declared] = element_class(kind) if kind in element_classes() else Options
        lines = [
            _property_help(each) for each in ([cls.declaration(name)] if name else cls.properties)
        ]
    elif kind in abbreviations(COMMAND_NAMES):
        lines = [_command_help(command_name(kind))]
    else:
        lines = [f"There is no help on '{topic}'; try commands, options or classes."]
    interpreter.answer("\n".join(lines))


def _command_help(name: str) -> str:
    handler = handlers().get(name)
    return f"{name:<18} {handler.help if handler else 'Not supported.'}"


def _property_help(declared: Property) -> str:
    return f"{declared.name:<18} {declared.help}" + (f" ({declared.unit})" if declared.unit else "")


@command("About", needs_circuit=False)
def about(interpreter: Interpreter, items: list[Item]) -> None:
    """Name the program and its version."""
    from importlib.metadata import version

    interpreter.answer(f"dssflow {version('dssflow')}")


@command("Classes", needs_circuit=False)
def list_classes(interpreter: Interpreter, items: list[Item]) -> None:
    """List the classes that New can create."""
    interpreter.answer(", ".join(cls.kind for cls in element_classes().values()))


@command("UserClasses", needs_circuit=False)
def list_user_classes(interpreter: Interpreter, items: list[Item]) -> None:
    """List the classes loaded from libraries; there are none."""
    interpreter.answer("No User Classes Defined.")


@command("Summary")
def summary(interpreter: Interpreter, items: list[Item]) -> None:
    """Describe the last solution."""
    model, simulation = interpreter.model, interpreter.simulation
    options, numbering, frame = model.options, simulation.network.numbering, simulation.frame
    lines = [
        f"Status = {'SOLVED' if simulation.converged else 'NOT Solved'}",
        f"Solution Mode = {options.mode.capitalize()}",
        f"Number = {options.number}",
        f"Load Mult = {options.loadmult:.3f}",
        f"Devices = {len(model.circuit_elements)}",
        f"Buses = {len(numbering.buses)}",
        f"Nodes = {numbering.size}",
        f"Control Mode = {options.controlmode.capitalize()}",
        f"Total Iterations = {simulation.iterations}",
        f"Control Iterations = {simulation.context.iteration}",
        f"Max Sol Iter = {simulation.most_iterations}",
        f"Year = {options.year}",
        f"Hour = {options.hour}",
    ]
    if frame:
        bases = frame.numbering.base_volts(model.kv_bases)
        pu = np.abs(frame.voltages[-1, :-1])[bases > 0] / bases[bases > 0]
        power, losses = frame.source_power()[-1] / 1e6, frame.losses()[-1] / 1e6
        share = 100.0 * losses.real / power.real if power.real else 0.0
        lines += [
            f"Max pu. voltage = {max(pu, default=-1.0):.5g}",
            f"Min pu. voltage = {min(pu[pu > _NEUTRAL_PU], default=-1.0):.5g}",
            f"Total Active Power: {power.real:.6g} MW",
            f"Total Reactive Power: {power.imag:.6g} Mvar",
            f"Total Active Losses: {losses.real:.6g} MW, ({share:.4g} %)",
            f"Total Reactive Losses: {losses.imag:.6g} Mvar",
        ]
    lines += [f"Frequency = {options.frequency:g} Hz", f"Load Model = {options.loadmodel}"]
    interpreter.answer("\n".join(lines))


not_offered("Refine_BusLevels AlignFile PstCalc")
