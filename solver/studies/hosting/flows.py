"""Full load flows of the circuit with one plant more, many side by side.

They are the Z-Bus iteration with each leg's true derivative in place of its rated admittance, so
one factorisation serves all, and few iterations are needed. Where that stalls, as it does near
collapse, Newton's method takes over.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, diags_array

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.analysis.linear.equations import Equations
from dssflow.solver.analysis.linear.jacobian import Jacobian
from dssflow.solver.analysis.linear.parts import joined, picking, real_form, split
from dssflow.solver.ybus.numbering import GROUND

from .limits import Excesses, Watched
from .plants import LEGS, Plant

# The error allowed, as a share of the largest change of voltage that the plant makes. A state at
# its limit can converge slowly behind voltages that converge fast, so it needs more.
_TOLERANCE, _TOLERANCE_WITH_STATES, _ROUNDING = 1e-4, 1e-8, 1e-12
# Each step is so many times the last: at most, as assumed of the first, and at least.
_SLOWEST_RATE, _FIRST_RATE, _FASTEST_RATE = 0.7, 0.5, 0.1
_MOST_NEWTON_STEPS = 15
# A load flow that ends further than this from its start, in per unit, has left the curve.
_ASTRAY = 0.15
# The points of a trend are this far from the solution, in per unit.
_TREND = 0.01


@dataclass
class LoadFlow:
    """A load flow under way."""

    plant: Plant
    kw: float
    start: Reals
    moves: Reals | None = None  # of the last iteration
    step: float = math.nan  # the size of that one
    gone: float = 0.0  # and of all of them


class Point(NamedTuple):
    """A load flow's answer. All the network follows from `moves`: the change of the banks' inputs,
    and then that of the plant's volts, in per unit.
    """

    kw: float
    moves: Reals
    excess: Excesses


class Trend(NamedTuple):
    """The sensitivities to a plant: two points on the straight line that they give."""

    behind: Point
    ahead: Point


class Flows:
    def __init__(self, equations: Equations, watched: Watched, compiled: Any) -> None:
        """`compiled` holds the real routines in machine code, or is None."""
        self._equations, self._watched = equations, watched
        self._jacobian = jacobian = Jacobian(equations)
        self._solve, self._excesses = jacobian.solve, watched.excesses
        self._spreading, self._sensing = equations.spreading, equations.sensing
        if compiled:
            self._solve = compiled.RealSweeps(jacobian.lu).solve
            self._spreading, self._sensing, watching = map(
                compiled.RealProduct, (self._spreading, self._sensing, watched.matrix)
            )
            self._excesses = partial(
                watching.excesses, present=watched.sizes, scale=watched.per_room
            )
        weights = [
            (np.arange(len(each.sizes)) < len(each.bank.owner)) / each.sizes
            for each in equations.responses
        ]
        self._weights: Reals = np.hstack([*weights, *weights, np.ones(2 * LEGS)])
        has_states = any(len(each.state) for each in equations.responses)
        self._tolerance = _TOLERANCE_WITH_STATES if has_states else _TOLERANCE

    def reach(self, moves: Reals) -> Any:
        """The largest change of a leg's voltage, in per unit, along the last axis."""
        return (np.abs(moves) * self._weights).max(axis=-1)

    def trends(self, plants: Sequence[Plant]) -> list[Trend]:
        terms = np.zeros((2 * self._equations.size, len(plants)))
        self._inject(terms, plants, np.array([each.amps for each in plants]))
        changes = self._solve(terms)
        moves = self._moves(changes, plants)
        kw = _TREND / self.reach(moves)
        moves *= kw[:, None]
        changes *= kw
        ahead = map(Point, kw.tolist(), moves, self._excesses(changes))
        changes *= -1.0
        behind = map(Point, (-kw).tolist(), -moves, self._excesses(changes))
        return list(map(Trend, behind, ahead))

    def iterate(self, flows: Sequence[LoadFlow]) -> Iterator[tuple[int, Point | None]]:
        """One iteration of each. The place of each that ends, and its solution if it has one."""
        before = np.array([each.start if each.moves is None else each.moves for each in flows])
        changes = self._solve(self._terms(self._jacobian, flows, before))
        moves, excesses = self._moves(changes, [each.plant for each in flows]), None
        before -= moves
        sizes = zip(self.reach(before).tolist(), self.reach(moves).tolist(), strict=True)
        for place, (flow, (step, reach)) in enumerate(zip(flows, sizes, strict=True)):
            rate = _FIRST_RATE if flow.moves is None else max(step / flow.step, _FASTEST_RATE)
            flow.moves, flow.step, flow.gone = moves[place].copy(), step, flow.gone + step
            is_going = rate < _SLOWEST_RATE and flow.gone < _ASTRAY * (1.0 + reach) < math.inf
            error = step * rate / (1.0 - rate) if is_going else math.inf
            if step < _ROUNDING or error <= self._tolerance * reach:
                excesses = self._excesses(changes) if excesses is None else excesses
                yield place, Point(flow.kw, flow.moves, excesses[place].copy())
            elif not is_going:
                yield place, self._by_newton(flow)

    def _by_newton(self, flow: LoadFlow) -> Point | None:
        """Under the nose of the P-V curve it can converge too. That is refused."""
        plant, moves, steps = flow.plant, flow.start[None], [np.inf, np.inf]
        size = self._equations.size
        across = picking(plant.plus, size) - picking(plant.minus, size)
        for _ in range(_MOST_NEWTON_STEPS):
            # The plant's current changes by minus this times the conjugate of its volts' change.
            moved = joined(moves[0, -2 * LEGS :])
            slope = flow.kw * plant.amps / np.conj(plant.volts * (1.0 + moved) ** 2)
            real, imaginary = diags_array(slope.real), diags_array(slope.imag)
            own = block_array([[real, imaginary], [imaginary, -real]])
            added = real_form(across.T) @ own @ real_form(across)
            try:
                jacobian = Jacobian(self._equations, moves[0, : -2 * LEGS], added)
            except ConvergenceError:
                return None
            terms = self._terms(jacobian, [flow], moves)
            self._inject(terms, [plant], (slope * np.conj(plant.volts * moved))[None])
            changes = jacobian.solve(terms[:, 0])[:, None]
            before, moves = moves, self._moves(changes, [plant])
            steps.append(self.reach(moves - before)[0])
            reach = self.reach(moves)[0]
            if not self.reach(moves - flow.start)[0] < _ASTRAY * (1.0 + reach):
                return None
            if steps[-1] <= 0.1 * self._tolerance * reach + _ROUNDING:
                point = Point(flow.kw, moves[0], self._watched.excesses(changes)[0])
                return point if jacobian.sign == self._jacobian.sign else None
            if steps[-1] > steps[-3]:
                return None
        return None

    def _terms(self, jacobian: Jacobian, flows: Sequence[LoadFlow], moves: Reals) -> Reals:
        """What the plants deliver, and the banks beyond what the Jacobian holds of them."""
        inputs = np.ascontiguousarray(moves[:, : -2 * LEGS].T)
        remainder = jacobian.slopes @ inputs
        remainder -= self._equations.outputs(inputs)
        terms: Reals = self._spreading @ remainder
        amps = np.array([each.kw * each.plant.amps for each in flows])
        amps /= np.conj(1.0 + joined(moves[:, -2 * LEGS :].T).T)
        self._inject(terms, [each.plant for each in flows], amps)
        return terms

    def _inject(self, terms: Reals, plants: Sequence[Plant], amps: Phasors) -> None:
        """Add the currents [scenario, leg] that the plants deliver."""
        size, turns, scenarios = self._equations.size, self._equations.turns, _scenarios(plants)
        for nodes, sign in _ends(plants):
            turned = sign * amps * turns[nodes]
            terms[nodes, scenarios] += turned.real
            terms[nodes + size, scenarios] += turned.imag

    def _moves(self, changes: Reals, plants: Sequence[Plant]) -> Reals:
        """[scenario, move] for changes [unknown, scenario]."""
        size, scenarios = self._equations.size, _scenarios(plants)
        volts = sum(
            sign * (changes[nodes, scenarios] + 1j * changes[nodes + size, scenarios])
            for nodes, sign in _ends(plants)
        )
        moves = np.empty((len(plants), len(self._weights)))
        moves[:, : -2 * LEGS] = (self._sensing @ changes).T
        moves[:, -2 * LEGS :] = split((volts / np.array([each.volts for each in plants])).T).T
        return moves


def _scenarios(plants: Sequence[Plant]) -> Any:
    return np.arange(len(plants))[:, None]


def _ends(plants: Sequence[Plant]) -> list[tuple[Any, Reals]]:
    """For each end of the legs, the nodes [scenario, leg] and a sign, which is 0 for ground."""
    plus, minus = np.array([(each.plus, each.minus) for each in plants]).transpose(1, 0, 2)
    return [(plus, 1.0 * (plus != GROUND)), (minus, -1.0 * (minus != GROUND))]
