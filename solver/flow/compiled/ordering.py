"""The order in which nodes are eliminated, and the pattern of the factors that follows from it.

Nodes where no current is injected go first, as far as that adds no entries. What remains is the
core: its block of the factors is the Kron-reduced network, and the iteration needs no more.
"""

from __future__ import annotations

from functools import lru_cache
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.arrays import Flags, Indices

from .compiler import compiled

Places = NDArray[np.uint32]
_LARGEST_KEPT = 20_000  # nodes


class Pattern(NamedTuple):
    """Nodes are counted in the order of elimination.

    Entry e stands for L[far[e], near[e]] and for U[near[e], far[e]]. Entries are sorted by `near`.
    """

    node: Places  # the network's number of each node
    place: Places  # the reverse; it ends with ground, which comes after every node
    core: int  # the first node of the core
    near: Places
    far: Places
    near_start: Places
    by_far: Places  # the entries again, sorted by `far`
    far_start: Places


def analyse(blocks: list[Indices], node_bus: Indices, injected: Indices) -> Pattern:
    """The pattern for a Y-Bus of stamps on nodes [block, k], with currents at those `injected`.

    That of a feeder that is compiled again and again is kept, so it is never to be changed.
    """
    if len(node_bus) > _LARGEST_KEPT:
        return _analyse(blocks, node_bus, injected)
    arrays = node_bus, injected, *blocks
    return _kept(*((each.astype(np.intp, copy=False).tobytes(), each.shape) for each in arrays))


@lru_cache(maxsize=4)
def _kept(*arrays: tuple[bytes, tuple[int, ...]]) -> Pattern:
    node_bus, injected, *blocks = (np.ndarray(shape, np.intp, data) for data, shape in arrays)
    return _analyse(blocks, node_bus, injected)


def _analyse(blocks: list[Indices], node_bus: Indices, injected: Indices) -> Pattern:
    rows = np.concatenate([each.repeat(each.shape[1], axis=1).ravel() for each in blocks])
    columns = np.concatenate([np.tile(each, each.shape[1]).ravel() for each in blocks])
    is_live = (rows | columns) >= 0
    rows, columns = rows[is_live], columns[is_live]
    size, buses = len(node_bus), int(node_bus[-1]) + 1
    is_active = np.zeros(buses, bool)
    is_active[node_bus[injected]] = True
    starts, columns = _graph(rows, columns, size)
    rows = np.arange(size).repeat(np.diff(starts))
    bus_rank, passive = _rank_buses(*_graph(node_bus[rows], node_bus[columns], buses), is_active)
    node = np.argsort(bus_rank[node_bus], kind="stable")
    core = int((bus_rank[node_bus] < passive).sum())

    def entries(node: Indices) -> Any:
        place = np.argsort(node)
        structure = _graph(place[rows], place[columns], size)
        scratch = np.empty((3, size), np.intp)
        # The first round only counts the entries.
        near, far = ends = np.empty(
            (2, _fill(*structure, scratch, np.empty((2, 0), np.intp))), np.intp
        )
        _fill(*structure, scratch, ends)
        return near, far, scratch[2]

    # Nodes of one height do not wait for each other, so the processor can overlap their work.
    height = entries(node)[2]
    node = node[np.lexsort((height, np.arange(size) >= core))]
    near, far, _ = entries(node)
    order = np.lexsort((far, near))
    near, far, limits = near[order], far[order], np.arange(size + 1)
    by_far = np.argsort(far, kind="stable")
    return Pattern(
        node=node.astype(np.uint32),
        place=np.append(np.argsort(node), size).astype(np.uint32),
        core=core,
        near=near.astype(np.uint32),
        far=far.astype(np.uint32),
        near_start=np.searchsorted(near, limits).astype(np.uint32),
        by_far=by_far.astype(np.uint32),
        far_start=np.searchsorted(far[by_far], limits).astype(np.uint32),
    )


def _graph(rows: Indices, columns: Indices, size: int) -> tuple[Indices, Indices]:
    """Where the neighbours of each vertex start, and those neighbours, each once."""
    edges = np.sort((rows * size + columns)[rows != columns])
    edges = edges[np.diff(edges, prepend=-1) != 0]
    return edges.searchsorted(size * np.arange(size + 1)), edges % size


def _rank_buses(first: Indices, others: Indices, is_active: Flags) -> tuple[Indices, int]:
    """Minimum degree, after the passive buses that end or continue a path; also how many those."""
    starts, indices = first.tolist(), others.tolist()
    count, active = len(is_active), is_active.tolist()
    neighbours = [set(indices[starts[bus] : starts[bus + 1]]) for bus in range(count)]
    order: list[int] = []
    done = [False] * count

    def eliminate(bus: int) -> set[int]:
        order.append(bus)
        done[bus], around = True, neighbours[bus]
        for other in around:
            theirs = neighbours[other]
            theirs |= around
            theirs.discard(bus)
            theirs.discard(other)
        return around

    waiting = list(range(count))
    while waiting:
        bus = waiting.pop()
        if not (done[bus] or active[bus]) and len(neighbours[bus]) <= 2:
            waiting += eliminate(bus)
    passive = len(order)

    queue = [len(neighbours[bus]) * count + bus for bus in range(count) if not done[bus]]
    heapify(queue)
    while queue:
        degree, bus = divmod(heappop(queue), count)
        if not done[bus] and degree == len(neighbours[bus]):
            for other in eliminate(bus):
                heappush(queue, len(neighbours[other]) * count + other)
    return np.argsort(order), passive


@compiled
def _fill(starts: Indices, indices: Indices, scratch: Indices, ends: Indices) -> int:
    """Count the entries of L, and give both ends of as many as there is room for.

    The last row of `scratch` is left with the height of each node in the elimination tree.
    """
    parent, seen, height = scratch[0], scratch[1], scratch[2]
    count = 0
    for row in range(len(starts) - 1):
        parent[row], seen[row], height[row] = -1, row, 0
        for entry in range(starts[row], starts[row + 1]):
            node = indices[entry]
            while node < row and seen[node] != row:
                if count < ends.shape[1]:
                    ends[0, count], ends[1, count] = node, row
                count += 1
                seen[node] = row
                if parent[node] < 0:
                    parent[node] = row
                    height[row] = max(height[row], height[node] + 1)
                node = parent[node]
    return count
