"""Commands that take the solver through its steps one at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import Conversion
from dssflow.model.core.errors import ScriptError
from dssflow.model.inverters.inverter import Inverter
from dssflow.solver.diagnosis.islands import watching_islands
from dssflow.solver.flow.frame import Frame
from dssflow.solver.studies.metering import present_frame
from dssflow.solver.studies.solve import solving

from .arguments import first_value
from .options import set_options

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Init")
def start_afresh(interpreter: Interpreter, items: list[Item]) -> None:
    """Have the next load flow start afresh, and not from the last solution."""
    interpreter.simulation.is_started = False


@command("BuildY")
def rebuild(interpreter: Interpreter, items: list[Item]) -> None:
    """Put the present admittance of every load and generator into Y."""
    for element in interpreter.model.circuit_elements:
        if isinstance(element, Conversion):
            interpreter.model.touch(element)


@command("Next")
def next_time(interpreter: Interpreter, items: list[Item]) -> None:
    """Move the clock on by a Year, an Hour, or one step of Time."""
    options = interpreter.model.options
    with interpreter.reading(first_value(items, "Year, Hour or Time")) as word:
        unit = word.strip()[0].lower()
        if unit not in "yht":
            raise ScriptError(f"Next takes Year, Hour or Time; not '{word}'")
    if unit == "y":
        set_options(interpreter, [("year", "=", str(options.year + 1))])
    elif unit == "h":
        options.hour += 1
    else:
        options.advance()


@command("_InitSnap")
def begin_snapshot(interpreter: Interpreter, items: list[Item]) -> None:
    """Begin a snapshot whose steps the script takes itself."""
    interpreter.simulation.begin_snapshot()


@command("_SolveNoControl", "_SolvePFlow")
def solve_flow(interpreter: Interpreter, items: list[Item]) -> None:
    """Solve one load flow, with the controls as they stand."""
    model, simulation = interpreter.model, interpreter.simulation
    edited = [each for each in model.edited if isinstance(each, Conversion)]
    with solving(simulation):
        network, last = simulation.network, simulation.frame
    if network.is_restamp_due:
        # Building Y is what has OpenDSS look up every power anew.
        for bank in network.banks.values():
            bank.stale = True
    elif edited and last and simulation.iterations:
        has_moved = last.hours[-1] != model.options.hours and model.options.shape_class != "none"
        if has_moved or any(isinstance(each, Inverter) for each in edited):
            model.warn(
                "this load flow takes in the new settings and the clock here; OpenDSS goes on with "
                "the old powers until InitSnap is called"
            )
    _solve(interpreter, simulation.solve_flow)


@command("_SolveDirect")
def solve_direct(interpreter: Interpreter, items: list[Item]) -> None:
    """Solve once, with every load and generator as an admittance."""
    _solve(interpreter, interpreter.simulation.solve_direct)


def _solve(interpreter: Interpreter, step: Callable[[], Frame]) -> None:
    simulation = interpreter.simulation
    # As in OpenDSS, a load flow by itself counts from zero, and is none of a snapshot's.
    simulation.iterations, most = 0, simulation.most_iterations
    with solving(simulation), watching_islands(simulation):
        step().detach()
    simulation.most_iterations = most
    simulation.controls_settled = True
    simulation.solved_revision = interpreter.model.revision


@command("_SampleControls")
def sample_controls(interpreter: Interpreter, items: list[Item]) -> None:
    """Have every control look at the last solution, and queue its actions."""
    with solving(interpreter.simulation):
        interpreter.simulation.sample_controls(present_frame(interpreter.simulation))


@command("_DoControlActions")
def do_control_actions(interpreter: Interpreter, items: list[Item]) -> None:
    """Carry out the control actions that are due."""
    if interpreter.model.options.controlmode != "off":
        with solving(interpreter.simulation):
            interpreter.simulation.do_control_actions()


@command("_ShowControlQueue")
def show_control_queue(interpreter: Interpreter, items: list[Item]) -> None:
    """List the control actions that wait."""
    rows = [
        f"{each.handle}, {each.due // 3600:.0f}, {each.due % 3600:.9g}, {each.code}, "
        f"{each.element.full_name}"
        for each in interpreter.simulation.context.queue.actions
    ]
    interpreter.answer("\n".join(["Handle, Hour, Sec, ActionCode, Device", *rows]))
