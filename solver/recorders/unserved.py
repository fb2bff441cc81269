"""How far branches are past their ratings, and how much of each load counts as unserved.

The first axis of each result is the limit: normal, then emergency.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.zones import Branch
from dssflow.solver.injections.bank import Bank

from .flows import Flows


class Overloads(NamedTuple):
    places: Indices  # of the overloaded branches, rising
    factors: Reals  # [limit, branch, step]: current over rating, less one; never negative


class Shortfalls:
    def __init__(
        self,
        meters: Sequence[EnergyMeter],
        meter: Indices,
        branches: Sequence[Branch],
        flows: Flows,
    ) -> None:
        def option(name: str) -> Flags:
            return np.array([getattr(each, name) for each in meters], bool)[meter]

        self._count, self._meter, self._flows = len(meters), meter, flows
        self._from_terminal = np.array([branch.from_terminal for branch in branches], np.intp)
        parent = np.array([branch.parent for branch in branches], np.intp)
        self._parent = np.where(parent < 0, -1, parent + np.searchsorted(meter, meter))
        self._is_local, self._is_radial = option("localonly"), option("is_radial")
        self._passes_on = self._is_radial & ~option("voltage_only")
        self._counts_excess = option("counts_excess")
        self._known: tuple[bytes, Indices] = (b"", parent)
        self._limits: Reals = np.empty((2, 0))
        self._revision = -1

    def overloads(self, amps: Phasors) -> Overloads:
        places, highest = self._flows.overloaded(amps)
        ratios = highest / self._flows.ratings[:, places, None]
        return Overloads(places, np.maximum(ratios - 1.0, 0.0))

    def excess_kw(self, overloads: Overloads, powers: Phasors) -> Reals:
        """[limit, meter, step]: that of the worst branch, or in a mesh the sum over all."""
        (places, factors), flows = overloads, self._flows
        widths = flows.width[places]
        watts = powers[flows.terminal_rows(places, self._from_terminal[places])].real
        kw = np.abs(np.add.reduceat(watts, np.cumsum(widths) - widths)) / 1000.0
        is_counted = ~self._is_local[places] | (self._parent[places] < 0)
        excess = kw * is_counted[:, None] * factors / (factors + 1.0)
        meters, starts = np.unique(self._meter[places], return_index=True)
        worst, total = (each.reduceat(excess, starts, axis=1) for each in (np.maximum, np.add))
        result = np.zeros((2, self._count, kw.shape[1]))
        result[:, meters] = np.where(self._is_radial[places[starts], None], worst, total)
        return result

    def load_factors(
        self, bank: Bank[Any], branch: Indices, across: Phasors, overloads: Overloads
    ) -> Reals | None:
        """[limit, load, step], from the overloads upstream or else from low voltage; None if 0."""
        normal, emergency = self._voltage_limits(bank)[:, :, None]
        pu = np.abs(across) / bank.per_leg("rated_volts")[:, None]
        # The leg that grounds a load's neutral has no rating.
        pu[np.arange(len(pu)) - bank.first_leg[bank.owner] >= bank.per_leg("phases")] = 1.0
        if not len(overloads.places) and pu.min() >= self._limits.max():
            return None
        lowest = np.minimum(np.minimum.reduceat(pu, bank.first_leg[:-1]), 1.0)
        band = np.where(normal == emergency, np.inf, normal - emergency)
        factors = np.maximum(np.array([normal - lowest, emergency - lowest]), 0.0) / band
        if len(overloads.places) and len(self._meter):
            upstream = self._upstream(overloads, branch)
            factors = np.where(upstream > 0, upstream, factors)
        return np.asarray(factors)

    def unserved_kw(self, factors: Reals, kw: Reals, branch: Indices) -> Reals:
        """[limit, meter, step], from each load's factors and power."""
        loads = np.flatnonzero((branch >= 0) & ~self._is_local[branch] & factors.any(axis=(0, 2)))
        loads = loads[np.argsort(branch[loads])]
        result = np.zeros((2, self._count, kw.shape[1]))
        if len(loads):
            factors, places = factors[:, loads], branch[loads]
            shares = np.where(self._counts_excess[places, None], factors, factors > 0)
            meters, starts = np.unique(self._meter[places], return_index=True)
            result[:, meters] = np.add.reduceat(shares * kw[loads], starts, axis=1)
        return result

    def _voltage_limits(self, bank: Bank[Any]) -> Reals:
        model = bank.model
        if self._revision != model.revision:
            own = np.array(list(map(attrgetter("vminnorm", "vminemerg"), bank.elements))).T
            general = [[model.options.normvminpu], [model.options.emergvminpu]]
            self._limits, self._revision = np.where(own != 0, own, general), model.revision
        return self._limits

    def _upstream(self, overloads: Overloads, branch: Indices) -> Reals:
        """The worst factor between the meter and each of these branches."""
        places, own = overloads
        nearest = self._nearest_overloaded(places)
        # One more row, of zeros, stands for no overloaded branch; each round doubles the reach.
        worst = np.concatenate([own, np.zeros_like(own[:, :1])], axis=1)
        above = np.append(nearest[self._parent[places]], -1)
        while above.max() >= 0:
            worst, above = np.maximum(worst, worst[:, above]), above[above]
        return worst[:, np.where(self._passes_on[branch], nearest[branch], -1)]

    def _nearest_overloaded(self, places: Indices) -> Indices:
        """For each branch, which of `places` is first met on the way to the meter; ends with -1."""
        if self._known[0] != places.tobytes():
            above = np.append(self._parent, -1)
            above[places] = places
            while not np.array_equal(above, further := above[above]):
                above = further
            self._known = places.tobytes(), np.where(above < 0, -1, np.searchsorted(places, above))
        return self._known[1]
