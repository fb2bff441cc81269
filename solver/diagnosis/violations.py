"""What passed its limit in some solved steps, and how far at the worst."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.element import Connected
from dssflow.solver.ybus.numbering import Numbering

# The unit of each kind's value and limit.
UNITS = {
    "dead": "pu",
    "undervoltage": "pu",
    "overvoltage": "pu",
    "overload": "A",
    "unserved": "kW",
}


class Violation(NamedTuple):
    kind: str
    name: str  # of a node, or of an element
    value: float
    limit: float  # for a load that is not served, the kW that it asks for
    hour: float
    element: Connected  # at a node, the first that names it
    bus: str

    @property
    def severity(self) -> float:
        """Orders those of one kind."""
        if self.kind == "overload":
            return self.value / self.limit
        return abs(self.value - self.limit)


class Worst:
    """For each of many items, the step in which its excess was greatest."""

    def __init__(self, count: int) -> None:
        self._excess: Reals = np.zeros(count)
        self._found: Reals = np.zeros((count, 3))  # value, limit and hour

    def take(
        self, items: Indices, excess: Reals, values: Reals, limits: Reals | float, hours: Reals
    ) -> None:
        """The arrays are [item, step]. An item is past its limit where its excess is positive."""
        steps = excess.argmax(axis=1)
        rows = np.flatnonzero(excess[np.arange(len(items)), steps] > self._excess[items])
        at = rows, steps[rows]
        self._excess[items[rows]] = excess[at]
        limit = np.broadcast_to(limits, excess.shape)[at]
        self._found[items[rows]] = np.column_stack([values[at], limit, hours[at[1]]])

    def __iter__(self) -> Iterator[tuple[int, list[float]]]:
        is_past: Flags = self._excess > 0
        return zip(np.flatnonzero(is_past).tolist(), self._found[is_past].tolist(), strict=True)


class Places:
    """Turns numbered nodes and elements into violations that point at a bus and a statement."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering

    @cached_property
    def _founders(self) -> dict[int, Connected]:
        numbering = self._numbering
        nodes = numbering.conductor_node.tolist()
        spans = reversed(numbering.spans.items())
        return {node: element for element, span in spans for node in nodes[span]}

    def at_node(self, kind: str, node: int, found: list[float]) -> Violation:
        numbering, (value, limit, hour) = self._numbering, found
        bus = numbering.buses[numbering.node_bus[node]]
        return Violation(kind, numbering.names[node], value, limit, hour, self._founders[node], bus)

    def at_element(self, kind: str, element: Connected, found: list[float]) -> Violation:
        numbering, (value, limit, hour) = self._numbering, found
        bus = numbering.buses[numbering.conductor_bus[numbering.spans[element].start]]
        return Violation(kind, element.full_name, value, limit, hour, element, bus)
