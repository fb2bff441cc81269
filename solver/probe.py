"""Measure many terminals at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Indices, Phasors
from ..model.element import Admittance, Connected, Conversion
from .frame import Frame
from .network import Network
from .numbering import GROUND
from .stamps import Group


class Probe:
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
        self._groups: tuple[Group, ...] | None = None
        self._y = np.zeros((len(terminals), width, self._element_nodes.shape[1]), complex)

    def voltages(self, frame: Frame) -> Phasors:
        return frame.voltages[:, self.nodes]

    def currents(self, frame: Frame) -> Phasors:
        if frame.groups is not self._groups:
            self._read_admittances(frame)
        volts = frame.voltages[:, self._element_nodes].transpose(1, 2, 0)
        amps = (self._y @ volts).transpose(2, 0, 1)
        for row in self._injecting:
            element, own = self._terminals[row]
            amps[:, row, : element.conductors()] = frame.element_currents(element)[:, own]
        return amps

    def powers(self, frame: Frame) -> Phasors:
        """Volt-amperes [scenario, terminal] into each terminal."""
        each = self.voltages(frame) * self.currents(frame).conj()
        return np.asarray(each.sum(axis=2) * frame.power_scale)

    def _read_admittances(self, frame: Frame) -> None:
        self._groups = frame.groups
        for row, (element, own) in enumerate(self._terminals):
            if isinstance(element, Admittance) and element in frame.network.places:
                group, place = frame.network.places[element]
                y = frame.groups[group].total[place, own]
                self._y[row, : y.shape[0], : y.shape[1]] = y
