"""Measure many terminals at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.element import Admittance, Connected, Conversion
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Group

from .frame import Frame
from .network import Network


class Transducers:
    """Readings are [scenario, terminal, conductor], padded with zeros to the widest terminal."""

    def __init__(self, network: Network, terminals: Sequence[tuple[Connected, int]]) -> None:
        self._terminals = [
            (element, slice((terminal - 1) * element.conductors(), terminal * element.conductors()))
            for element, terminal in terminals
        ]
        wiring = [network.numbering.nodes_of(element) for element, _ in terminals]
        width = max(element.conductors() for element, _ in terminals)
        self.nodes: Indices = np.full((len(terminals), width), GROUND, np.intp)
        self._element_nodes = np.full((len(terminals), max(map(len, wiring))), GROUND, np.intp)
        for row, (nodes, (_, own)) in enumerate(zip(wiring, self._terminals, strict=True)):
            self.nodes[row, : len(nodes[own])] = nodes[own]
            self._element_nodes[row, : len(nodes)] = nodes
        self._injecting = [
            row for row, (element, _) in enumerate(terminals) if isinstance(element, Conversion)
        ]
        # The terminals in each group: the row here, the row there, and the conductors.
        self._members = defaultdict[int, list[tuple[int, int, slice]]](list)
        for row, (element, own) in enumerate(self._terminals):
            if isinstance(element, Admittance) and element in network.places:
                group, place = network.places[element]
                self._members[group].append((row, place, own))
        self._groups: tuple[Group, ...] = ()
        self._y = np.zeros((len(terminals), width, self._element_nodes.shape[1]), complex)

    def voltages(self, frame: Frame) -> Phasors:
        return frame.voltages.take(self.nodes, axis=1)

    def currents(self, frame: Frame) -> Phasors:
        if frame.groups is not self._groups:
            self._read_admittances(frame)
        volts = frame.voltages.take(self._element_nodes, axis=1)
        amps = (self._y @ volts.transpose(1, 2, 0)).transpose(2, 0, 1)
        indirect = self._injecting if frame.obeys_y else list(range(len(self._terminals)))
        if frame.ties or frame.taps:
            tied = frame.ties.elements if frame.ties else frame.taps
            indirect = indirect + [
                row for row, (element, _) in enumerate(self._terminals) if element in tied
            ]
        for row in indirect:
            element, own = self._terminals[row]
            amps[:, row, : element.conductors()] = frame.element_currents(element)[:, own]
        return amps

    def powers(self, frame: Frame) -> Phasors:
        """Volt-amperes [scenario, terminal] into each terminal."""
        each = self.voltages(frame) * self.currents(frame).conj()
        return np.asarray(each.sum(axis=2) * frame.power_scale)

    def _read_admittances(self, frame: Frame) -> None:
        for index, members in self._members.items():
            group = frame.groups[index]
            if not self._groups or group is not self._groups[index]:
                for row, place, own in members:
                    y = group.total[place, own]
                    self._y[row, : len(y), : y.shape[1]] = y
        self._groups = frame.groups
