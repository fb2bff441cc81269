"""Every terminal of every element, as arrays over a numbering's flat sequence of conductors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.arrays import Indices
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import DSSError
from dssflow.solver.ybus.numbering import Numbering

ScalarT = TypeVar("ScalarT", bound=np.generic)


class RewiredError(DSSError):
    """An element no longer has the conductors that it was solved with."""


class Terminals:
    """Elements in script order, and the terminals of each in turn."""

    def __init__(self, numbering: Numbering) -> None:
        self.elements = list(numbering.spans)
        self.row = {element: row for row, element in enumerate(self.elements)}
        starts, stops, counts, widths, phases = np.array(
            [
                (span.start, span.stop, len(each.bus_specs()), each.conductors(), each.phases)
                for each, span in numbering.spans.items()
            ],
            np.intp,
        ).T
        for row in np.flatnonzero(stops - starts != counts * widths):
            raise RewiredError(f"{self.elements[row].full_name} was rewired after this solution")

        # The terminals of element e are those from first[e] up to first[e + 1].
        self.first: Indices = np.cumsum([0, *counts])
        self.owner: Indices = np.repeat(np.arange(len(counts)), counts)
        self.number: Indices = np.arange(len(self.owner)) - self.first[self.owner] + 1
        self.width: Indices = widths[self.owner]
        self.phases: Indices = phases[self.owner]
        self.start: Indices = starts[self.owner] + (self.number - 1) * self.width
        self.bus: Indices = numbering.conductor_bus[self.start]

        # The same for each conductor: its terminal, its place there from 0, and in the sequence.
        self._offsets = np.cumsum(self.width) - self.width
        self.terminal: Indices = np.repeat(np.arange(len(self.owner)), self.width)
        self.place: Indices = np.arange(len(self.terminal)) - self._offsets[self.terminal]
        self.conductors: Indices = self.start[self.terminal] + self.place

    def of(self, element: Connected) -> range:
        row = self.row[element]
        return range(self.first[row], self.first[row + 1])

    def leading(self, elements: Iterable[Connected]) -> Indices:
        """The first terminal of each of these."""
        return self.first[np.array([self.row[element] for element in elements], np.intp)]

    def span(self, terminal: int) -> slice:
        return slice(self.start[terminal], self.start[terminal] + self.width[terminal])

    def sums(self, values: NDArray[ScalarT]) -> NDArray[ScalarT]:
        """Add up a value of each conductor, terminal by terminal."""
        return np.add.reduceat(values[self.conductors], self._offsets)

    def highest_phase(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """The largest magnitude among each terminal's phases, leaving out its neutral."""
        is_phase = self.place < self.phases[self.terminal]
        return np.maximum.reduceat(np.abs(values[self.conductors]) * is_phase, self._offsets)

    def three_phases(self, values: NDArray[ScalarT]) -> NDArray[ScalarT]:
        """[terminal, 3]: the first three phases, with zeros for those it lacks."""
        present = np.arange(3) < self.phases[:, None]
        return np.where(present, values[self.start[:, None] + np.arange(3) * present], 0)
