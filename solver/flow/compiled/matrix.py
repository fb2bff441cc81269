"""The Y-Bus on the pattern of its factors. A changed stamp sums only its own entries anew."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.model.core.columns import Columns, Flag, Phasor, ShortIndex

from .compiler import compiled, internal
from .ordering import Pattern


class Entries(Columns):
    """Those of all stamps, end to end and not yet summed."""

    value: Phasor
    node: ShortIndex  # of its column
    slot: ShortIndex  # -1 on ground
    following: ShortIndex  # the next of the same slot, from 1


class Slots(Columns):
    """The entries of Y: under the diagonal and over it, as in the pattern, and then on it."""

    total: Phasor
    first: ShortIndex  # of the entries that it sums, from 1
    row: ShortIndex
    is_stale: Flag


class Matrix(NamedTuple):
    entries: Any
    slots: Any
    # Of each row of the factors. The last says that two nodes were joined or parted.
    is_outdated: Flags


def empty_matrix(pattern: Pattern, entries: int) -> Matrix:
    size = len(pattern.node)
    slots = Slots(2 * len(pattern.near) + size)
    return Matrix(Entries(entries).records(), slots.records(), np.ones(size + 1, bool))


@compiled
def link(pattern: Pattern, matrix: Matrix, nodes: Indices, entry: int) -> bool:
    """Find the slots of stamps on nodes [block, k]. False if the pattern lacks one."""
    ground, count, width = len(pattern.node), len(pattern.near), nodes.shape[1]
    for block in range(len(nodes)):
        for index in range(width * width):
            own = matrix.entries[entry + block * width * width + index]
            own.node, own.slot = nodes[block, index % width], -1
            row, column = pattern.place[nodes[block, index // width]], pattern.place[own.node]
            near, far = min(row, column), max(row, column)
            if far == ground:
                continue
            own.slot = 2 * count + row
            if row != column:
                own.slot, stop = pattern.near_start[near], pattern.near_start[near + 1]
                while own.slot < stop and pattern.far[own.slot] != far:
                    own.slot += 1
                if own.slot == stop:
                    return False
                own.slot += count * (row < column)
            slot = matrix.slots[own.slot]
            own.following, slot.row = slot.first, row
            slot.first = entry + block * width * width + index + 1
    return True


@internal
def set_entry(matrix: Matrix, entry: int, value: complex) -> None:
    own = matrix.entries[entry]
    old, own.value = own.value, value
    if value != old and own.slot >= 0:
        slot = matrix.slots[own.slot]
        slot.is_stale = matrix.is_outdated[slot.row] = True
        is_between_nodes = own.slot <= len(matrix.slots) - len(matrix.is_outdated)
        if is_between_nodes and (value == 0 or old == 0):
            matrix.is_outdated[-1] = True


@compiled
def replace(matrix: Matrix, first: int, values: Phasors) -> None:
    for index in range(len(values)):
        set_entry(matrix, first + index, values[index])


@internal
def summed(entries: Any, slot: Any) -> Any:
    if slot.is_stale:
        slot.total, slot.is_stale, entry = 0j, False, slot.first
        while entry:
            slot.total += entries[entry - 1].value
            entry = entries[entry - 1].following
    return slot.total
