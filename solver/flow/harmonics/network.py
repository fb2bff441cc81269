"""The compiled network at one frequency, and its solution there."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Admittance, Connected, Conversion
from dssflow.model.core.errors import UnsupportedError
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.injections.bank import Bank
from dssflow.solver.ybus.factor import Factor
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Group, Stamp, leg_stamp

from .equivalents import Equivalents, Norton
from .factoring import Factoring


class HarmonicNetwork(Network):
    """A view of the network of the load flow, with other admittances. It is never edited."""

    def __init__(self, base: Network, groups: tuple[Group, ...], factoring: Factoring) -> None:
        vars(self).update(vars(base))
        vars(self).pop("base_volts", None)
        self._base, self.groups, self._factor = base, groups, None
        self._factoring = factoring
        self.nortons: dict[Equivalents, Norton] = {}

    @property
    def base_volts(self) -> Reals:
        return self._base.base_volts

    def restamp(self, bank: Bank[Any], rows: list[int] | None = None) -> None:
        self._base.restamp(bank, rows)

    def leg_stamps(self) -> list[Stamp]:
        return [
            leg_stamp(each.ends[:, 0], each.ends[:, 1], y) for each, (y, _) in self.nortons.items()
        ]

    def legs_of(self, element: Conversion) -> tuple[Indices, Phasors]:
        """The conductors [leg, 2] and the admittance of one element's legs."""
        each = next(each for each in self.nortons if element in each.bank.index)
        own = each.owner == each.bank.index[element]
        return each.conductors[own], self.nortons[each].y[own]

    def injected(self, *, sources: bool | None = None) -> Phasors:
        """Amperes into each node, and last into ground: of the sources, of the rest, or of all."""
        amps = np.zeros(self.numbering.size + 1, complex)
        for each, norton in self.nortons.items():
            if sources in (None, each.bank.is_source):
                np.subtract.at(amps, each.ends[:, 0], norton.amps)
                np.add.at(amps, each.ends[:, 1], norton.amps)
        return amps

    @property
    def factor(self) -> Factor:
        if self._factor is None:
            stamps, amps = [*self.branch_stamps(), *self.leg_stamps()], self.injected()[:GROUND]
            self._factor = self._factoring.factor(stamps, self.source_nodes, amps, self.ties)
        return self._factor

    def solution(self) -> Phasors:
        """Volts at each node, and last at ground. The factors, which are large, are not kept."""
        volts, self._factor = self.factor.solve(self.injected()[None, :GROUND])[0], None
        return np.append(volts, 0.0)

    def demands(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise UnsupportedError(
            "this needs a load flow, and is not supported in a harmonic mode",
            hint="Set Mode=snap first",
        )

    voltages_for = no_load_voltages = restamp_all = demands


class HarmonicFrame(Frame):
    """One frequency. As in OpenDSS, a load's current is that of its source alone."""

    network: HarmonicNetwork

    def __init__(
        self,
        network: HarmonicNetwork,
        voltages: Phasors,
        demands: Demands,
        reported: dict[Equivalents, Phasors],
    ) -> None:
        options, is_finite = network.model.options, np.array([np.isfinite(voltages).all()])
        super().__init__(network, voltages[None], np.array([options.hours]), demands, is_finite)
        self.frequency, self._reported = options.frequency, reported
        self._drawn = {
            each.bank: amps[None, : len(each.bank.owner)] for each, amps in reported.items()
        }

    def _by_conductor(self, by_leg: dict[Equivalents, Phasors]) -> Phasors:
        amps = np.zeros(len(self.numbering.conductor_node) + 1, complex)
        for each, drawn in by_leg.items():
            np.add.at(amps, each.conductors[:, 0], drawn)
            np.subtract.at(amps, each.conductors[:, 1], drawn)
        return amps[None, :-1]

    @cached_property
    def _device_currents(self) -> Phasors:
        return self._by_conductor(self._reported)

    def element_currents(self, element: Connected) -> Phasors:
        span = self.numbering.spans.get(element)
        if span and isinstance(element, Conversion) and not isinstance(element, Admittance):
            return self._device_currents[:, span]
        return super().element_currents(element)

    @cached_property
    def currents(self) -> Phasors:
        amps, voltages = self._branch_currents()[:, :-1], self.voltages[0]
        if self.ties:
            nortons = self.network.nortons.items()
            whole = {each: each.drawn(norton, voltages) for each, norton in nortons}
            amps = amps + self.ties.currents(amps + self._by_conductor(whole))
        return amps + self._device_currents


class RestoredFrame(Frame):
    """The voltages of one solution with the currents of another, for monitors to sample."""

    obeys_y = False

    def __init__(self, restored: Frame, last: Frame) -> None:
        vars(self).update(vars(restored))
        self._last = last

    def element_currents(self, element: Connected) -> Phasors:
        return self._last.element_currents(element)
