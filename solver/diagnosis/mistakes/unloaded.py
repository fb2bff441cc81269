"""The circuit as its ratings describe it: voltages at no load, and which branch feeds each bus."""

from __future__ import annotations

import copy
from collections import defaultdict
from dataclasses import replace

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Admittance, Connected, Delivery, Primitive
from dssflow.model.core.units import SQRT3
from dssflow.model.power.vsource import Vsource
from dssflow.model.shunts.fault import Fault
from dssflow.model.shunts.reactor import Reactor
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.diagnosis.connectivity import Connectivity
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.bank import Demand
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Group, primitives


class Unloaded:
    """Where there are loops, a bus counts as fed along the fewest branches."""

    def __init__(self, connectivity: Connectivity) -> None:
        self.connectivity = connectivity
        self.network, self.numbering = connectivity.network, connectivity.numbering
        self.voltages = _no_load_voltages(self.network)  # ends with ground
        self.is_phase = connectivity.is_reached & ~connectivity.is_neutral
        self.order: list[int] = []  # the buses, each after the one that feeds it
        self.parent: dict[int, int] = {}
        self.feeding: dict[int, list[Admittance]] = {}
        self.is_radial = True
        self._trace()

    def buses_of(self, element: Connected) -> list[int]:
        """One for each terminal."""
        span = self.numbering.spans[element]
        buses: list[int] = self.numbering.conductor_bus[span][:: element.conductors()].tolist()
        return buses

    def _trace(self) -> None:
        links = defaultdict[int, list[tuple[int, Admittance]]](list)
        for element in self.numbering.spans:
            if isinstance(element, Vsource):
                self._feed(self.buses_of(element)[0], GROUND, element)
            elif isinstance(element, Delivery) and not isinstance(element, Fault):
                buses = self.buses_of(element)
                ends = {bus for n, bus in enumerate(buses, 1) if not _is_open(element, n)}
                for near in ends:
                    links[near] += [(far, element) for far in ends if far != near]
        for near in self.order:
            for far, element in links[near]:
                self._feed(far, near, element)

    def _feed(self, bus: int, parent: int, element: Admittance) -> None:
        if bus not in self.parent:
            self.parent[bus], self.feeding[bus] = parent, []
            self.order.append(bus)
        if self.parent[bus] == parent:
            self.feeding[bus].append(element)
        elif element not in self.feeding.get(parent, ()):
            self.is_radial = False

    def levels(self, bus: int) -> list[float]:
        """What its line-to-neutral volts may be taken for, the likeliest first.

        Two lines are 120 degrees apart or, on a centre-tapped secondary, 180.
        """
        nodes = np.arange(*self.numbering.bus_start[bus : bus + 2])
        volts = self.voltages[nodes[self.is_phase[nodes]]]
        if not len(volts):
            return []
        to_ground, between = float(np.abs(volts).max()), float(np.abs(volts - volts[0]).max())
        if len(volts) > 2:
            return [between / SQRT3, to_ground]
        return [to_ground, between / SQRT3, between / 2.0]

    def strength(self, bus: int) -> float:
        """About the short-circuit volt-amperes at a bus, if all before its branches were stiff."""
        total = 0.0
        for element in self.feeding[bus]:
            group, row = self.network.places[element]
            admittance: Reals = np.abs(self.network.groups[group].series[row].diagonal())
            is_here = self.numbering.conductor_bus[self.numbering.spans[element]] == bus
            volts = np.abs(self.voltages[self.numbering.nodes_of(element)])
            total += float((admittance * volts**2)[is_here].sum())
        return total


def _is_open(element: Connected, terminal: int) -> bool:
    phases = range(1, element.phases + 1)
    return bool(element.opened) and not any(element.is_closed(terminal, n) for n in phases)


def _grounds_neutrals(group: Group) -> bool:
    return isinstance(first := group.elements[0], Reactor) and first.phases == 1


def _no_load_voltages(network: Network) -> Phasors:
    """With no fault, and every regulator's tap at 1."""
    model, plain, groups = network.model, copy.copy(network), list(network.groups)
    for unit in {control.unit for control in model.enabled(RegControl)} & network.places.keys():
        neutral, (group, row) = copy.copy(unit), network.places[unit]
        neutral.taps = (1.0,) * unit.windings
        total, series = primitives([neutral], model.options)
        groups[group] = groups[group].with_rows({row: Primitive(total[0], series[0])})
    plain.groups = tuple(
        replace(group, series=group.total) if _grounds_neutrals(group) else group
        for group in groups
        if not isinstance(group.elements[0], Fault)
    )
    # With nothing to take it, a current source would give any voltage at all.
    demands = {
        bank: demand if bank.kind is Vsource else Demand(0.0 * demand.value)
        for bank, demand in network.demands(np.array([model.options.hours])).items()
    }
    voltages: Phasors = plain.no_load_voltages(demands)[0]
    return voltages
