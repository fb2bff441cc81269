"""Solved voltages for one or more time steps, and the currents and powers that follow."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter, matmul
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import Admittance, Connected, Conversion, Delivery, Primitive
from dssflow.model.inverters.units import Units
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.injections.bank import Bank, Demand
from dssflow.solver.ybus.numbering import Numbering

from .network import Demands, Network, forced

Product = Callable[[Any, Phasors], Phasors]


class Frame:
    """Every array has the scenario, or time step, as its first axis. Y is the same in all,
    but for `taps`.

    Currents flow into elements, and powers are absorbed by them, in amperes and volt-amperes.
    """

    # Whether the branches' currents follow from the voltages.
    obeys_y = True

    def __init__(
        self,
        network: Network,
        voltages: Phasors,
        hours: Reals,
        demands: Demands,
        converged: Flags,
        *,
        is_direct: bool = False,
        iterations: Indices | None = None,
        product: Product = matmul,
    ) -> None:
        self.network = network
        self.numbering = network.numbering
        self.groups = network.groups
        self.ties = network.ties
        self.voltages = voltages  # ends with ground
        self.hours = hours
        self.demands = demands
        self.converged = converged
        self.is_direct = is_direct
        self.iterations = iterations  # of each step, when several were solved together
        # A sparse matrix times phasors [row, step]; fastest on a multiple of eight steps.
        self.product = product
        # A positive-sequence circuit stands for three phases.
        self.power_scale = 3.0 if network.model.options.cktmodel == "positive" else 1.0
        self._drawn: dict[Bank[Any], Phasors] = {}
        # The currents of the last iteration, for the banks that book energy by them.
        self.iterated: dict[Bank[Any], Phasors] = {}
        # Where controls acted from step to step: the rounds that each step took, the inverters'
        # state as [step, unit], and the taps [step, winding] of the transformers that moved.
        self.rounds: Indices | None = None
        self.units: dict[Bank[Any], Units] = {}
        self.taps: dict[TappedTransformer, Reals] = {}

    def __len__(self) -> int:
        return len(self.voltages)

    def rows(self, steps: slice) -> Frame:
        """Some of the steps. Ask before the network changes. It leaves out `units` and `taps`."""
        part = Frame(
            self.network,
            self.voltages[steps],
            self.hours[steps],
            {bank: demand.rows(steps) for bank, demand in self.demands.items()},
            self.converged[steps],
            is_direct=self.is_direct,
            iterations=None if self.iterations is None else self.iterations[steps],
            product=self.product,
        )
        part._drawn = {bank: amps[steps] for bank, amps in self._drawn.items()}
        part.iterated = {bank: amps[steps] for bank, amps in self.iterated.items()}
        return part

    @staticmethod
    def joined(frames: Sequence[Frame]) -> Frame:
        """Consecutive steps of compiled code, between which only taps changed."""

        def stacked(part: Callable[[Frame], Any]) -> Any:
            return np.concatenate([part(each) for each in frames])

        def by_bank(part: Callable[[Frame], Mapping[Bank[Any], Any]], get: Any = np.asarray) -> Any:
            return {
                bank: np.concatenate([get(part(each)[bank]) for each in frames])
                for bank in part(frames[0])
            }

        whole = copy.copy(frames[0])
        for name in ("currents", "powers", "tapped"):
            vars(whole).pop(name, None)
        for name in ("voltages", "hours", "converged", "iterations", "rounds"):
            setattr(whole, name, stacked(attrgetter(name)))
        whole.taps = {}
        powers = by_bank(attrgetter("demands"), attrgetter("value"))
        states = by_bank(attrgetter("units"), lambda units: units.records().view(np.uint8))
        whole.demands = {bank: Demand(power) for bank, power in powers.items()}
        whole.units = {bank: Units(records.view(Units.dtype)) for bank, records in states.items()}
        return whole.know(by_bank(attrgetter("_drawn")), by_bank(attrgetter("iterated")))

    def know(self, drawn: dict[Bank[Any], Phasors], iterated: dict[Bank[Any], Phasors]) -> Frame:
        """Take the currents that the load flow has worked out already."""
        self._drawn, self.iterated = drawn, iterated
        return self

    def drawing(self, bank: Bank[Any], amps: Phasors) -> Frame:
        """The same voltages, with other currents in one bank."""
        other = copy.copy(self)
        for name in ("currents", "powers"):
            vars(other).pop(name, None)
        return other.know({**self._drawn, bank: amps}, self.iterated)

    @cached_property
    def tapped(self) -> dict[Connected, Primitive]:
        """[step, conductor, conductor], for the transformers whose taps moved."""
        tables = self.network.tap_tables
        return {unit: tables[unit].scaled(taps) for unit, taps in self.taps.items()}

    def can_start(self, numbering: Numbering) -> bool:
        """Whether an iteration over these nodes can go on from the last voltages here."""
        is_finite = self.converged[-1] or np.isfinite(self.voltages[-1]).all()
        return bool(is_finite) and numbering.has_same_nodes(self.numbering)

    def drawn(self, bank: Bank[Any]) -> Phasors:
        """Current of each leg of a bank."""
        if bank not in self._drawn:
            volts = bank.across(self.voltages)
            as_stamped = self.is_direct and not bank.is_source
            demand = self.demands[bank]
            if as_stamped:
                amps = bank.stamped * volts + forced(bank, demand)
            else:
                amps = bank.drawn(volts, demand)
            self._drawn[bank] = amps * bank.closed
        return self._drawn[bank]

    def detach(self) -> None:
        """Work out what depends on the banks, so that later edits leave this frame as it is."""
        if len(self._drawn) < len(self.demands):
            with np.errstate(all="ignore"):
                for bank in self.demands:
                    self.drawn(bank)

    def element_voltages(self, element: Connected) -> Phasors:
        """[scenario, conductor], to ground. A disabled element reads zero."""
        if element not in self.numbering.spans:
            return np.zeros((len(self), element.conductors() * len(element.bus_specs())), complex)
        return self.voltages[:, self.numbering.nodes_of(element)]

    def element_currents(self, element: Connected) -> Phasors:
        volts = self.element_voltages(element)
        amps = np.zeros_like(volts)
        if element not in self.numbering.spans:
            return amps
        if self.ties and element in self.ties.elements:
            return self.currents[:, self.numbering.spans[element]]
        if element in self.taps:
            return np.asarray(np.einsum("sij,sj->si", self.tapped[element].total, volts))
        if isinstance(element, Admittance):
            group, row = self.network.places[element]
            amps += volts @ self.groups[group].total[row].T
        if isinstance(element, Conversion):
            bank = self.network.banks[type(element)]
            row, start = bank.index[element], self.numbering.spans[element].start
            for leg in range(bank.first_leg[row], bank.first_leg[row + 1]):
                for conductor, sign in zip(bank.conductors[leg], (1, -1), strict=True):
                    if conductor >= 0:
                        amps[:, conductor - start] += sign * self.drawn(bank)[:, leg]
        return amps

    def element_powers(self, element: Connected) -> Phasors:
        powers = self.element_voltages(element) * self.element_currents(element).conj()
        return powers * self.power_scale

    @cached_property
    def currents(self) -> Phasors:
        """Every conductor of every element; `numbering.spans` says where each element's are."""
        amps = self._branch_currents()
        for bank in self.demands:
            np.add.at(amps.T, bank.conductors[:, 0], self.drawn(bank).T)
            np.subtract.at(amps.T, bank.conductors[:, 1], self.drawn(bank).T)
        amps = amps[:, :-1]
        return amps + self.ties.currents(amps) if self.ties else amps

    def _branch_currents(self) -> Phasors:
        """What the primitive admittances draw. The last column stands for no conductor."""
        amps = np.zeros((len(self), len(self.numbering.conductor_node) + 1), complex)
        for group in self.groups:
            volts = self.voltages[:, group.nodes].transpose(1, 2, 0)
            amps[:, group.conductors] = (group.total @ volts).transpose(2, 0, 1)
        for unit in self.taps:
            amps[:, self.numbering.spans[unit]] = self.element_currents(unit)
        return amps

    @cached_property
    def powers(self) -> Phasors:
        volts = self.voltages[:, self.numbering.conductor_node]
        return volts * self.currents.conj() * self.power_scale

    def losses(self) -> Phasors:
        """Of all delivery elements but shunt capacitors and reactors."""
        total = np.zeros(len(self), complex)
        for group in self.groups:
            counted = [isinstance(each, Delivery) and not each.is_shunt for each in group.elements]
            total += self.powers[:, group.conductors[counted]].sum(axis=(1, 2))
        return total

    def source_power(self) -> Phasors:
        """What the sources deliver at their first terminals."""
        total = np.zeros(len(self), complex)
        for bank in self.demands:
            for source in bank.elements if bank.is_source else ():
                total -= self.element_powers(source)[:, : source.conductors()].sum(axis=1)
        return total
