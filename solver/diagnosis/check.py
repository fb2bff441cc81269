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
from .mistakes.collapse import collapse
from .mistakes.magnitudes import absurd_data
from .mistakes.ratings import misfits, missing_bases
from .mistakes.regulation import stuck_regulators, wrong_targets
from .mistakes.unloaded import Unloaded
from .mistakes.wiring import miswirings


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
        wiring = [
            *singular,
            *miswirings(connectivity),
            *connectivity.findings(),
            *ungrounded(network, grounded_by_loads, "other than through loads"),
            *resistances(network),
            *asymmetries(network),
        ]
        # A floating winding has no voltage to hold ratings against.
        if singular:
            return [*wiring, *missing_bases(connectivity)]
        try:
            unloaded, solved = Unloaded(connectivity), _solved(simulation)
        except SingularError:
            return [*wiring, as_finding("singular", why_singular(simulation))]
        except DSSError as error:
            kind = "data" if isinstance(error, ModelError) else "singular"
            return [*wiring, as_finding(kind, error)]
        data = [*misfits(unloaded), *absurd_data(unloaded), *wrong_targets(unloaded)]
        # What a known mistake does to the voltages is no second mistake.
        is_explained = any(each.kind != "no-base" for each in data)
        effects = [] if is_explained else [*collapse(unloaded, solved)]
        if not (is_explained or effects or wiring):
            effects = [*stuck_regulators(unloaded, solved)]
        return [*wiring, *data, *effects, *missing_bases(connectivity), *_failures(solved)]


def _solved(simulation: Simulation) -> Simulation:
    """As the last solve left it, if nothing has changed since; otherwise a solved copy."""
    is_current = simulation.solved_revision == simulation.model.revision
    if not (is_current and simulation.iterations):
        simulation = copy.deepcopy(simulation)
        simulation.model.options.maxiterations = simulation.model.options.patient_iterations
        simulation.solve_present()
    return simulation


def _failures(solved: Simulation) -> list[Finding]:
    if not solved.converged:
        return [as_finding("convergence", why_not_converged(solved))]
    if not solved.controls_settled:
        return [as_finding("controls", why_controls_did_not_settle(solved))]
    return []


def as_finding(kind: str, error: DSSError) -> Finding:
    return Finding(kind, error.message, error.hint, location=error.location)
