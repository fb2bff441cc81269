"""Draw a graph without coordinates: trees as one-line diagrams, and a mesh as if on springs."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from dssflow.model.core.arrays import Indices, Phasors, Reals

# A path's extent as seen from its first bus, heading along x: back, ahead, right and left.
_Box = tuple[float, float, float, float]
_ROUNDS = 60


def mesh_places(hops: Reals) -> Phasors:
    """Each bus as x + jy, about as far from every other as the branches between them are many.

    Classical scaling gives the start, and stress majorisation improves on it.
    """
    count, squares = len(hops), hops**2
    centred = squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()
    sizes, axes = eigh(centred / 2.0, subset_by_index=(count - 2, count - 1))
    # The nudge parts buses that have the same neighbours.
    places = axes * np.sqrt(np.abs(sizes)) @ [1j, 1.0] + 0.1 * np.exp(1j * np.arange(count))
    weights = np.divide(1.0, squares, out=np.zeros_like(squares), where=hops > 0)
    factor = cho_factor(np.diag(weights.sum(axis=1)) - weights + 1.0 / count)
    for _ in range(_ROUNDS):
        pushes = weights * hops / np.maximum(np.abs(places[:, None] - places), 1e-9)
        places = cho_solve(factor, pushes.sum(axis=1) * places - pushes @ places)
    return np.asarray(places)


def tree_places(parents: Indices) -> tuple[Phasors, Indices]:
    """Each bus as x + jy from the root of its tree, and that root. A root's parent is negative.

    A trunk runs straight, and each lateral is square to the trunk that it leaves.
    """
    children: list[list[int]] = [[] for _ in parents]
    order: list[int] = []
    for bus, parent in enumerate(parents.tolist()):
        (children[parent] if parent >= 0 else order).append(bus)
    roots = set(order)
    for bus in order:
        order += children[bus]

    # The trunk goes on into the largest subtree, so laterals nest only log2(buses) deep.
    sizes = [1] * len(parents)
    for bus in reversed(order):
        children[bus].sort(key=lambda child: -sizes[child])
        sizes[bus] += sum(sizes[child] for child in children[bus])
    drawing = _Drawing(children)
    for root in roots:
        drawing.path(root)

    places, headings = np.zeros(len(parents), complex), np.ones(len(parents), complex)
    root_of = np.arange(len(parents))
    for bus in order:
        for child in children[bus]:
            places[child] = places[bus] + headings[bus] * drawing.steps[child]
            headings[child] = headings[bus] * drawing.turns[child]
            root_of[child] = root_of[bus]
    return places, root_of


class _Drawing:
    """The step to each bus from its parent and the turn made there, as the parent is heading."""

    def __init__(self, children: list[list[int]]) -> None:
        self._children = children
        self.steps = [0j] * len(children)
        self.turns = [1 + 0j] * len(children)

    def path(self, bus: int) -> _Box:
        """Lay out the trunk that starts here, with its laterals clear of each other."""
        x = back = 0.0
        taken, reach = {1: -np.inf, -1: -np.inf}, {1: 0.0, -1: 0.0}  # by side; 1 is the left
        is_first = True
        while True:
            following, laterals = self._children[bus][:1], self._children[bus][1:]
            sides = sorted(taken, key=taken.__getitem__)
            fans = {
                side: self._fan(laterals[turn::2], side)
                for turn, side in enumerate(sides[: len(laterals)])
            }
            if not is_first:
                clear = [taken[side] + 1 - fan[0] for side, fan in fans.items()]
                step = max([x + 1, *clear]) - x
                self.steps[bus], x = complex(step), x + step
            for side, (start, end, depth) in fans.items():
                taken[side], reach[side] = x + end, max(reach[side], depth)
                back = min(back, x + start)
            if not following:
                return back, max(x, *taken.values()), -reach[-1], reach[1]
            bus, is_first = following[0], False

    def _fan(self, heads: list[int], side: int) -> tuple[float, float, float]:
        """Set laterals abreast on one side of a bus: where they start and end, and their depth."""
        boxes = [self.path(head) for head in heads]
        across, end = [], -1.0
        for _, _, right, left in boxes:
            before, after = (left, -right) if side == 1 else (-right, left)
            across.append(end + 1 + before)
            end = across[-1] + after
        middle = (across[0] + across[-1]) / 2
        # Far enough out that the slanted lines of a wide fan can be told apart.
        gap = 1 + (across[-1] - across[0]) // 8
        for head, x, box in zip(heads, across, boxes, strict=True):
            self.steps[head] = complex(x - middle, side * (gap - box[0]))
            self.turns[head] = side * 1j
        return -middle, end - middle, gap + max(ahead - back for back, ahead, _, _ in boxes)
