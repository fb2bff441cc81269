"""L, D and U on a fixed pattern. A changed admittance redoes only the rows that depend on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.model.core.laws import magnitude
from dssflow.solver.ybus.factor import scattered_currents

from .compiler import compiled, internal
from .matrix import Matrix, summed
from .ordering import Pattern

# Past this multiplier SuperLU would leave the diagonal, which a fixed pattern cannot.
_LARGEST_MULTIPLIER = 1e6
# What `refactorise` reports, as bits.
NEEDS_PIVOTING, NEW_ISLANDS, MAY_BE_SINGULAR = 1, 2, 4


class Factors(NamedTuple):
    lower: Phasors
    upper: Phasors
    inverse_pivot: Phasors
    is_dead: Flags
    # To work in: a row, zero between rows; the islands; and currents of all phases.
    row: Phasors
    island: Indices
    test: Phasors


def empty_factors(pattern: Pattern) -> Factors:
    size, count = len(pattern.node), len(pattern.near)
    lower, upper = np.zeros((2, count), complex)
    inverse_pivot, row = np.zeros((2, size), complex)
    test = scattered_currents(size)[pattern.node]
    return Factors(
        lower, upper, inverse_pivot, np.zeros(size, bool), row, np.zeros(size + 1, np.intp), test
    )


@compiled
def refactorise(
    pattern: Pattern, matrix: Matrix, factors: Factors, sources: Indices, trusted_response: float
) -> int:
    """Bring the factors up to date. Where nodes were joined or parted, look at Y as a whole."""
    is_rejoined, matrix.is_outdated[-1] = matrix.is_outdated[-1], False
    report = NEW_ISLANDS if is_rejoined and _find_islands(pattern, matrix, factors, sources) else 0
    if not _factorise(pattern, matrix, factors):
        for row in range(len(matrix.is_outdated)):
            matrix.is_outdated[row] = True
        return report | NEEDS_PIVOTING
    if is_rejoined and not _response(pattern, matrix, factors) < trusted_response:
        return report | MAY_BE_SINGULAR
    return report


@internal
def _root(island: Indices, node: int) -> int:
    while island[node] != node:
        island[node] = node = island[island[node]]
    return node


@internal
def _find_islands(pattern: Pattern, matrix: Matrix, factors: Factors, sources: Indices) -> bool:
    """Mark the nodes that no admittance joins to a source. True if they are others than before."""
    island, size, count = factors.island, len(pattern.node), len(pattern.near)
    for node in range(size + 1):
        island[node] = node
    for node in sources:
        island[node] = size
    for entry in range(count):
        lower = summed(matrix.entries, matrix.slots[entry])
        if lower != 0 or summed(matrix.entries, matrix.slots[count + entry]) != 0:
            one = _root(island, np.int64(pattern.near[entry]))
            other = _root(island, np.int64(pattern.far[entry]))
            island[min(one, other)] = max(one, other)
    has_changed = False
    for node in range(size):
        if factors.is_dead[node] != (_root(island, node) != size):
            factors.is_dead[node] = not factors.is_dead[node]
            matrix.is_outdated[node] = has_changed = True
    return has_changed


@internal
def _factorise(pattern: Pattern, matrix: Matrix, factors: Factors) -> bool:
    """False when a pivot is too small to trust."""
    near, far, near_start = pattern.near, pattern.far, pattern.near_start
    lower, upper, inverse_pivot, work = (
        factors.lower,
        factors.upper,
        factors.inverse_pivot,
        factors.row,
    )
    (entries, slots, is_outdated), count, is_stable = matrix, len(near), True
    for row in range(len(work)):
        if not is_outdated[row]:
            continue
        is_outdated[row], diagonal = False, summed(entries, slots[2 * count + row])
        work[row] = diagonal + (1.0 + magnitude(diagonal)) if factors.is_dead[row] else diagonal
        for entry in range(near_start[row], near_start[row + 1]):
            work[far[entry]] = summed(entries, slots[count + entry])
        for index in range(pattern.far_start[row], pattern.far_start[row + 1]):
            entry = pattern.by_far[index]
            earlier = near[entry]
            value, work[earlier] = work[earlier] + summed(entries, slots[entry]), 0.0
            lower[entry] = multiplier = value * inverse_pivot[earlier]
            if not abs(multiplier.real) + abs(multiplier.imag) <= _LARGEST_MULTIPLIER:
                is_stable = False
            for other in range(near_start[earlier], near_start[earlier + 1]):
                work[far[other]] -= value * upper[other]
        pivot, work[row] = work[row], 0.0
        squared = pivot.real * pivot.real + pivot.imag * pivot.imag
        if not 0.0 < squared < np.inf:
            is_stable = False
        inverse_pivot[row] = inverse = complex(pivot.real / squared, -pivot.imag / squared)
        for entry in range(near_start[row], near_start[row + 1]):
            later = far[entry]
            upper[entry], work[later] = work[later] * inverse, 0.0
            is_outdated[later] = True
    return is_stable


@internal
def _response(pattern: Pattern, matrix: Matrix, factors: Factors) -> float:
    """As `Factor.response`."""
    near, far, work, count = pattern.near, pattern.far, factors.row, len(pattern.near)
    diagonal = matrix.slots[2 * count :]
    for node in range(len(work)):
        work[node] = factors.test[node] * np.sqrt(magnitude(diagonal[node].total))
    for entry in range(count):
        work[far[entry]] -= factors.lower[entry] * work[near[entry]]
    for node in range(len(work)):
        work[node] *= factors.inverse_pivot[node]
    for entry in range(count - 1, -1, -1):
        work[near[entry]] -= factors.upper[entry] * work[far[entry]]
    largest = 0.0
    for node in range(len(work)):
        response, work[node] = magnitude(work[node]) * np.sqrt(magnitude(diagonal[node].total)), 0.0
        largest = np.maximum(largest, response)
    return largest
