"""The voltages and currents that are watched, and how near each is to its limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import diags_array, vstack

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.errors import ModelError, first_few
from dssflow.solver.analysis.linear.equations import Equations
from dssflow.solver.analysis.linear.parts import picking, real_form
from dssflow.solver.analysis.operating_point import ENERGISED_PU, OperatingPoint

_NAMED = 3
_ABOVE_ANY_NEUTRAL = 0.5  # per unit
_LEAST_ROOM = 1e-12
# Single precision is ample, since each is measured from the present solution.
Excesses = NDArray[np.float32]


class Limits(NamedTuple):
    """None switches one off."""

    max_pu: float | None
    min_pu: float | None
    max_change: float | None  # of a voltage magnitude, in per unit
    max_loading: float | None  # of the normal rating


class Passed(NamedTuple):
    """Where the solution is past one limit before any power is added, the worst first."""

    limit: str
    names: list[str]
    values: Reals

    def describe(self, bound: float) -> str:
        places = [
            f"{name} ({value:.5g})" for name, value in zip(self.names, self.values, strict=True)
        ]
        return f"{self.limit}={bound:g} at {first_few(places, _NAMED)}"


class Watched:
    """Each row is a phasor with a bound. Its excess is -1 at the present solution, 0 at the bound,
    and linear in its squared magnitude, and so nearly quadratic in the power added.

    What is past a limit already has no row, and is listed in `passed`.
    """

    def __init__(self, equations: Equations, limits: Limits) -> None:
        frame = equations.frame
        self._point = point = OperatingPoint(frame, frame.network.model, frame.network.base_volts)
        self.passed: list[Passed] = []
        self._labels: list[
            tuple[str, Indices]
        ] = []  # the limit, and the node or element of each row
        nodes, volts, is_upper = self._voltage_rows(limits)
        conductors, amps = self._current_rows(limits.max_loading)
        phasors = vstack([picking(nodes, equations.size), equations.conductor_amps[conductors]])
        bounds, present = (
            np.append(volts, amps),
            np.append(point.voltages[nodes], point.amps[conductors]),
        )
        # It gives each phasor's change along itself and across, over its bound.
        self.matrix = real_form(diags_array(np.exp(-1j * np.angle(present)) / bounds) @ phasors)
        sizes, signs = np.abs(present) / bounds, np.append(2.0 * is_upper - 1.0, np.ones(len(amps)))
        self.sizes: Reals = sizes
        self.per_room: Reals = signs / np.maximum(np.abs(1.0 - sizes**2), _LEAST_ROOM)

    def _voltage_rows(self, limits: Limits) -> tuple[Indices, Reals, Flags]:
        """Nodes, bounds in volts, and which are upper bounds."""
        point, change = self._point, limits.max_change
        pu = point.pu
        is_phase = (point.numbering.node_number <= 3) | (pu > _ABOVE_ANY_NEUTRAL)
        if any(limit is not None for limit in limits[:3]):
            _require_bases(point)
        is_live = pu > ENERGISED_PU
        rows = [(np.empty(0, np.intp), np.empty(0), np.empty(0, bool))]
        for limit, bound, sign, is_watched in (
            ("max_pu", limits.max_pu, 1.0, is_live),
            ("max_change", None if change is None else pu + change, 1.0, is_live),
            ("min_pu", limits.min_pu, -1.0, is_live & is_phase),
            ("max_change", None if change is None else pu - change, -1.0, is_live),
        ):
            if bound is not None:
                is_past = is_watched & (sign * (pu - bound) > 0)
                self._note(limit, np.flatnonzero(is_past), pu, sign)
                nodes = np.flatnonzero(is_watched & ~is_past & np.greater(bound, 0))
                self._labels.append((limit, nodes))
                rows.append(
                    (nodes, (bound * point.base_volts)[nodes], np.full(len(nodes), sign > 0))
                )
        nodes, volts, is_upper = map(np.concatenate, zip(*rows, strict=True))
        return nodes, volts, is_upper

    def _current_rows(self, most: float | None) -> tuple[Indices, Reals]:
        """Conductors and bounds in amperes: the phases of each rated branch's first terminal."""
        if most is None:
            return np.empty(0, np.intp), np.empty(0)
        point, terminals = self._point, self._point.terminals
        ratings, is_rated = point.seasonal_ratings[:, 0], np.zeros(len(terminals.elements), bool)
        is_rated[terminals.owner[terminals.leading(point.branches)]] = True
        is_rated &= ratings > 0
        loading = point.peak_amps[terminals.first[:-1]] / np.where(is_rated, ratings, np.inf)
        self._note("max_loading", np.flatnonzero(loading > most), loading, 1.0)
        terminal = terminals.terminal
        owner = terminals.owner[terminal]
        is_watched = (terminals.number[terminal] == 1) & (
            terminals.place < terminals.phases[terminal]
        )
        is_watched &= (is_rated & (loading <= most))[owner]
        self._labels.append(("max_loading", owner[is_watched]))
        return terminals.conductors[is_watched], most * ratings[owner[is_watched]]

    def _note(self, limit: str, places: Indices, values: Reals, sign: float) -> None:
        if len(places):
            places = places[np.argsort(-sign * values[places], kind="stable")]
            names = [self._name(limit, place) for place in places.tolist()]
            self.passed.append(Passed(limit, names, values[places]))

    def _name(self, limit: str, place: int) -> str:
        if limit == "max_loading":
            return self._point.terminals.elements[place].full_name
        return self._point.numbering.names[place]

    def label(self, row: int) -> tuple[str, str]:
        """The node or element of a row, and its limit."""
        for limit, places in self._labels:
            if row < len(places):
                return self._name(limit, int(places[row])), limit
            row -= len(places)
        raise IndexError(row)

    def excesses(self, changes: Reals) -> Excesses:
        """[scenario, row] for changes [unknown, scenario]."""
        along, across = np.split((self.matrix @ changes).astype(np.float32), 2)
        rows: Excesses = np.add(along, 2.0 * self.sizes[:, None], dtype=np.float32)
        rows *= along
        rows += np.square(across, out=across)
        rows = np.multiply(rows.T, self.per_room, dtype=np.float32, order="C")
        rows -= 1.0
        return rows


def _require_bases(point: OperatingPoint) -> None:
    without = np.flatnonzero((point.base_volts == 0) & (point.voltages[:-1] != 0))
    if len(without):
        raise ModelError(
            f"node {point.numbering.names[without[0]]} has no voltage base, so no voltage limit",
            hint="end the script with Set VoltageBases=[...] and CalcVoltageBases",
        )
