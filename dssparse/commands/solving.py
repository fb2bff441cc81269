"""Commands that run the solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.options import CASE_MODES, TIME_SERIES_MODES
from dssflow.model.power.generator import Generator
from dssflow.solver.diagnosis.failures import why_not_converged
from dssflow.solver.diagnosis.islands import watching_islands
from dssflow.solver.studies.solve import solve, solving
from dssflow.solver.studies.voltage_bases import calculate_voltage_bases

from .auto_add import auto_add
from .options import on_option, set_options

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

_REPORT_OWN_FAILURES = (*TIME_SERIES_MODES, *CASE_MODES, "dynamic")


@command("Solve")
def solve_circuit(interpreter: Interpreter, items: list[Item]) -> None:
    """Set any options given, then solve in the present mode."""
    set_options(interpreter, items)
    model, simulation = interpreter.model, interpreter.simulation
    with watching_islands(simulation):
        if model.options.mode == "autoadd":
            auto_add(interpreter)
        else:
            solve(simulation)
    if not simulation.converged and model.options.mode not in _REPORT_OWN_FAILURES:
        error = why_not_converged(simulation)
        model.warn(". ".join(filter(None, (error.message, error.hint))))


@on_option("mode")
def _warn_of_actual_kw(interpreter: Interpreter) -> None:
    if interpreter.model.options.shape_class == "none" and interpreter.simulation.records.steps:
        for unit in interpreter.model.enabled(Generator):
            if any(shape and shape.useactual for shape in (unit.daily, unit.yearly, unit.duty)):
                unit.warn_at_definition(
                    "after a UseActual shape it goes back to its kW here; OpenDSS gives 1 kW"
                )


@command("CalcVoltageBases")
def voltage_bases(interpreter: Interpreter, items: list[Item]) -> None:
    """Give each bus the level of VoltageBases nearest to its no-load voltage."""
    with solving(interpreter.simulation):
        calculate_voltage_bases(interpreter.simulation)
