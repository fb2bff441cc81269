"""The Z-Bus iteration with Anderson acceleration, for cases where the plain one stalls.

Each step is a plain one, taken from the mix of the last few voltages whose residuals cancel best.
That is a secant form of Newton's method which needs no Jacobian and no new factorisation.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.solver.injections.bank import Bank

from .network import Demands, Network
from .zbus import Outcome, Stopping, last_currents, per_unit_change, step

_MEMORY = 12
# A solve that the plain iteration ends within this many steps is left to it, as in OpenDSS.
PATIENCE = 25
_LARGEST_MOVE = 0.2  # per unit
_ASTRAY = 3.0  # per unit
_OVERFLOW = 1e100
_ARNOLDI_STEPS = 8
_NUDGE = 1e-5  # per unit


def iterate(network: Network, start: Phasors, demands: Demands, stopping: Stopping) -> Outcome:
    """As `zbus.iterate`. Every scenario has a history of its own."""
    if len(start) == 1:
        return _solve(network, start, demands, stopping)
    voltages, converged, iterations, *_ = zip(
        *(
            _solve(network, start[[row]], _scenario(demands, row), stopping)
            for row in range(len(start))
        ),
        strict=True,
    )
    return Outcome(np.vstack(voltages), np.hstack(converged), max(iterations))


def _scenario(demands: Demands, row: int) -> Demands:
    return {bank: demand.rows(slice(row, row + 1)) for bank, demand in demands.items()}


def _solve(network: Network, start: Phasors, demands: Demands, stopping: Stopping) -> Outcome:
    """Unlike the plain iteration, this can end under the nose of the P-V curve. That is refused."""
    scale, spent = node_scale(network, demands, stopping.base_volts), 0
    for attempt in range(2):
        if attempt or is_astray(start, scale):
            start = network.direct_voltages(demands)
        left = stopping._replace(most=max(stopping.most - spent, 1))
        outcome, was_mixed = _anderson(network, start, demands, left, scale)
        spent += outcome.iterations
        # A generator that holds its voltage may rightly work where fixed vars could not.
        is_doubtful = was_mixed and outcome.converged[0] and not internal_states(demands)
        if not (is_doubtful and _is_under_the_nose(network, outcome.voltages, demands, scale)):
            return outcome._replace(iterations=spent)
    return outcome._replace(iterations=spent, converged=np.array([False]))


def is_astray(voltages: Phasors, scale: Reals) -> bool:
    """Whether these are what a diverging iteration left, and no place to go on from."""
    return not (np.abs(voltages) < _ASTRAY * scale).all()


def node_scale(network: Network, demands: Demands, base_volts: Reals) -> Reals:
    """Volts that count as 1 at each node, ground included: its base, or its bus's level."""
    if base_volts.all():
        return np.append(base_volts, 1.0)
    bus, levels = network.numbering.node_bus, np.ones(len(network.numbering.buses))
    np.fmax.at(levels, bus, np.abs(network.direct_voltages(demands)[0, :-1]))
    return np.append(np.where(base_volts > 0, base_volts, levels[bus]), 1.0)


def _anderson(
    network: Network, voltages: Phasors, demands: Demands, stopping: Stopping, scale: Reals
) -> tuple[Outcome, bool]:
    results: deque[Reals] = deque(maxlen=_MEMORY + 1)
    residuals: deque[Reals] = deque(maxlen=_MEMORY + 1)
    sizes: list[float] = []
    internal, is_mixing = internal_states(demands), False
    while True:
        state = _state(voltages, internal)
        after = step(network, voltages, demands)
        magnitudes = np.abs(voltages[:, :-1]), np.abs(after[:, :-1])
        change = per_unit_change(*magnitudes, stopping.base_volts)
        sizes.append(float(change.max()))
        residuals.append(_flat(after - voltages, scale))
        results.append(_state(after, internal).view(np.float64))
        error, goal = sizes[-1], results[-1].view(complex)
        leap = np.abs(residuals[-1]).max()
        is_mixing = is_mixing or (error > stopping.tolerance and _is_stalling(sizes, stopping))
        if is_mixing and leap < _OVERFLOW:
            mix = np.einsum("i,ik->k", _weights(residuals), np.diff(results, axis=0))
            move = goal - state + mix.view(complex)
            reach = np.abs(move[: len(scale)] / scale).max()
            goal = state + move * (_LARGEST_MOVE / max(reach, _LARGEST_MOVE))
            # Near the limit a small residual hides a large error, which the move estimates.
            error = max(error, leap, reach)
        converged = error <= stopping.tolerance
        is_over = len(sizes) >= stopping.most or not leap < _OVERFLOW
        if is_over or (converged and len(sizes) >= stopping.least):
            iterated = last_currents(voltages, demands)
            return Outcome(after, np.array([converged]), len(sizes), None, iterated), is_mixing
        voltages, goal = goal[None, : len(scale)], goal[len(scale) :]
        for each in internal:
            each[0], goal = goal[: each.size], goal[each.size :]


def _state(voltages: Phasors, internal: list[Phasors]) -> Phasors:
    return np.concatenate([voltages[0], *(each[0] for each in internal)])


def internal_states(demands: Demands) -> list[Phasors]:
    """What the iteration changes besides voltages, such as a generator's vars. It is mixed too."""
    return [
        demand.extra
        for bank, demand in demands.items()
        if demand.extra is not None and type(bank).adjust is not Bank.adjust
    ]


def _flat(voltages: Phasors, scale: Reals) -> Reals:
    """Real and imaginary parts apart, since a load's current is no analytic function."""
    return np.ascontiguousarray(voltages[0] / scale).view(np.float64)


def _is_stalling(sizes: list[float], stopping: Stopping) -> bool:
    if len(sizes) > 1 and sizes[-1] > max(sizes[-2], _LARGEST_MOVE):
        return True
    if len(sizes) < 4 or not sizes[-3]:
        return False
    rate = min(math.sqrt(sizes[-1] / sizes[-3]), 1.0)
    steps_left = max(min(stopping.most, PATIENCE) - len(sizes), 0)
    return sizes[-1] * rate**steps_left > stopping.tolerance


def _weights(residuals: Sequence[Reals]) -> Reals:
    """How much of each past step to add, so that the residual is least."""
    differences = np.diff(residuals, axis=0)
    # Products this thin are quicker without BLAS, whose threads would only wait for each other.
    gram = np.einsum("ik,jk->ij", differences, differences)
    lengths = np.sqrt(gram.diagonal()) + 1e-150
    aim = -np.einsum("ik,k->i", differences, residuals[-1]) / lengths
    fit = np.linalg.lstsq(gram / lengths / lengths[:, None], aim, rcond=1e-14)[0]
    return np.asarray(fit / lengths, float)


def frozen_step(network: Network, voltages: Phasors, demands: Demands) -> Phasors:
    """One iteration that leaves the state of every bank as it is."""
    remainders = []
    for bank, demand in demands.items():
        volts = bank.across(voltages)
        remainders.append(
            demand.value if bank.is_source else bank.drawn(volts, demand) - bank.stamped * volts
        )
    return network.voltages_for(remainders)


def _is_under_the_nose(network: Network, voltages: Phasors, demands: Demands, scale: Reals) -> bool:
    """Whether a small error grows without changing sign. Arnoldi's method finds the rate."""
    centre = _flat(frozen_step(network, voltages, demands), scale)
    basis = [centre / np.linalg.norm(centre)]
    projected = np.zeros((_ARNOLDI_STEPS + 1, _ARNOLDI_STEPS))
    for column in range(_ARNOLDI_STEPS):
        nudge = _NUDGE / np.abs(basis[-1]).max()
        nudged = voltages + nudge * basis[-1].view(complex) * scale
        response = (_flat(frozen_step(network, nudged, demands), scale) - centre) / nudge
        for row, direction in enumerate(basis):
            projected[row, column] = direction @ response
            response -= projected[row, column] * direction
        rest = projected[column + 1, column] = np.linalg.norm(response)
        if not rest > 1e-3:
            break
        basis.append(response / rest)
    rates, modes = np.linalg.eig(np.nan_to_num(projected[: column + 1, : column + 1]))
    doubt = rest * np.abs(modes[-1])
    return bool(((rates.real - doubt > 1.0) & (np.abs(rates.imag) < 1e-2)).any())
