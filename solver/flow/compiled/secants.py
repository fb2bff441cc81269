"""Anderson mixing of the legs' currents, which halves the iterations to a tight tolerance.

One load flow of a time series is much like the next, so the secants are kept between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Reals

from .compiler import internal

_DEPTH = 6
# Slow errors are spread over a whole feeder, so a sample of the legs shows them.
_SAMPLED_LEGS = 128
_DAMPING = 1.0 + 1e-8
# Where the plain iteration shrinks an error by r, the rest of the way is r / (1 - r) times its
# step. A correction is taken only within this disc, in steps: one that the plain iteration would
# soon make too. That rules out the solution under the nose of the P-V curve, where r > 1.
_CENTRE, _RADIUS = 0.75, 1.4


class Secants(NamedTuple):
    """Real and imaginary parts alternate."""

    drawn: Reals  # [secant, part]: changes in what the legs draw, and then what they last drew
    missed: Reals  # [secant, sample]: the same of the residual; then what was last injected
    samples: Indices
    products: Reals  # [secant, secant], of `missed`
    system: Reals
    made: Indices


def no_secants(legs: int) -> Secants:
    sampled = np.arange(0, legs, legs // _SAMPLED_LEGS | 1)
    samples = (2 * sampled[:, None] + np.arange(2)).ravel()
    drawn, missed = np.zeros((_DEPTH + 1, 2 * legs)), np.zeros((_DEPTH + 2, len(samples)))
    products, system = np.zeros((2, _DEPTH, _DEPTH + 1))
    return Secants(drawn, missed, samples, products, system, np.zeros(1, np.intp))


@internal
def _dot(one: Reals, other: Reals) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@internal
def _fit(secants: Secants, used: int) -> None:
    """Leave in the last column of `system` the weights that best cancel the residual."""
    system = secants.system
    for row in range(used):
        for column in range(used):
            system[row, column] = secants.products[row, column]
        system[row, row] = system[row, row] * _DAMPING + 1e-300
        system[row, _DEPTH] = _dot(secants.missed[row], secants.missed[_DEPTH])
    for pivot in range(used):
        for row in range(used):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(_DEPTH + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(used):
        system[row, _DEPTH] /= system[row, row]


@internal
def mix(secants: Secants, pairs: Reals, iteration: int) -> None:
    """Correct what the legs draw [leg, real or imaginary] in this iteration, from 1."""
    amps = pairs.flat
    drawn, missed, samples, products, system, made = secants
    newest, residual, injected = made[0] % _DEPTH, missed[_DEPTH], missed[_DEPTH + 1]
    if iteration > 1:
        # Until there is a secant, its changes go to a row that is overwritten at once.
        row = newest if iteration > 2 else _DEPTH
        for index in range(len(samples)):
            now = amps[samples[index]] - injected[index]
            missed[row, index] = now - residual[index]
            residual[index] = now
        change, last = drawn[row], drawn[_DEPTH]
        for part in range(len(amps)):
            change[part] = amps[part] - last[part]
        for part in range(len(amps)):
            last[part] = amps[part]
        made[0] += iteration > 2
        used = min(made[0], _DEPTH)
        for other in range(used if iteration > 2 else 0):
            products[row, other] = products[other, row] = _dot(missed[row], missed[other])
        _fit(secants, used)
        distance = 0.0
        for index in range(len(samples)):
            gap = _CENTRE * residual[index]
            for row in range(used):
                gap += system[row, _DEPTH] * drawn[row, samples[index]]
            distance += gap * gap
        for row in range(used if distance < _RADIUS**2 * _dot(residual, residual) else 0):
            weight, change = system[row, _DEPTH], drawn[row]
            for part in range(len(amps)):
                amps[part] -= weight * change[part]
    for index in range(len(samples)):
        injected[index] = amps[samples[index]]
