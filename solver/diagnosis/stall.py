"""Tell why a load flow stalled, by going on with it: slow, oscillating, or with no solution."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.errors import SingularError
from dssflow.solver.flow import acceleration
from dssflow.solver.flow.network import Demands, Network, forming_legs
from dssflow.solver.flow.zbus import Outcome, Stopping, per_unit_change, step

_MORE_ITERATIONS = 150
_WINDOW = 20
_ACCELERATED_ITERATIONS = 60
_PRECISION = 0.004
_LEAST_SHARE = 1e-7
_FINE = 1e-5
# Towards the nose of the P-V curve the voltage falls ever faster: this many times its mean slope.
_STEEP = 3.0
# A tolerance that rounding keeps the iteration from meeting is below this.
_NOISE = 1e-7
_DIVERGED = 1e3
_NEWTON = "Set Algorithm=newton"


def explain(
    network: Network, voltages: Phasors, demands: Demands, stopping: Stopping, spent: int
) -> tuple[str, str]:
    """What is happening after `spent` iterations that ended at these voltages, and the remedy."""
    with _borrowed(demands):
        sizes, is_turning = _go_on(network, voltages, demands, stopping)
    if sizes[-1] <= stopping.tolerance:
        needed = spent + len(sizes)
        how = "oscillating, and settles" if is_turning else "slow, and converges"
        return (
            f"it is {how} in about {needed} iterations",
            f"Set MaxIterations={2 * needed}, or {_NEWTON}",
        )
    tail, before = max(sizes[-_WINDOW:]), max(sizes[-2 * _WINDOW : -_WINDOW], default=0.0)
    if tail < _NOISE and tail > 0.5 * before:
        return (
            f"it is oscillating at the level of rounding, {tail:.1g} pu",
            f"Set Tolerance={10 * tail:.0e}, or look for a tiny impedance or a weak ground",
        )
    how = "oscillating" if is_turning or not tail < before else "slow"
    if not tail < _DIVERGED:
        how = "oscillating ever wider" if is_turning else "diverging"
    stopping = stopping._replace(
        tolerance=max(stopping.tolerance, _NOISE), most=_ACCELERATED_ITERATIONS
    )
    with _borrowed(demands):
        outcome = acceleration.iterate(network, network.direct_voltages(demands), demands, stopping)
    if outcome.converged[0]:
        return (
            f"it is {how}, though there is a solution",
            f"{_NEWTON} MaxIterations={max(2 * outcome.iterations, 15)}",
        )
    share, is_nose = 0.0, False
    with _borrowed(demands), suppress(SingularError):
        share, is_nose = _loadability(network, demands, stopping)
    if is_nose:
        return (
            "it is past the loadability limit: there is a solution up to about "
            f"{100 * share:.3g}% of this load and generation",
            "reduce the load, or check kW, kV, lengths and their units there",
        )
    if share == 1.0 or how == "slow":
        return f"it is {how}", f"{_NEWTON} MaxIterations=500"
    return (
        f"it is {how}",
        "look there for a load at a step in its law (VMinpu, VMaxpu, the ZIPV cut-off), a wye "
        "load on an ungrounded winding, or a generator with too high a PVFactor",
    )


@contextmanager
def _borrowed(demands: Demands) -> Iterator[None]:
    """Put back afterwards the state that iterating changes in the banks and their demands."""
    states = {bank: vars(bank).copy() for bank in demands if bank.is_sequential}
    values = [each for bank in states for each in (*states[bank].values(), demands[bank].extra)]
    arrays = [(each, each.copy()) for each in values if isinstance(each, np.ndarray)]
    try:
        yield
    finally:
        for bank, state in states.items():
            bank.__dict__ = state
        for array, before in arrays:
            if array.flags.writeable:
                array[...] = before


def _go_on(
    network: Network, voltages: Phasors, demands: Demands, stopping: Stopping
) -> tuple[list[float], bool]:
    """The size of each further change, and whether most of them undo the one before."""
    sizes: list[float] = []
    turns, last = 0, np.zeros(1)
    scale = acceleration.node_scale(network, demands, stopping.base_volts)
    for _ in range(_MORE_ITERATIONS):
        before, voltages = voltages, step(network, voltages, demands)
        magnitudes = np.abs(before[:, :-1]), np.abs(voltages[:, :-1])
        change = per_unit_change(*magnitudes, stopping.base_volts).max()
        move = (voltages - before)[0] / scale
        # Two iterates far apart can have the same magnitudes by chance.
        sizes.append(float(max(change, np.abs(move).max() / 10.0)))
        turns, last = turns + int((last.conj() * move).real.sum() < 0), move
        if not stopping.tolerance < sizes[-1] < np.inf:
            break
    return sizes, 2 * turns > len(sizes)


def _loadability(network: Network, demands: Demands, stopping: Stopping) -> tuple[float, bool]:
    """The largest share of the demand that solves, and whether the voltage collapses there."""
    scale = acceleration.node_scale(network, demands, stopping.base_volts)
    stopping = stopping._replace(tolerance=_FINE)
    solved = [(0.0, network.no_load_voltages(demands))]
    stride = 0.25
    while stride >= max(_PRECISION * solved[-1][0], _LEAST_SHARE) and solved[-1][0] < 1.0:
        share = min(solved[-1][0] + stride, 1.0)
        outcome = _solve_share(network, solved[-1][1], demands, stopping, share)
        if outcome.converged[0]:
            solved.append((share, outcome.voltages))
        else:
            stride /= 2.0 if len(solved) > 1 else 4.0
    share, voltages = solved[-1]
    if share in (0.0, 1.0):
        return share, False
    nearby = _solve_share(network, voltages, demands, stopping, 0.99 * share)
    slope = np.abs((voltages - nearby.voltages) / scale).max() / 0.01
    mean_slope = np.abs((voltages - solved[0][1]) / scale).max()
    return share, bool(nearby.converged[0] and slope > _STEEP * mean_slope)


def _solve_share(
    network: Network, start: Phasors, demands: Demands, stopping: Stopping, share: float
) -> Outcome:
    """Solve a copy in which the loads, and their stamps in Y, are this share of what they are."""
    lighter, scaled = copy.copy(network), {}
    for bank, demand in demands.items():
        twin, factor = copy.copy(bank), np.where(bank.is_source | forming_legs(bank), 1.0, share)
        twin.stamped = bank.stamped * factor
        scaled[twin] = demand._replace(value=demand.value * factor)
    lighter.banks = {bank.kind: bank for bank in scaled}
    return acceleration.iterate(lighter, start, scaled, stopping)
