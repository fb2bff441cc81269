"""Commands that read the state variables of the active element."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.dssparse.values import read_integer
from dssflow.model.core.element import CircuitElement
from dssflow.model.core.errors import ScriptError, suggest
from dssflow.model.power.equation_user import variable_names
from dssflow.solver.analysis.roles import is_pc
from dssflow.solver.analysis.variables import state_variables
from dssflow.solver.flow.frame import Frame
from dssflow.solver.studies.metering import present_frame

from .arguments import first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

# What OpenDSS answers for an element that is neither a load nor a generator of any kind.
_NOT_A_DEVICE = "Null"


def _element(interpreter: Interpreter) -> CircuitElement:
    if not isinstance(interpreter.active, CircuitElement):
        raise ScriptError("no circuit element is active", hint="Select one first")
    return interpreter.active


def _values(interpreter: Interpreter) -> list[tuple[str, float]]:
    element, simulation = _element(interpreter), interpreter.simulation
    if not variable_names(element):
        return []
    network = simulation.network
    if simulation.frame is not None:
        return state_variables(network, present_frame(simulation), element)
    dead, hours = (
        np.zeros((1, network.numbering.size + 1), complex),
        interpreter.model.options.hours,
    )
    unsolved = Frame(network, dead, np.array([hours]), simulation.demands(), np.array([False]))
    return state_variables(network, unsolved, element)


@command("VarNames")
def list_names(interpreter: Interpreter, items: list[Item]) -> None:
    """Name the state variables of the active element."""
    element = _element(interpreter)
    interpreter.answer(", ".join(variable_names(element)) if is_pc(element) else _NOT_A_DEVICE)


@command("VarValues")
def list_values(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the values of those variables."""
    text = ", ".join(f"{value + 0.0:.6g}" for _, value in _values(interpreter))
    interpreter.answer(text if is_pc(_element(interpreter)) else _NOT_A_DEVICE)


@command("Variable")
def one_value(interpreter: Interpreter, items: list[Item]) -> None:
    """Show one of them, by the start of its name or as Index=number."""
    item, values = first_value(items, "the name of the variable"), _values(interpreter)
    with interpreter.reading(item) as text:
        if item[0].lower().startswith("i"):
            number = read_integer(text)
            found = [value for place, (_, value) in enumerate(values, 1) if place == number]
        else:
            found = [value for name, value in values if name.lower().startswith(text.lower())]
    if not found:
        message = f"{_element(interpreter).full_name} has no variable '{text}'"
        interpreter.model.warn("; ".join(filter(None, (message, suggest(text, dict(values))))))
    interpreter.answer(f"{found[0] + 0.0:.8g}" if found else "")
