"""L, D and U on a fixed pattern. A changed admittance redoes only the rows that depend on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.solver.ybus.numbering import GROUND

from .lanes import compiled
from .ordering import Pattern, Places, analyse

# Past this multiplier SuperLU would leave the diagonal, which a fixed pattern cannot.
_LARGEST_MULTIPLIER = 1e6


class Entries(NamedTuple):
    """The entries of all stamps, end to end and not yet summed."""

    value: Phasors
    row: Places  # ground, if either end is
    column: Places
    by_row: Places
    row_start: Places


class Factors(NamedTuple):
    lower: Phasors
    upper: Phasors
    inverse_pivot: Phasors
    is_dead: Flags
    is_outdated: Flags  # of each row, and of ground
    row: Phasors  # the one being worked on; zero between rows


def lay_out(
    stamped_nodes: list[Indices], node_bus: Indices, injected: Indices
) -> tuple[Pattern, Entries, Factors]:
    """Empty arrays for stamps that join these nodes [block, k]."""
    rows = np.concatenate([each.repeat(each.shape[1], axis=1).ravel() for each in stamped_nodes])
    columns = np.concatenate([np.tile(each, each.shape[1]).ravel() for each in stamped_nodes])
    is_live = (rows != GROUND) & (columns != GROUND)
    pattern = analyse(rows[is_live], columns[is_live], node_bus, injected[injected != GROUND])
    size, count = len(node_bus), len(pattern.near)
    row = pattern.place[np.where(is_live, rows, GROUND)]
    by_row = np.argsort(row, kind="stable").astype(np.uint32)
    row_start = np.searchsorted(row[by_row], np.arange(size + 1)).astype(np.uint32)
    entries = Entries(np.zeros(len(row), complex), row, pattern.place[columns], by_row, row_start)
    factors = Factors(
        lower=np.zeros(count, complex),
        upper=np.zeros(count, complex),
        inverse_pivot=np.zeros(size, complex),
        is_dead=np.zeros(size, bool),
        is_outdated=np.ones(size + 1, bool),
        row=np.zeros(size, complex),
    )
    return pattern, entries, factors


@compiled
def replace(
    values: Phasors, first: int, entries: Phasors, rows: Places, columns: Places, is_outdated: Flags
) -> bool:
    """Put new values in from `first` on. True when two nodes were joined or parted."""
    ground, rejoined = len(is_outdated) - 1, False
    for index in range(len(values)):
        entry = first + index
        old, new, row = entries[entry], values[index], rows[entry]
        if new != old:
            entries[entry], is_outdated[row] = new, True
            if row != ground and row != columns[entry] and (new == 0 or old == 0):
                rejoined = True
    return rejoined


@compiled
def factorise(pattern: Pattern, entries: Entries, factors: Factors) -> bool:
    """Bring the outdated rows up to date. False when a pivot is too small to trust."""
    near, far, near_start = pattern.near, pattern.far, pattern.near_start
    lower, upper, inverse_pivot, is_dead, is_outdated, work = factors
    is_stable = True
    for row in range(len(work)):
        if not is_outdated[row]:
            continue
        is_outdated[row] = False
        for index in range(entries.row_start[row], entries.row_start[row + 1]):
            entry = entries.by_row[index]
            work[entries.column[entry]] += entries.value[entry]
        if is_dead[row]:
            work[row] += 1.0 + abs(work[row])
        for index in range(pattern.far_start[row], pattern.far_start[row + 1]):
            entry = pattern.by_far[index]
            earlier = near[entry]
            value, work[earlier] = work[earlier], 0.0
            lower[entry] = multiplier = value * inverse_pivot[earlier]
            if not abs(multiplier.real) + abs(multiplier.imag) <= _LARGEST_MULTIPLIER:
                is_stable = False
            for other in range(near_start[earlier], near_start[earlier + 1]):
                work[far[other]] -= value * upper[other]
        pivot, work[row] = work[row], 0.0
        squared = pivot.real * pivot.real + pivot.imag * pivot.imag
        if not squared > 0.0:
            is_stable = False
        inverse_pivot[row] = inverse = complex(pivot.real / squared, -pivot.imag / squared)
        for entry in range(near_start[row], near_start[row + 1]):
            later = far[entry]
            upper[entry], work[later] = work[later] * inverse, 0.0
            is_outdated[later] = True
    return is_stable
