"""The circuit as a tree of branches that grows from the first source."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from dssflow.model.core.element import CircuitElement, Connected

from .roles import buses_of, is_branch, is_pc, is_pd, is_source


@dataclass(eq=False)
class Branch:
    element: Connected
    parent: Branch | None = None
    entry: int = -1  # the terminal, from 0, by which the tree reached it
    level: int = 0
    children: list[Branch] = field(default_factory=list)
    shunts: list[Connected] = field(default_factory=list)
    closes_loop_with: Connected | None = None
    is_parallel: bool = False


class Tree:
    """Depth first; of the branches that leave one bus, the last defined comes first."""

    def __init__(self, elements: list[Any]) -> None:
        self._series = defaultdict[str, list[Connected]](list)
        self._shunts = defaultdict[str, list[Connected]](list)
        for belongs in (is_source, is_pc, is_pd):
            for element in filter(belongs, elements):
                self._attach(element, in_series=belongs is is_pd and is_branch(element))
        self.branches: list[Branch] = []
        self.reached: set[CircuitElement] = {elements[0]}
        waiting = [Branch(elements[0])]
        while waiting:
            branch = waiting.pop()
            self.branches.append(branch)
            for terminal, bus in enumerate(buses_of(branch.element)):
                if terminal != branch.entry:
                    self._grow(branch, bus)
            waiting += branch.children

    @property
    def loop_count(self) -> int:
        return sum(branch.closes_loop_with is not None for branch in self.branches) // 2

    def looped_pairs(self) -> list[Connected]:
        """As in OpenDSS, a pair is left out when the two already stand side by side."""
        found: list[Connected] = []
        neighbours: set[frozenset[Connected]] = set()
        for branch in self.branches:
            other = branch.closes_loop_with
            if other and frozenset((branch.element, other)) not in neighbours:
                found += branch.element, other
                neighbours.update(map(frozenset, pairwise(found[-3:])))
        return found

    def _attach(self, element: Connected, *, in_series: bool) -> None:
        buses = buses_of(element)
        if element.enabled and not in_series:
            self._shunts[buses[0]].append(element)
        elif element.enabled and _conducts(element):
            for bus in buses:
                self._series[bus].append(element)

    def _grow(self, branch: Branch, bus: str) -> None:
        fresh = [shunt for shunt in self._shunts[bus] if shunt not in self.reached]
        branch.shunts += fresh
        self.reached.update(fresh)
        for other in self._series[bus]:
            if other not in self.reached:
                self.reached.add(other)
                entry = buses_of(other).index(bus)
                branch.children.append(Branch(other, branch, entry, branch.level + 1))
            elif other is not branch.element and branch.level:
                branch.closes_loop_with = other
                are_lines = other.kind == branch.element.kind == "Line"
                branch.is_parallel |= are_lines and {*buses_of(other)} == {
                    *buses_of(branch.element)
                }


def _conducts(element: Connected) -> bool:
    """Whether each terminal has a closed phase."""
    return not element.opened or all(
        any(element.is_closed(terminal + 1, phase + 1) for phase in range(element.phases))
        for terminal in range(len(element.bus_specs()))
    )
