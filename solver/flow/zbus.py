"""The Z-Bus iteration, v <- Z i(v) + w, with OpenDSS's stopping rule."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.laws import some
from dssflow.solver.injections.bank import Bank, Demand

from .leaps import excuses_leap, may_leap
from .network import Demands, Network

# Past the loadability limit the iteration wanders, and may turn a voltage without changing its
# magnitude. An iteration that moves a phasor further than this, in per unit, has not converged.
LARGEST_LEAP = 0.05
# Above this tolerance a solution still shows where its iteration began.
FORGETS_START = 1e-7


class Stopping(NamedTuple):
    tolerance: float
    least: int
    most: int
    base_volts: Reals  # of each node; where 0, the change is measured against the voltage itself
    # False lets a kernel judge by the nodes where current is injected, from which the rest follow.
    everywhere: bool = True


class Outcome(NamedTuple):
    voltages: Phasors  # [scenario, node], ending with ground
    converged: Flags
    iterations: int
    taken: Indices | None = None  # the iterations of each scenario, where each stops on its own
    # For a lone scenario: the currents of its last iteration, of the banks that book energy by
    # them, and those at its solution, if they have been worked out.
    iterated: dict[Bank[Any], Phasors] | None = None
    drawn: dict[Bank[Any], Phasors] | None = None


def step(network: Network, voltages: Phasors, demands: Demands) -> Phasors:
    """One iteration. Y holds the stamped admittances, so a leg injects only the remainder."""
    if not demands:
        return np.zeros_like(voltages)
    return network.voltages_for(
        [remainder(bank, bank.across(voltages), demand) for bank, demand in demands.items()]
    )


def remainder(bank: Bank[Any], volts: Phasors, demand: Demand) -> Phasors:
    """What a bank's legs draw in one iteration, beyond their stamped admittances."""
    if bank.is_source:
        return demand.value
    bank.adjust(volts, demand)
    return bank.drawn(volts, demand) - bank.stamped * volts


def last_currents(previous: Phasors, demands: Demands) -> dict[Bank[Any], Phasors]:
    """`previous` is the iterate before the last."""
    return {
        bank: bank.drawn(bank.across(previous), demand) * bank.closed
        for bank, demand in demands.items()
        if bank.books_energy
    }


def energised(network: Network, voltages: Phasors) -> Phasors:
    """The same voltages, but zero at the nodes that have lost their source."""
    dead = network.factor.dead
    return np.where(np.append(dead, True), 0.0, voltages) if some(dead) else voltages


def per_unit_change(before: Reals, after: Reals, base_volts: Reals) -> Reals:
    scale = base_volts if base_volts.all() else np.where(base_volts > 0, base_volts, after + 1e-300)
    return np.abs(after - before) / scale


def has_settled(before: Phasors, after: Phasors, change: Reals, stopping: Stopping) -> Flags:
    """For each scenario, given two iterates and the per-unit change of each magnitude."""
    settled: Flags = change.max(axis=1, initial=0.0) <= stopping.tolerance
    if some(settled):
        base = stopping.base_volts
        scale = base if base.all() else np.where(base > 0, base, np.abs(after[:, :-1]))
        leap = max(LARGEST_LEAP, 10.0 * stopping.tolerance) * scale
        settled &= (np.abs(after - before)[:, :-1] <= leap).all(axis=1)
    return settled


def iterate(network: Network, start: Phasors, demands: Demands, stopping: Stopping) -> Outcome:
    """Iterate every scenario until no magnitude in any changes by more than the tolerance."""
    voltages, magnitudes = start, np.abs(start[:, :-1])
    iterations, worst, base_volts = 0, (0, 0), stopping.base_volts
    while True:
        iterations += 1
        previous, voltages = voltages, step(network, voltages, demands)
        before, magnitudes = magnitudes, np.abs(voltages[:, :-1])
        if iterations < min(stopping.least, stopping.most):
            continue
        # While the node that moved most is still moving, the others need no look.
        allowed = stopping.tolerance * (base_volts[worst[1]] or magnitudes[worst])
        if abs(magnitudes[worst] - before[worst]) > 2.0 * allowed and iterations < stopping.most:
            continue
        change = per_unit_change(before, magnitudes, base_volts)
        converged = has_settled(previous, voltages, change, stopping)
        if may_leap(network) and len(voltages) == 1 and not converged[0]:
            converged[0] = change.max() <= stopping.tolerance and excuses_leap(network)
        if iterations >= stopping.most or not some(~converged):
            return Outcome(voltages, converged, iterations, None, last_currents(previous, demands))
        worst = divmod(int(change.argmax()), len(base_volts))
