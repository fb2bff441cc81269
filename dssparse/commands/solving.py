"""Commands that run the solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.solver.diagnosis.failures import why_not_converged
from dssflow.solver.studies.solve import solve, solving
from dssflow.solver.studies.voltage_bases import calculate_voltage_bases

from .options import set_options

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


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
