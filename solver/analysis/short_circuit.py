"""The network as each bus sees it, and the currents and voltages of a fault there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.selected_inverse import impedances


class Thevenin(NamedTuple):
    """The equivalents of some buses that have equally many nodes. Currents flow into the fault."""

    buses: Indices
    nodes: Indices  # [bus, node]
    volts: Phasors  # [bus, node], before the fault
    z: Phasors  # [bus, node, node]

    def all_to_ground(self, ohms: float = 0.0) -> Phasors:
        """Amperes [bus, node], with every node grounded at once."""
        y = admittance(self.z + ohms * np.eye(self.z.shape[1]))
        return np.asarray(np.einsum("bij,bj->bi", y, self.volts))

    def one_to_ground(self, ohms: float = 0.0) -> tuple[Phasors, Phasors]:
        """With each node grounded in turn: amperes [bus, fault] and volts [bus, fault, node]."""
        return self._through(np.eye(self.z.shape[1]), ohms)

    def between(self, ones: Indices, others: Indices, ohms: float = 0.0) -> tuple[Phasors, Phasors]:
        """The same with each of some pairs of nodes joined in turn."""
        unit = np.eye(self.z.shape[1])
        return self._through(unit[ones] - unit[others], ohms)

    def _through(self, paths: Reals, ohms: float) -> tuple[Phasors, Phasors]:
        """`paths` is [fault, node]: 1 where the current leaves the bus, and -1 where it returns."""
        drops = np.einsum("bij,fj->bfi", self.z, paths)
        amps = self.volts @ paths.T / ((drops * paths).sum(axis=2) + ohms)
        return amps, self.volts[:, None] - drops * amps[:, :, None]


class FaultLevels:
    """What a fault study found. Later edits leave it as it is."""

    def __init__(self, before: Frame) -> None:
        self.before = before  # the open-circuit solution
        self.left: Frame | None = None  # what a study in OpenDSS's manner leaves as the solution
        self.numbering = numbering = before.numbering
        network, starts, bus = before.network, numbering.bus_start, numbering.node_bus
        widths = np.diff(starts)[bus]
        # Z[i, j], for two nodes of one bus, is at _offsets[i] + j.
        self._offsets = np.cumsum(widths) - widths - starts[bus]
        rows = np.arange(numbering.size).repeat(widths)
        columns = np.arange(len(rows)) - self._offsets[rows]
        self.dead = network.factor.dead
        self._z = impedances(network.matrix(), self.dead, network.ties, rows, columns)

    def at(self, bus: str) -> Thevenin:
        index = self.numbering.bus(bus)
        return self._equivalents(np.array([index]), self.numbering.bus_nodes(bus)[None])

    def by_size(self, among: Flags | None = None) -> Iterator[Thevenin]:
        """Every bus, seen from all its nodes or only from some."""
        nodes = np.arange(self.numbering.size) if among is None else np.flatnonzero(among)
        bus = self.numbering.node_bus[nodes]
        counts = np.bincount(bus)
        for count in np.unique(counts[bus]).tolist():
            chosen = nodes[counts[bus] == count].reshape(-1, count)
            yield self._equivalents(np.flatnonzero(counts == count), chosen)

    def of_buses(
        self, figures: Callable[[Thevenin], list[Reals]], among: Flags | None = None
    ) -> Reals:
        """[figure, bus], in the circuit's order; NaN at a bus without nodes."""
        parts = [(each.buses, figures(each)) for each in self.by_size(among)]
        table = np.full((len(parts[0][1]), len(self.numbering.buses)), np.nan)
        for buses, values in parts:
            table[:, buses] = values
        return table

    def _equivalents(self, buses: Indices, nodes: Indices) -> Thevenin:
        z = self._z[self._offsets[nodes][:, :, None] + nodes[:, None, :]]
        return Thevenin(buses, nodes, self.before.voltages[-1, nodes], z)


def bus_impedance(network: Network, nodes: Indices) -> Phasors:
    """The block of Z at a few nodes, by a solve for each."""
    return responses(network, nodes)[:, nodes].T


def responses(network: Network, nodes: Indices) -> Phasors:
    """[injection, node]: the voltages of one ampere into each of these nodes."""
    unit = np.zeros((len(nodes), network.numbering.size), complex)
    unit[np.arange(len(nodes)), nodes] = 1.0
    return network.factor.solve(unit) if len(nodes) else unit


def admittance(z: Phasors) -> Phasors:
    """The inverse of each matrix. An ideal regulator can leave one singular."""
    try:
        return np.asarray(np.linalg.inv(z), complex)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(z), complex)


def sequence_impedances(z: Phasors) -> tuple[Phasors, Phasors]:
    """Z1 and Z0 of each matrix, from its mean self and mean mutual impedance."""
    above = np.triu_indices(z.shape[-1], 1)
    own = z.diagonal(axis1=-2, axis2=-1).mean(axis=-1)
    mutual = z[..., above[0], above[1]].sum(axis=-1) / max(len(above[0]), 1)
    return own - mutual, own + 2.0 * mutual
