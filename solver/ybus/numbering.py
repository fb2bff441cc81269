"""Give every bus and node its number, in the order in which OpenDSS lists them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.control import Watcher
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import UnknownNameError, suggest
from dssflow.model.core.limits import MAX_NODE_NUMBER
from dssflow.model.core.names import fold

# Voltage arrays end with one extra entry, always zero, so this index reads as ground.
GROUND = -1
_BUS_STRIDE = MAX_NODE_NUMBER + 1


class Numbering:
    """Buses in order of first mention, and within a bus its nodes likewise.

    The conductors of all elements lie in one flat sequence, element by element.
    """

    def __init__(self, elements: Iterable[CircuitElement]) -> None:
        self.bus_index: dict[str, int] = {}
        self.spans: dict[Connected, slice] = {}
        bus_index, patterns = self.bus_index, dict[tuple[str, int, int], list[int]]()
        buses: list[int] = []
        widths: list[int] = []
        places: list[int] = []
        numbers: list[int] = []
        for element in elements:
            if isinstance(element, Connected):
                specs, phases, width = element.bus_specs(), element.phases, element.conductors()
                self.spans[element] = slice(len(numbers), len(numbers) + width * len(specs))
            elif isinstance(element, Watcher) and element.remote_bus():
                specs, phases, width = (element.remote_bus(),), 1, 2
            else:
                continue
            for spec in specs:
                bus, _, suffix = spec.partition(".")
                pattern = patterns.get((suffix, phases, width))
                if pattern is None or not bus:
                    pattern = node_numbers(spec, phases, width, element)
                    patterns[suffix, phases, width] = pattern
                buses.append(bus_index.setdefault(bus, len(bus_index)))
                widths.append(width)
                places.append(element.place)
                numbers += pattern
        self.buses = list(bus_index)
        self.conductor_bus: Indices = np.repeat(np.array(buses, np.intp), widths)
        self.conductor_number: Indices = np.array(numbers, np.intp)
        self._number_nodes(np.repeat(np.array(places, np.intp), widths))
        # The place of the element that first mentions each bus.
        self._bus_founder: Indices = np.array(places, np.intp)[
            np.unique(buses, return_index=True)[1]
        ]
        self._unused = 0  # conductors left in the sequence by elements that moved or went

    def _number_nodes(self, conductor_place: Indices) -> None:
        live = np.flatnonzero(self.conductor_number)
        keys = self.conductor_bus[live] * _BUS_STRIDE + self.conductor_number[live]
        unique, first_use, which = np.unique(keys, return_index=True, return_inverse=True)
        order = np.lexsort((first_use, unique // _BUS_STRIDE))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))

        self.size = len(order)
        self.node_bus: Indices = unique[order] // _BUS_STRIDE
        self.node_number: Indices = unique[order] % _BUS_STRIDE
        self.conductor_node: Indices = np.full(len(self.conductor_number), GROUND, np.intp)
        self.conductor_node[live] = rank[which]
        # The nodes of bus b are those from bus_start[b] up to bus_start[b + 1].
        self.bus_start: Indices = np.searchsorted(self.node_bus, np.arange(len(self.buses) + 1))
        # The rows of OpenDSS's own Y matrix, which follow first mention alone.
        self.y_order: Indices = np.argsort(first_use[order])
        self._node_founder: Indices = conductor_place[live[first_use[order]]]

    def rewired(self, moved: Sequence[Connected]) -> Numbering | None:
        """The numbering after these elements came, moved or went, if every node keeps its number.

        It does if none of them was, or now is, the first to mention a bus or a node.
        """
        spans, added = dict(self.spans), list[tuple[int, int, int]]()
        unused, is_in_order = self._unused, True
        for element in moved:
            if span := spans.get(element):
                nodes, buses = self.conductor_node[span], self.conductor_bus[span]
                founders = (*self._node_founder[nodes[nodes != GROUND]], *self._bus_founder[buses])
                if element.place in founders:
                    return None
                unused += len(nodes)
            if not element.enabled:
                spans.pop(element, None)
                continue
            if (conductors := self._on_known_nodes(element)) is None:
                return None
            is_in_order &= bool(span) or next(reversed(spans)).place < element.place
            start = len(self.conductor_node) + len(added)
            spans[element] = slice(start, start + len(conductors))
            added += conductors
        if 2 * unused > len(self.conductor_node):
            return None
        new, columns = copy.copy(self), np.array(added, np.intp).reshape(-1, 3).T
        new.spans = (
            spans if is_in_order else dict(sorted(spans.items(), key=lambda item: item[0].place))
        )
        new._unused = unused
        new.conductor_bus = np.concatenate([self.conductor_bus, columns[0]])
        new.conductor_number = np.concatenate([self.conductor_number, columns[1]])
        new.conductor_node = np.concatenate([self.conductor_node, columns[2]])
        return new

    def _on_known_nodes(self, element: Connected) -> list[tuple[int, int, int]] | None:
        """The bus, number and node of each conductor, if earlier elements mention them all."""
        conductors = []
        for spec in element.bus_specs():
            bus = self.bus_index.get(spec.partition(".")[0])
            if bus is None or self._bus_founder[bus] > element.place:
                return None
            own = range(self.bus_start[bus], self.bus_start[bus + 1])
            known = {self.node_number[n]: n for n in own if self._node_founder[n] < element.place}
            known[0] = GROUND
            for number in node_numbers(spec, element.phases, element.conductors(), element):
                if number not in known:
                    return None
                conductors.append((bus, number, known[number]))
        return conductors

    def has_same_nodes(self, other: Numbering) -> bool:
        return self.node_bus is other.node_bus or self.names == other.names

    @cached_property
    def names(self) -> tuple[str, ...]:
        pairs = zip(self.node_bus.tolist(), self.node_number.tolist(), strict=True)
        return tuple([f"{self.buses[bus]}.{number}" for bus, number in pairs])

    @cached_property
    def _node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def nodes_of(self, element: Connected) -> Indices:
        """The node of each conductor; empty for a disabled element."""
        return self.conductor_node[self.spans.get(element, slice(0))]

    def bus(self, name: str) -> int:
        found = self.bus_index.get(fold(name).partition(".")[0])
        if found is None:
            raise UnknownNameError(f"there is no bus '{name}'", hint=suggest(name, self.buses))
        return found

    def bus_nodes(self, name: str) -> Indices:
        bus = self.bus(name)
        return np.arange(self.bus_start[bus], self.bus_start[bus + 1])

    def node(self, name: str) -> int:
        """The index of "bus.1". Node 0 of any bus is GROUND."""
        found = GROUND if name.endswith(".0") else self._node_index.get(fold(name))
        if found is None:
            raise UnknownNameError(f"there is no node '{name}'", hint=suggest(name, self.names))
        return found

    def base_volts(self, kv_bases: dict[str, float]) -> Reals:
        """Line-to-neutral base of each node; 0 where its bus has none."""
        return np.array([1000.0 * kv_bases.get(bus, 0.0) for bus in self.buses]).take(self.node_bus)


def node_numbers(spec: str, phases: int, conductors: int, owner: CircuitElement) -> list[int]:
    """The node of each conductor of "bus.1.2". Unnamed phases keep their place; the rest ground."""
    bus, *parts = spec.split(".")
    given = parts[: parts.index("")] if "" in parts else parts
    try:
        listed = [int(part) for part in given]
    except ValueError:
        listed = [-1]
    if not bus or not all(0 <= number <= MAX_NODE_NUMBER for number in listed):
        raise owner.invalid(
            f"'{spec}' is not a bus name followed by node numbers",
            f"write it as name.1.2.3, with numbers from 0 to {MAX_NODE_NUMBER}",
        )
    defaults = [*range(1, phases + 1), *[0] * (conductors - phases)]
    return (listed + defaults[len(listed) :])[:conductors]
