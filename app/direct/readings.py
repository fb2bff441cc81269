"""What the calls read from one solution, at an element's conductors or a bus's nodes.

The first few readings of a quantity are worked out one by one. Once that has cost as much as all
of them would, they are worked out together, and each further reading is a slice. What was read
often in one solution is worked out together at once in the next.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import CircuitElement
from dssflow.solver.flow.frame import Frame

from .arrays import in_polar, pairs
from .roles import Layout
from .survey import Survey

# With None for the element, a quantity is given at every conductor of the circuit.
AtConductors = Callable[[Frame, Any], Phasors]
AtNodes = Callable[[Phasors, Reals], Phasors]  # from volts and their bases

_NODES_FOR_ONE_READING = 150


def volts(frame: Frame, element: Any) -> Phasors:
    nodes = frame.numbering.conductor_node
    if span := frame.numbering.spans.get(element):
        nodes = nodes[span]
    elif element is not None:
        layout = Layout(element)
        if (places := layout.places(frame.numbering)) is None:
            return np.zeros(layout.size, complex)
        nodes = nodes[places]
    return np.asarray(frame.voltages[-1].take(nodes))


def amps(frame: Frame, element: Any) -> Phasors:
    if element is None:
        return np.asarray(frame.currents[-1])
    if element not in frame.numbering.spans:
        return np.zeros(Layout(element).size, complex)
    return np.asarray(frame.element_currents(element)[-1])


def volt_amperes(frame: Frame, element: CircuitElement | None) -> Phasors:
    if element is None:
        return np.asarray(frame.powers[-1])
    return np.asarray(volts(frame, element) * amps(frame, element).conj() * frame.power_scale)


def kva(frame: Frame, element: CircuitElement | None) -> Phasors:
    return volt_amperes(frame, element) / 1e3


def polar_volts(frame: Frame, element: CircuitElement | None) -> Phasors:
    return in_polar(volts(frame, element))


def polar_amps(frame: Frame, element: CircuitElement | None) -> Phasors:
    return in_polar(amps(frame, element))


def node_volts(volts: Phasors, bases: Reals) -> Phasors:
    return volts


def node_pu(volts: Phasors, bases: Reals) -> Phasors:
    return volts / bases


def polar_node_volts(volts: Phasors, bases: Reals) -> Phasors:
    return in_polar(volts)


def polar_node_pu(volts: Phasors, bases: Reals) -> Phasors:
    """The magnitudes are those of `Circuit.AllBusMagPu` to the last bit."""
    polar = in_polar(volts)
    polar.real /= bases
    return polar


class Readings:
    """The arrays that it hands out are its own, and must not be changed."""

    def __init__(self, frame: Frame, survey: Survey, bases: Reals, last: Readings | None) -> None:
        self.frame, self.survey = frame, survey
        self.bases = bases  # of each node; 1 where its bus has none
        self.node_volts: Phasors = frame.voltages[-1, :-1]
        self._spans: dict[Any, slice] = frame.numbering.spans
        self._tables: dict[Any, Phasors] = {}
        self._lists: dict[Any, list[float]] = {}
        self._counts: dict[Any, int] = {}
        self._last_counts = last._counts if last else {}
        self._few = 2 + len(bases) // _NODES_FOR_ONE_READING

    def at_element(self, quantity: AtConductors, element: CircuitElement) -> Phasors:
        span = self._spans.get(element)
        if span is None or self._is_rare(quantity):
            return quantity(self.frame, element)
        return self.everywhere(quantity)[span]

    def everywhere(self, quantity: AtConductors) -> Phasors:
        if quantity not in self._tables:
            self._tables[quantity] = quantity(self.frame, None)
        return self._tables[quantity]

    def at_bus(self, quantity: AtNodes, span: slice) -> Phasors:
        """`span` is the bus's in the survey."""
        if self._is_rare(quantity):
            return self._at_nodes(quantity, self.survey.node_order[span])
        if quantity not in self._tables:
            self._tables[quantity] = self._at_nodes(quantity, self.survey.node_order)
        return self._tables[quantity][span]

    def listed(self, quantity: AtConductors | AtNodes) -> list[float] | None:
        """All of a quantity in pairs, once it has been read often in this solution."""
        if quantity not in self._lists and self._counts.get(quantity, 0) > self._few:
            self._lists[quantity] = pairs(self._tables[quantity])
        return self._lists.get(quantity)

    def _at_nodes(self, quantity: AtNodes, nodes: Indices) -> Phasors:
        return quantity(self.node_volts.take(nodes), self.bases.take(nodes))

    def _is_rare(self, quantity: object) -> bool:
        count = self._counts[quantity] = self._counts.get(quantity, 0) + 1
        return count <= self._few >= self._last_counts.get(quantity, 0)
