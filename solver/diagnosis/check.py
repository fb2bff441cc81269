"""Look for what keeps a circuit from solving, and for what looks wrong in one that does."""

from __future__ import annotations

import copy

import numpy as np

from dssflow.model.core.errors import DSSError, ModelError, SingularError
from dssflow.solver.simulation import Simulation

from .connectivity import Connectivity
from .failures import why_controls_did_not_settle, why_not_converged, why_singular
from .findings import Finding
from .invertibility import asymmetries, floating, resistances, ungrounded
from .ratings import misfits, missing_bases


def check(simulation: Simulation) -> list[Finding]:
    """Every finding, the gravest first. The circuit and its solution stay as they are."""
    try:
        network = simulation.network
    except ModelError as error:
        if not simulation.model.name:
            raise
        return [as_finding("data", error)]
    with np.errstate(all="ignore"):
        connectivity = Connectivity(network)
        is_floating = floating(network, loads=True)
        singular = ungrounded(network, is_floating, "so the Y-Bus is singular")
        grounded_by_loads = floating(network, loads=False) & ~is_floating & connectivity.is_reached
        return [
            *singular,
            *connectivity.findings(),
            *ungrounded(network, grounded_by_loads, "other than through loads"),
            *resistances(network),
            *asymmetries(network),
            # A floating winding has no voltage from which to choose its base.
            *([] if singular else misfits(connectivity)),
            *missing_bases(connectivity),
            *([] if singular else _solve_copy(simulation)),
        ]


def _solve_copy(simulation: Simulation) -> list[Finding]:
    """Explain the last solve if it failed; otherwise try one, on a copy."""
    is_current = simulation.solved_revision == simulation.model.revision
    if not (is_current and simulation.iterations):
        simulation = copy.deepcopy(simulation)
        simulation.model.options.maxiterations = simulation.model.options.patient_iterations
        try:
            simulation.solve_present()
        except SingularError:
            return [as_finding("singular", why_singular(simulation))]
        except DSSError as error:
            return [as_finding("data" if isinstance(error, ModelError) else "singular", error)]
    if not simulation.converged:
        return [as_finding("convergence", why_not_converged(simulation))]
    if not simulation.controls_settled:
        return [as_finding("controls", why_controls_did_not_settle(simulation))]
    return []


def as_finding(kind: str, error: DSSError) -> Finding:
    return Finding(kind, error.message, error.hint, location=error.location)
