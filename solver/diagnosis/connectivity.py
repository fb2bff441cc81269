"""Which nodes a source reaches, conductor by conductor, and why it does not reach the others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dssflow.model.core.arrays import Flags, Indices
from dssflow.model.core.element import Connected, Conversion, Delivery
from dssflow.model.core.errors import suggest
from dssflow.model.electronics.upfc import UPFC
from dssflow.model.gic.induced import Induced
from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.shunts.fault import Fault
from dssflow.model.shunts.reactor import Reactor
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND

from .findings import Finding, about, listed

_MOST_SUGGESTIONS = 20
_IN_SERIES = Delivery, UPFC, Induced


class Connectivity:
    """Follows wires and coils. The pattern of Y would not do: coupling is no path."""

    def __init__(self, network: Network) -> None:
        self.network, self.numbering = network, network.numbering
        size = self.numbering.size
        wires = np.array([pair for each in self.numbering.spans for pair in self._wires(each)], int)
        wires = wires.reshape(-1, 2)
        to_ground = (wires == GROUND).any(axis=1)
        # Nodes that are joined by wire share a section.
        self.section = _components(wires[~to_ground], size)
        earthed = wires[to_ground].max(axis=1)
        self._is_earthed = np.isin(self.section, self.section[earthed[earthed != GROUND]])
        self.is_reached = self._reach()
        self.is_neutral: Flags = (self.numbering.node_number > 3) | (
            self._is_earthed & ~self.is_reached
        )

    @cached_property
    def is_grounded(self) -> Flags:
        """Nodes that are meant to lie near ground, as a neutral of any number is."""
        numbering, earthed, faulted = self.numbering, list[int](), list[int]()
        for element in numbering.spans:
            if isinstance(element, Fault):
                faulted += numbering.nodes_of(element).tolist()
            elif not (isinstance(element, Reactor) and element.phases > 1):
                earthed += [max(pair) for pair in self._wires(element) if GROUND in pair]
        sections = np.append(self.section, -1)
        return np.isin(self.section, np.setdiff1d(sections[earthed], sections[faulted]))

    def _wires(self, element: Connected) -> Iterator[tuple[int, int]]:
        is_series = isinstance(element, _IN_SERIES) and not isinstance(element, Transformer)
        if not is_series or (isinstance(element, Capacitor) and element.is_shunt):
            return
        nodes, width = self.numbering.nodes_of(element).tolist(), element.conductors()
        for far in range(width, len(nodes)):
            if far % width < element.phases and element.opened.isdisjoint((far % width, far)):
                yield nodes[far % width], nodes[far]

    def _reach(self) -> Flags:
        is_return = self._is_earthed | (self.numbering.node_number > 3)
        section, returns = self.section.tolist(), is_return.tolist()
        # A coil whose line ends are all reached reaches the other coils of its phase.
        waiting = defaultdict[int, list[tuple[set[int], set[int]]]](list)
        for unit in self.network.model.enabled(Transformer):
            for coils in self._coils(unit):
                ends = [section[node] for coil in coils for node in coil if not returns[node]]
                if len(set(ends)) < len(ends) and self.is_autotransformer(unit):
                    for end in ends:
                        waiting[end].append(({end}, set(ends)))
                for coil in coils:
                    others = {section[node] for each in coils if each is not coil for node in each}
                    lines = [node for node in coil if not returns[node]] or coil[:1]
                    for node in lines:
                        waiting[section[node]].append(({section[each] for each in lines}, others))
        reached = {section[node] for node in self.network.source_nodes}
        frontier = list(reached)
        while frontier:
            for needed, others in waiting[frontier.pop()]:
                if needed <= reached:
                    frontier += others - reached
                    reached |= others
        return np.isin(self.section, list(reached))

    def is_autotransformer(self, unit: Transformer) -> bool:
        """Whether a wire joins its first two windings, so that they are in series."""
        terminals = self.numbering.nodes_of(unit).reshape(unit.windings, -1)[:2].tolist()
        first, second = ({self.section[n] for n in nodes if n != GROUND} for nodes in terminals)
        return not (first.isdisjoint(second) or unit.is_step_regulator)

    def _coils(self, unit: Transformer) -> Iterator[list[list[int]]]:
        """For each phase, the nodes of each closed coil, but for ground and a star point."""
        nodes, width = self.numbering.nodes_of(unit).tolist(), unit.conductors()
        ends = [unit.coil_ends(winding + 1) for winding in range(unit.windings)]
        for phase in range(unit.phases):
            coils = []
            for winding, conn in enumerate(unit.conns):
                conductors = [winding * width + end for end in ends[winding][phase]]
                if unit.opened.isdisjoint(conductors):
                    lines = conductors[:1] if conn == "wye" and unit.phases > 1 else conductors
                    coils.append([nodes[each] for each in lines if nodes[each] != GROUND])
            yield coils

    def findings(self) -> Iterator[Finding]:
        numbering = self.numbering
        if not len(self.network.source_nodes):
            yield Finding("island", "the circuit has no source", "enable Vsource.source")
            return
        users = defaultdict[int, list[Connected]](list)
        for element in numbering.spans:
            for node in numbering.nodes_of(element).tolist():
                if node != GROUND and not self.is_reached[node]:
                    users[node].append(element)
        starved = [node for node in sorted(users) if self._needs_supply(node, users[node])]
        has_supply = np.isin(numbering.node_bus, numbering.node_bus[self.is_reached])
        together = defaultdict[Connected, list[int]](list)
        for node in starved:
            if has_supply[node] and not any(map(_is_branch, users[node])):
                for element in dict.fromkeys(users[node]):
                    together[element].append(node)
        yield from (self._lacking(element, nodes) for element, nodes in together.items())
        explained = {node for nodes in together.values() for node in nodes}
        groups = self._grouped([node for node in starved if node not in explained], users)
        for count, nodes in enumerate(groups):
            elements = list(dict.fromkeys(each for node in nodes for each in users[node]))
            yield from self._cut_off(nodes, elements, has_supply, count < _MOST_SUGGESTIONS)

    def _needs_supply(self, node: int, users: list[Connected]) -> bool:
        if not self.is_neutral[node]:
            return True
        is_loose_end = len(users) == 1 and users[0].phases == 1 and not _is_branch(users[0])
        return is_loose_end or (
            not self._is_earthed[node]
            and any(
                isinstance(each, Conversion)
                and node in self.numbering.nodes_of(each)[: each.phases]
                for each in users
            )
        )

    def _grouped(self, nodes: list[int], users: dict[int, list[Connected]]) -> list[list[int]]:
        """Nodes that share an element are cut off for one reason."""
        first: dict[Connected, int] = {}
        pairs = [(node, first.setdefault(each, node)) for node in nodes for each in users[node]]
        label = _components(np.array(pairs, int).reshape(-1, 2), self.numbering.size)
        groups = defaultdict[int, list[int]](list)
        for node in nodes:
            groups[label[node]].append(node)
        return list(groups.values())

    def _lacking(self, element: Connected, nodes: list[int]) -> Finding:
        numbering = self.numbering
        bus = numbering.buses[numbering.node_bus[nodes[0]]]
        present = [node for node in numbering.bus_nodes(bus) if self.is_reached[node]]
        return about(
            element,
            "missing-phase",
            f"it is connected to {self._named(nodes)}, but bus {bus} is supplied only on "
            f"{self._named(present)}",
            "correct its Bus1 or Phases, or bring that phase to the bus",
        )

    def _cut_off(
        self, nodes: list[int], elements: list[Connected], has_supply: Flags, suggesting: bool
    ) -> Iterator[Finding]:
        numbering = self.numbering
        buses = list(dict.fromkeys(numbering.buses[bus] for bus in numbering.node_bus[nodes]))
        served = [each.full_name for each in elements if isinstance(each, Conversion)]
        switches = [f"Close {each.full_name}" for each in elements if each.opened]
        switches += [f"Enable {each.full_name}" for each in self._disabled_at(set(buses))]
        if switches and not served:
            return
        loss = f", which leaves {listed(served)} without supply" if served else ""
        fix = f"if that is not meant: {switches[0]}" if switches else ""
        if has_supply[nodes].any():
            message = f"no conductor leads from a source to {self._named(nodes)}{loss}"
            fix = fix or "check its Phases and node numbers against those of the line that feeds it"
            yield about(elements[0], "no-path", message, fix)
            return
        if suggesting and not fix:
            fed = [numbering.buses[bus] for bus in np.unique(numbering.node_bus[self.is_reached])]
            guess = suggest(buses[0], fed)
            fix = guess and f"connect it, or if '{buses[0]}' is misspelt, {guess}"
        where = f"bus {buses[0]} is" if len(buses) == 1 else f"buses {listed(buses)} are"
        message = f"{where} an island with no path to a source{loss}"
        yield about(elements[0], "island", message, fix or "connect it, or check the bus names")

    def _disabled_at(self, buses: set[str]) -> list[Connected]:
        return [
            each
            for each in self._disabled
            if any(spec.partition(".")[0] in buses for spec in each.bus_specs())
        ]

    @cached_property
    def _disabled(self) -> list[Connected]:
        every = self.network.model.circuit_elements
        return [e for e in every if isinstance(e, Connected) and not e.enabled and _is_branch(e)]

    def _named(self, nodes: list[int]) -> str:
        return listed(self.numbering.names[node] for node in nodes)


def _is_branch(element: Connected) -> bool:
    return isinstance(element, Delivery) and not element.is_shunt


def _components(pairs: Indices, size: int) -> Indices:
    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)
