"""Say why a solve failed."""

from __future__ import annotations

import copy

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import ConvergenceError, DSSError, SingularError
from dssflow.model.shunts.capcontrol import CapControl
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.flow.acceleration import frozen_step, is_astray, node_scale
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import forming_legs
from dssflow.solver.simulation import Simulation

from .findings import listed
from .invertibility import floating, singular_error
from .stall import explain

_MORE_ROUNDS = 50
_LAST_ROUNDS = 10


def why_singular(simulation: Simulation) -> SingularError:
    with np.errstate(all="ignore"):
        return singular_error(simulation.network, floating(simulation.network, loads=True))


def why_not_converged(simulation: Simulation) -> ConvergenceError:
    """Where the mismatch is largest, what the iteration is doing, and what would help."""
    frame, network = simulation.frame, simulation.network
    spent = simulation.last_iterations or simulation.most_iterations
    opening = f"no convergence in {spent} iterations"
    if frame is None or frame.is_direct or frame.network is not network:
        return ConvergenceError("there is no finite solution" if frame else opening)
    demands = {bank: demand.rows(slice(-1, None)) for bank, demand in frame.demands.items()}
    with np.errstate(all="ignore"):
        voltages, scale = frame.voltages[-1:], node_scale(network, demands, simulation.base_volts)
        if is_astray(voltages, scale):
            voltages = network.direct_voltages(demands)
        mismatch = np.abs(frozen_step(network, voltages, demands) - voltages)[0] / scale
        cause, fix = explain(network, voltages, demands, simulation.stopping(), spent)
    node = int(np.nan_to_num(mismatch[:-1]).argmax())
    where = f"the mismatch is largest at {network.numbering.names[node]}, {mismatch[node]:.2g} pu"
    culprit = _nearest_load(frame, mismatch)
    if culprit:
        where += f", near {culprit.full_name}"
    location = culprit.location if culprit else None
    return ConvergenceError(f"{opening}: {cause}; {where}", location, fix)


def _nearest_load(frame: Frame, mismatch: Reals) -> Connected | None:
    """The load or generator that sees the largest mismatch; of several, the largest."""
    legs = [
        (round(float(seen), 12), float(size), bank.elements[owner])
        for bank, demand in frame.demands.items()
        if not bank.is_source
        for seen, size, owner in zip(
            np.maximum(mismatch[bank.plus], mismatch[bank.minus]),
            np.abs(demand.value[-1]) * ~forming_legs(bank),
            bank.owner,
            strict=True,
        )
        if size
    ]
    return max(legs, key=lambda leg: leg[:2])[2] if legs else None


def why_controls_did_not_settle(simulation: Simulation) -> ConvergenceError:
    """Go on with a copy, to tell controls that hunt from those that only need more rounds."""
    opening = f"the controls did not settle in {simulation.context.iteration} rounds"
    remarks: dict[type, list[str]] = {
        controller.kind: controller.unsettled() for controller in simulation.controllers
    }
    advice = [sentence for sentences in remarks.values() for sentence in sentences]
    continued = copy.deepcopy(simulation)
    continued.model.options.maxcontroliter = _MORE_ROUNDS
    try:
        with np.errstate(all="ignore"):
            continued.solve_snapshot(watched=True)
    except DSSError:
        continued = simulation
    if continued.controls_settled and continued.converged:
        moving = listed(each.full_name for acted in simulation.acted[-2:] for each in acted)
        needed = simulation.context.iteration + continued.context.iteration
        return ConvergenceError(
            f"{opening}: they need about {needed}" + (moving and f"; still moving: {moving}"),
            hint="\n  ".join([f"Set MaxControlIter={2 * needed}", *advice]),
        )
    acting = list(
        dict.fromkeys(each for acted in continued.acted[-_LAST_ROUNDS:] for each in acted)
    )
    advice += [_remedy(each) for each in acting[:5] if not remarks.get(type(each))]
    return ConvergenceError(
        f"{opening}; hunting: {', '.join(each.full_name for each in acting)}",
        acting[0].location if acting else None,
        "\n  ".join(advice),
    )


def _remedy(control: CircuitElement) -> str:
    if isinstance(control, RegControl):
        unit = control.unit
        volts = unit.tap_step(control.tapwinding) * unit.winding_volts(control.winding)
        volts /= control.ptratio
        if control.band <= volts:
            return (
                f"{control.full_name}: one tap moves {volts:.3g} V, so no tap may lie in its "
                f"Band of {control.band:g} V; widen it"
            )
        return f"{control.full_name}: widen its Band, or give it a Delay unlike the others'"
    if isinstance(control, CapControl):
        return (
            f"{control.full_name}: set OnSetting and OffSetting further apart than the change "
            "that its capacitor makes"
        )
    return f"{control.full_name}: widen its dead band, or disable it"
