"""Full load flows of the circuit with one plant more, many side by side.

They are the Z-Bus iteration with each leg's true derivative in place of its rated admittance, so
one factorisation serves all, and few iterations are needed. Where that stalls, as it does near
collapse, Newton's method takes over.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, diags_array

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.analysis.linear.equations import Equations
from dssflow.solver.analysis.linear.jacobian import Jacobian
from dssflow.solver.analysis.linear.parts import joined, picking, real_form, split
from dssflow.solver.ybus.numbering import GROUND

from .limits import Watched
from .plants import LEGS, Plant

# The error allowed, as a share of the largest change of voltage that the plant makes. A state at
# its limit can converge slowly behind voltages that converge fast, so it needs more.
_TOLERANCE, _TOLERANCE_WITH_STATES, _ROUNDING = 1e-4, 1e-8, 1e-12
_SLOWEST_RATE, _FASTEST_RATE = 0.7, 0.1
_MOST_ITERATIONS, _MOST_NEWTON_STEPS = 40, 15
# A load flow that ends further than this from its start, in per unit, has left the curve.
_ASTRAY = 0.15


class Trial(NamedTuple):
    plant: Plant
    kw: float
    start: Reals


class Point(NamedTuple):
    """A load flow's answer. All the network follows from `moves`: the change of the banks' inputs,
    and then that of the plant's volts, in per unit.
    """

    kw: float
    moves: Reals
    excess: Reals


class Trend(NamedTuple):
    """The sensitivities to a plant, for each kW."""

    moves: Reals
    linear: Reals
    square: Reals


class Flows:
    def __init__(self, equations: Equations, watched: Watched) -> None:
        self._equations, self._watched = equations, watched
        self._jacobian = Jacobian(equations)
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
        changes = self._jacobian.solve(terms)
        parts = self._moves(changes, plants), *self._watched.trends(changes)
        return list(map(Trend, *parts))

    def solve(self, trials: Sequence[Trial]) -> list[Point | None]:
        """None where there is no solution near the start."""
        found = self._iterate(trials)
        return [point or self._by_newton(trial) for point, trial in zip(found, trials, strict=True)]

    def _iterate(self, trials: Sequence[Trial]) -> list[Point | None]:
        found: list[Point | None] = [None] * len(trials)
        left, moves = np.arange(len(trials)), np.array([each.start for each in trials])
        last = np.full(len(trials), np.nan)
        for _ in range(_MOST_ITERATIONS):
            active = [trials[index] for index in left.tolist()]
            changes = self._jacobian.solve(self._terms(self._jacobian, active, moves))
            before, moves = moves, self._moves(changes, [each.plant for each in active])
            step = self.reach(moves - before)
            rate = np.maximum(np.nan_to_num(step / last, nan=0.5), _FASTEST_RATE)
            is_going = (rate < _SLOWEST_RATE) & np.isfinite(step)
            error = np.where(is_going, step * rate / (1.0 - rate), np.inf)
            is_done = (error <= self._tolerance * self.reach(moves)) | (step < _ROUNDING)
            if is_done.any():
                done = changes if is_done.all() else changes.compress(is_done, axis=1)
                answers = zip(
                    left[is_done], moves[is_done], self._watched.excesses(done), strict=True
                )
                for index, own, excess in answers:
                    found[index] = self._point(trials[index], own, excess)
            is_going &= ~is_done
            if not is_going.any():
                break
            left, moves, last = left[is_going], moves[is_going], step[is_going]
        return found

    def _by_newton(self, trial: Trial) -> Point | None:
        """Under the nose of the P-V curve it can converge too. That is refused."""
        plant, moves, steps = trial.plant, trial.start[None], [np.inf, np.inf]
        size = self._equations.size
        across = picking(plant.plus, size) - picking(plant.minus, size)
        for _ in range(_MOST_NEWTON_STEPS):
            # The plant's current changes by minus this times the conjugate of its volts' change.
            moved = joined(moves[0, -2 * LEGS :])
            slope = trial.kw * plant.amps / np.conj(plant.volts * (1.0 + moved) ** 2)
            real, imaginary = diags_array(slope.real), diags_array(slope.imag)
            own = block_array([[real, imaginary], [imaginary, -real]])
            added = real_form(across.T) @ own @ real_form(across)
            try:
                jacobian = Jacobian(self._equations, moves[0, : -2 * LEGS], added)
            except ConvergenceError:
                return None
            terms = self._terms(jacobian, [trial], moves)
            self._inject(terms, [plant], (slope * np.conj(plant.volts * moved))[None])
            changes = jacobian.solve(terms[:, 0])[:, None]
            before, moves = moves, self._moves(changes, [plant])
            steps.append(self.reach(moves - before)[0])
            if steps[-1] <= 0.1 * self._tolerance * self.reach(moves)[0] + _ROUNDING:
                is_upper = jacobian.sign == self._jacobian.sign
                excess = self._watched.excesses(changes)[0]
                return self._point(trial, moves[0], excess) if is_upper else None
            if not steps[-1] < min(steps[-3], _ASTRAY * (1.0 + self.reach(trial.start))):
                return None
        return None

    def _point(self, trial: Trial, moves: Reals, excess: Reals) -> Point | None:
        is_near = self.reach(moves - trial.start) < _ASTRAY * (1.0 + self.reach(trial.start))
        return Point(trial.kw, moves.copy(), excess.copy()) if is_near else None

    def _terms(self, jacobian: Jacobian, trials: Sequence[Trial], moves: Reals) -> Reals:
        """What the plants deliver, and the banks beyond what the Jacobian holds of them."""
        inputs = np.ascontiguousarray(moves[:, : -2 * LEGS].T)
        remainder = jacobian.slopes @ inputs
        remainder -= self._equations.outputs(inputs)
        terms: Reals = self._equations.spreading @ remainder
        amps = np.array([each.kw * each.plant.amps for each in trials])
        amps /= np.conj(1.0 + joined(moves[:, -2 * LEGS :].T).T)
        self._inject(terms, [each.plant for each in trials], amps)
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
        moves[:, : -2 * LEGS] = (self._equations.sensing @ changes).T
        moves[:, -2 * LEGS :] = split((volts / np.array([each.volts for each in plants])).T).T
        return moves


def _scenarios(plants: Sequence[Plant]) -> Any:
    return np.arange(len(plants))[:, None]


def _ends(plants: Sequence[Plant]) -> list[tuple[Any, Reals]]:
    """For each end of the legs, the nodes [scenario, leg] and a sign, which is 0 for ground."""
    plus, minus = np.array([(each.plus, each.minus) for each in plants]).transpose(1, 0, 2)
    return [(plus, 1.0 * (plus != GROUND)), (minus, -1.0 * (minus != GROUND))]
