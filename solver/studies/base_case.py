"""The present solution, converged in full with the controls held, for a study to start from."""

from __future__ import annotations

import copy

import numpy as np

from dssflow.model.core.errors import ConvergenceError, UnsupportedError
from dssflow.model.core.options import DYNAMIC_MODES, HARMONIC_MODES
from dssflow.solver.analysis.linear.response import may_adjust
from dssflow.solver.flow import acceleration
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.zbus import Stopping, energised, iterate
from dssflow.solver.simulation import Simulation

from .solve import solve_or_explain, solving

# Rounding keeps a nearly floating winding from the first.
_TOLERANCES = 1e-11, 1e-9, 1e-7, 1e-6
_MOST_ITERATIONS = 100


def base_case(simulation: Simulation) -> Frame:
    """A circuit that has no present solution is solved on a copy. Either way it stays as it is."""
    model, options = simulation.model, simulation.model.options
    if options.loadmodel == "admittance" or options.mode in (
        "direct",
        *DYNAMIC_MODES,
        *HARMONIC_MODES,
    ):
        setting = (
            "LoadModel=admittance" if options.loadmodel == "admittance" else f"Mode={options.mode}"
        )
        raise UnsupportedError(
            f"sensitivities and hosting capacity are those of a load flow, and not of {setting}",
            hint="Set Mode=snap LoadModel=powerflow",
        )
    if options.algorithm == "ncim":
        raise UnsupportedError(
            "sensitivities and hosting capacity under NCIM are not supported",
            hint="Set Algorithm=normal",
        )
    network, frame = simulation.network, simulation.frame
    is_present = (
        frame is not None
        and frame.network is network
        and not frame.is_direct
        and simulation.converged
        and simulation.solved_revision == model.revision
    )
    if is_present and not any(map(may_adjust, network.banks.values())):
        return _refined(simulation)
    simulation.store()
    own = copy.deepcopy(simulation)
    try:
        if not is_present:
            _settle(own)
        return _refined(own)
    finally:
        for warning in own.model.warnings[len(model.warnings) :]:
            model.warn(warning.message, warning.location)


def _settle(simulation: Simulation) -> None:
    options = simulation.model.options
    options.maxiterations = options.patient_iterations
    solve_or_explain(simulation)


def _refined(simulation: Simulation) -> Frame:
    network, frame = simulation.network, simulation.frame
    assert frame
    with solving(simulation):
        start = energised(network, frame.voltages[-1:])
        for tolerance in _TOLERANCES:
            stopping = Stopping(tolerance, 2, _MOST_ITERATIONS, network.base_volts)
            for method in iterate, acceleration.iterate:
                last = np.array([-1])  # which copies the state that the iteration moves
                demands = {bank: demand.rows(last) for bank, demand in frame.demands.items()}
                outcome = method(network, start, demands, stopping)
                if outcome.converged[0]:
                    return Frame(
                        network, outcome.voltages, frame.hours[-1:], demands, outcome.converged
                    )
    raise ConvergenceError(
        f"the solution does not converge to {_TOLERANCES[-1]:g} pu, which this study needs",
        hint=f"solve it at Tolerance={_TOLERANCES[-1]:g} to learn why",
    )
