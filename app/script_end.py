"""What is left to do when a whole script has run: solve it, and write what it recorded."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.circuit import Circuit
from dssflow.dssparse.interpreter import Interpreter
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.model.core.options import CASE_MODES, TIME_SERIES_MODES, Options
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.solution import Solution
from dssflow.solver.diagnosis.failures import why_not_converged
from dssflow.solver.studies.solve import leave_test_voltages, solve

_STUDY_MODES = (*TIME_SERIES_MODES, *CASE_MODES, "faultstudy", "dynamic")


@contextmanager
def keeping_records(interpreter: Interpreter) -> Iterator[None]:
    """Write the demand-interval files left open. After Ctrl-C, export monitors and meters too."""
    if interpreter.workspace.is_dry:
        yield
        return
    try:
        yield
    except KeyboardInterrupt:
        model, written = interpreter.model, interpreter.workspace.written
        before = set(written)
        close_intervals(interpreter)
        if interpreter.simulation.records.steps:
            if model.enabled(Monitor):
                interpreter.run_text("Export Monitors all")
            if model.enabled(EnergyMeter):
                interpreter.run_text("Export Meters")
            print(f"stopped at hour {model.options.hours:.8g}", file=sys.stderr)
        for path in written:
            if path not in before:
                print(f"wrote {path}", file=sys.stderr)
        raise
    for _ in interpreter.actors.each(interpreter):
        close_intervals(interpreter)


def final_solution(circuit: Circuit) -> Solution:
    """The solution that the script left. It is solved here if it left none, or edited it since."""
    with circuit._acting() as interpreter:
        simulation, model = interpreter.simulation, interpreter.model
        is_current = simulation.solved_revision == model.revision
        if not is_current and _awaits_solve(model.options):
            with keeping_records(interpreter):
                solve(simulation)
        elif not is_current:
            return circuit.solve()
        leave_test_voltages(simulation)
        if not simulation.converged:
            raise why_not_converged(simulation)
        return Solution(simulation)


def _awaits_solve(options: Options) -> bool:
    """Whether a study's mode was set, and its clock stands where that put it."""
    start = 1.0 if options.mode == "ld2" else 0.0
    return options.mode in _STUDY_MODES and options.hours <= start
