"""Currents and losses of many branches at once. Arrays here have the time step last."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Connected, Delivery, Primitive
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.stamps import Group

# Steps are taken so many at a time that an array over all conductors stays in the cache.
_ENTRIES_AT_ONCE = 1 << 16
# The compiled kernel multiplies this many steps side by side.
_LANES = 8

Steps = slice | Indices


def ranges(starts: Indices, counts: Indices) -> Indices:
    """Runs of consecutive numbers, one after another."""
    before = np.cumsum(counts) - counts
    return np.asarray(np.repeat(starts - before, counts) + np.arange(counts.sum()), np.intp)


class Flows:
    """Has a row for each conductor of each branch, in the order of the branches."""

    def __init__(self, frame: Frame, branches: Sequence[Delivery]) -> None:
        network, count = frame.network, len(branches)
        self.branches = branches
        self._places: dict[Connected, int] = {each: place for place, each in enumerate(branches)}
        self.phases: Indices = np.array([each.phases for each in branches], np.intp)
        self.width: Indices = np.array([each.conductors() for each in branches], np.intp)
        spans = [network.numbering.spans[each] for each in branches]
        self.size: Indices = np.array([span.stop - span.start for span in spans], np.intp)
        self.first: Indices = np.cumsum(self.size) - self.size
        starts = np.array([span.start for span in spans], np.intp)
        columns = frame.voltages.shape[1]
        self.nodes: Indices = network.numbering.conductor_node[ranges(starts, self.size)] % columns
        self.ratings: Reals = np.zeros((2, count))  # normal and emergency amperes; inf for none

        owner = np.repeat(np.arange(count), self.size)
        indices = self.nodes[ranges(self.first[owner], self.size[owner])]
        layout = indices, np.append(0, np.cumsum(self.size[owner]))
        shape = len(self.nodes), columns
        self._y = csr_array((np.zeros(len(indices), complex), *layout), shape=shape)
        self._core = np.zeros(len(indices), complex)
        self._core_y: csr_array[np.complex128] | None = None
        self.core_rows: Indices = np.empty(0, np.intp)
        self.owner: Indices = owner
        self._first_entry = np.cumsum(self.size**2) - self.size**2
        self._members = defaultdict[int, list[tuple[int, int]]](list)
        for place, branch in enumerate(branches):
            group, row = network.places[branch]
            self._members[group].append((place, row))
        self._read: dict[int, Group] = {}
        self._phase_rows = ranges(self.first, self.phases)
        self._limits = np.zeros((len(self._phase_rows), 1))

    def follow(self, frame: Frame) -> bool:
        """Take in the branches that have changed. True if `core_rows` has."""
        changed = [i for i in self._members if frame.groups[i] is not self._read.get(i)]
        core_changed = False
        for index in changed:
            core_changed |= self._read_group(index, frame.groups[index])
        if changed:
            self._limits = np.repeat(self.ratings.min(axis=0), self.phases)[:, None]
        if not core_changed:
            return False
        layout = self._y.indices.copy(), self._y.indptr.copy()
        core: csr_array[np.complex128] = csr_array(
            (self._core.copy(), *layout), shape=self._y.shape
        )
        core.eliminate_zeros()
        before, self.core_rows = self.core_rows, np.flatnonzero(np.diff(core.indptr))
        self._core_y = core[self.core_rows] if len(self.core_rows) else None
        return not np.array_equal(before, self.core_rows)

    def _read_group(self, index: int, group: Group) -> bool:
        self._read[index] = group
        places, rows = np.array(self._members[index]).T
        entries = ranges(self._first_entry[places], self.size[places] ** 2)
        self._y.data[entries] = group.total[rows].ravel()
        members = [self.branches[place] for place in places.tolist()]
        declared = (members[0].declaration(name) for name in ("normamps", "emergamps"))
        ratings = np.array([list(map(each.get, members)) for each in declared])
        self.ratings[:, places] = np.where(ratings > 0, ratings, np.inf)
        if not isinstance(group.elements[0], TappedTransformer):
            return False
        core = (group.total[rows] - group.series[rows]).ravel()
        is_new = not np.array_equal(core, self._core[entries])
        self._core[entries] = core
        return is_new

    def windows(
        self, frame: Frame, chosen: Indices | None = None
    ) -> Iterator[tuple[Steps, Phasors]]:
        """The steps of a frame, or some, a few at a time, with their voltages [node, step]."""
        length = _LANES * max(_ENTRIES_AT_ONCE // (_LANES * len(self.nodes) + 1), 1)
        for start in range(0, len(frame if chosen is None else chosen), length):
            some = slice(start, start + length)
            steps = some if chosen is None else chosen[some]
            yield steps, np.ascontiguousarray(frame.voltages[steps].T)

    def amps(self, frame: Frame, voltages: Phasors, steps: Steps = slice(None)) -> Phasors:
        amps = frame.product(self._y, voltages)
        for rows, (total, _) in self._tapped(frame):
            amps[rows] = np.einsum("sij,js->is", total[steps], voltages[self.nodes[rows]])
        return amps

    def core_amps(self, frame: Frame, voltages: Phasors, steps: Steps = slice(None)) -> Phasors:
        """What transformer cores take through each of `core_rows`."""
        if self._core_y is None:
            return voltages[:0]
        amps = frame.product(self._core_y, voltages)
        for rows, (total, series) in self._tapped(frame):
            core = np.einsum("sij,js->is", (total - series)[steps], voltages[self.nodes[rows]])
            amps[np.isin(self.core_rows, rows)] = core[np.isin(rows, self.core_rows)]
        return amps

    def _tapped(self, frame: Frame) -> Iterator[tuple[Indices, Primitive]]:
        """The rows of each transformer whose taps moved, and its admittance at each step."""
        for unit, primitive in frame.tapped.items():
            if (place := self._places.get(unit)) is not None:
                yield self.first[place] + np.arange(self.size[place]), primitive

    def loading(self, amps: Phasors) -> Phasors:
        """Each phase current at terminal 1, as a share of its branch's lower rating."""
        return np.asarray(amps[self._phase_rows] * (1.0 / self._limits))

    def overloaded(self, amps: Phasors) -> tuple[Indices, Reals]:
        """Branches past a rating in some step, and their highest phase current at terminal 1."""
        magnitudes = np.abs(amps.take(self._phase_rows, axis=0))
        is_over = magnitudes > self._limits
        if not is_over.any():
            return np.empty(0, np.intp), magnitudes[:0]
        places = np.unique(self.owner[self._phase_rows[is_over.any(axis=1)]])
        return places, self.highest(amps, places)

    def highest(self, amps: Phasors, places: Indices) -> Reals:
        phases = self.phases[places]
        magnitudes = np.abs(amps[ranges(self.first[places], phases)])
        return np.asarray(np.maximum.reduceat(magnitudes, np.cumsum(phases) - phases))

    def terminal_rows(self, places: Indices, terminals: Indices) -> Indices:
        """The rows of one terminal, counted from 1, of each of these branches."""
        width = self.width[places]
        return ranges(self.first[places] + (terminals - 1) * width, width)
