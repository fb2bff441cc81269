"""Commands that run the solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.options import TIME_SERIES_MODES
from ...solver.diagnosis import why_not_converged
from ...solver.solve import solve, solving
from ...solver.voltage_bases import calculate_voltage_bases
from ..syntax import Item
from .options import set_options
from .registry import command

if TYPE_CHECKING:
    from ..interpreter import Interpreter


@command("Solve", "SolveAll")
def solve_circuit(interpreter: Interpreter, items: list[Item]) -> None:
    """Set any options given, then solve in the present mode."""
    set_options(interpreter, items)
    model, simulation = interpreter.model, interpreter.simulation
    solve(simulation)
    if not simulation.converged and model.options.mode not in TIME_SERIES_MODES:
        error = why_not_converged(simulation)
        model.warn(". ".join(filter(None, (error.message, error.hint))))


@command("CalcVoltageBases")
def voltage_bases(interpreter: Interpreter, items: list[Item]) -> None:
    """Give each bus the level of VoltageBases nearest to its no-load voltage."""
    with solving(interpreter.simulation):
        calculate_voltage_bases(interpreter.simulation)
