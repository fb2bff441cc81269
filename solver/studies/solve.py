"""What `Solve` does in each mode."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.errors import SingularError, UnsupportedError
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.solver.diagnosis.failures import (
    why_controls_did_not_settle,
    why_not_converged,
    why_singular,
)
from dssflow.solver.diagnosis.islands import watching_islands
from dssflow.solver.simulation import Simulation

from .modes import Keep, mode, studies
from .timeseries import run_time_series


class solving:
    """Wrap any use of the solver, to explain a singular Y and hand state back to the elements."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        # A diverging iteration overflows; that shows as a failure to converge.
        self._errors = np.errstate(all="ignore")

    def __enter__(self) -> None:
        self._errors.__enter__()

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        simulation = self._simulation
        self._errors.__exit__(kind, error, traceback)
        try:
            if isinstance(error, SingularError):
                raise why_singular(simulation) from None
            if error is None and simulation.frame:
                simulation.records.note_wiring(simulation.frame.numbering)
        finally:
            simulation.store()


def solve(simulation: Simulation, keep: Keep = None) -> None:
    """Solve in the present mode. As in OpenDSS, a load flow that does not converge is no error."""
    name = simulation.model.options.mode
    if name not in studies():
        raise UnsupportedError(f"the solution mode '{name}' is not supported")
    studies()[name](simulation, keep)


@mode("snap", "direct")
def _solve_snapshot(simulation: Simulation, keep: Keep) -> None:
    solve_present(simulation)
    if not simulation.controls_settled:
        raise why_controls_did_not_settle(simulation)


@mode(*TIME_SERIES_MODES)
def _solve_time_series(simulation: Simulation, keep: Keep) -> None:
    options = simulation.model.options
    options.interval_hours = options.stepsize / 3600.0
    with solving(simulation):
        run_time_series(simulation, keep)
    conclude(simulation)


def solve_or_explain(simulation: Simulation) -> None:
    """As `solve_present`, but a failure is raised with its cause."""
    with watching_islands(simulation):
        solve_present(simulation)
    if not simulation.converged:
        raise why_not_converged(simulation)
    if not simulation.controls_settled:
        raise why_controls_did_not_settle(simulation)


def solve_present(simulation: Simulation) -> None:
    """Solve once, at the time on the clock."""
    leave_test_voltages(simulation)
    with solving(simulation):
        simulation.solve_present()
    conclude(simulation)


def leave_test_voltages(simulation: Simulation) -> None:
    """Go back from what a fault study leaves to the voltages before the fault."""
    if (levels := simulation.fault_levels) and levels.left is simulation.frame:
        simulation.frame = levels.before


def conclude(simulation: Simulation) -> None:
    """Make what was last solved the solution that later commands read."""
    if simulation.frame:
        simulation.frame.detach()
    simulation.solved_revision = simulation.model.revision
