"""Say why a solve failed."""

from __future__ import annotations

from ..model.errors import ConvergenceError, SingularError
from .simulation import Simulation


def why_not_converged(simulation: Simulation) -> ConvergenceError:
    return ConvergenceError(f"no convergence in {simulation.most_iterations} iterations")


def why_controls_did_not_settle(simulation: Simulation) -> ConvergenceError:
    moving = sorted({each.full_name for acted in simulation.acted[-2:] for each in acted})
    return ConvergenceError(f"the controls did not settle; still moving: {', '.join(moving)}")


def why_singular(simulation: Simulation) -> SingularError:
    return SingularError("the Y-Bus is singular")
