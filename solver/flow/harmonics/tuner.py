"""Holds the load flow that harmonics go on from, and tunes the network to each frequency."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Conversion, Tunable
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.units import QUASI_DC_HERTZ
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.power.generator import Generator
from dssflow.model.power.isource import Isource
from dssflow.model.power.vsource import Vsource
from dssflow.solver.flow.carrying import carried
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.injections.bank import Bank
from dssflow.solver.injections.load import LoadBank
from dssflow.solver.injections.machines.generator import GeneratorBank
from dssflow.solver.ybus.stamps import Group, as_switched, opened_rows

from .equivalents import Equivalents, Loads, Norton, Sources
from .factoring import Factoring
from .machines import Machines
from .network import HarmonicFrame, HarmonicNetwork

# Frequencies of spectra that are this near count as one.
_SAME_HERTZ = 0.1


class Compiled(Protocol):
    harmonics: Tuner | None

    @property
    def network(self) -> Network: ...

    def demands(self) -> Demands: ...


class Tuner:
    """The frequency is that of the options. Edits go to the network of the load flow."""

    def __init__(self, fundamental: Frame, *, as_opendss: bool = True) -> None:
        fundamental.detach()
        self.fundamental, self._as_opendss = fundamental, as_opendss
        self._model = fundamental.network.model
        self._off = _idle_generators(fundamental)
        self._base, self._revision = fundamental.network, -1
        self._equivalents: list[Equivalents] = []
        self._tunables: dict[int, tuple[Group, Tunable, list[int]]] = {}
        self._groups: tuple[object, float, tuple[Group, ...]] = None, 0.0, ()
        self._factoring = Factoring(0)
        self._tuned: tuple[float, HarmonicNetwork] | None = None
        self._first, self._before = fundamental.voltages, fundamental.voltages[-1]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tunables": {}}

    def goes_with(self, frame: Frame | None) -> bool:
        """Whether no other load flow has been solved since its own."""
        return isinstance(frame, HarmonicFrame) or any(
            frame and frame.voltages is own for own in (self._first, self.fundamental.voltages)
        )

    @contextmanager
    def _at_fundamental(self, compiled: Compiled) -> Iterator[None]:
        options = self._model.options
        before, frequency = compiled.harmonics, options.frequency
        compiled.harmonics, options.frequency = None, options.basefrequency
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            compiled.harmonics, options.frequency = before, frequency

    def _take_edits(self, compiled: Compiled) -> None:
        if self._revision == self._model.revision and not self._model.rewired:
            return
        with self._at_fundamental(compiled):
            self._base = base = compiled.network
            if base.numbering is not self.fundamental.numbering:
                self._warn_of_new_loads(base)
                self.fundamental = carried(self.fundamental, base, compiled.demands())
                self._before = self.fundamental.voltages[-1]
            self._equivalents = [self._equivalent(bank) for bank in base.banks.values()]
        self._revision, self._tuned = self._model.revision, None
        self._factoring = Factoring(base.numbering.size)

    def _warn_of_new_loads(self, base: Network) -> None:
        for bank in base.banks.values():
            for element in () if bank.is_source else bank.elements:
                if element not in self.fundamental.numbering.spans:
                    element.warn_at_definition(
                        "it was not in the load flow that the harmonics go on from, so its "
                        "fundamental current counts as zero; solve in snapshot mode again"
                    )

    def _equivalent(self, bank: Bank[Any]) -> Equivalents:
        if isinstance(bank, LoadBank):
            return Loads(bank, self.fundamental, as_opendss=self._as_opendss)
        if bank.kind in (Vsource, Isource):
            return Sources(bank, self.fundamental)
        if bank.kind in (Generator, PVSystem, Storage):
            return Machines(bank, self.fundamental, self._off, as_opendss=self._as_opendss)
        raise UnsupportedError(
            f"{bank.elements[0].full_name}: a {bank.kind.kind} is not supported in harmonics",
            bank.elements[0].location,
        )

    def frequencies(self, compiled: Compiled) -> list[float]:
        """Those that the Harmonics option lists, or else all of the spectra in use, rising."""
        options = self._model.options
        if options.listed_harmonics is not None:
            return [options.basefrequency * each for each in options.listed_harmonics]
        self._take_edits(compiled)
        found: dict[int, float] = {}  # by tenth of a hertz, so that few are compared
        for each in sorted(self._equivalents, key=lambda each: not each.bank.is_source):
            for hertz in each.frequencies().tolist():
                place = int(hertz // _SAME_HERTZ)
                near = (found.get(place + step, np.inf) for step in (-1, 0, 1))
                if all(abs(hertz - other) >= _SAME_HERTZ for other in near):
                    found[place] = hertz
        return sorted(found.values())

    def network(self, compiled: Compiled) -> HarmonicNetwork:
        self._take_edits(compiled)
        frequency = self._model.options.frequency
        if not self._tuned or self._tuned[0] != frequency:
            self._tuned = frequency, self._tune(frequency)
        return self._tuned[1]

    def _tune(self, frequency: float) -> HarmonicNetwork:
        if frequency < QUASI_DC_HERTZ:
            raise UnsupportedError(f"a harmonic at {frequency:g} Hz is not supported")
        with np.errstate(all="ignore"):
            network = HarmonicNetwork(self._base, self._groups_at(frequency), self._factoring)
            for each in self._equivalents:
                network.nortons[each] = each.at(frequency, network, self._before)
        return network

    def _groups_at(self, frequency: float) -> tuple[Group, ...]:
        base, options = self._base, self._model.options
        if frequency == options.basefrequency:
            return base.groups
        if self._groups[0] is not base.groups or self._groups[1] != frequency:
            groups = tuple(map(self._tuned_group, range(len(base.groups))))
            self._groups = base.groups, frequency, groups
        return self._groups[2]

    def _tuned_group(self, index: int) -> Group:
        group = self._base.groups[index]
        elements = group.elements
        if index not in self._tunables or self._tunables[index][0] is not group:
            self._tunables[index] = (
                group,
                type(elements[0]).tunable(elements),
                opened_rows(elements),
            )
        _, tunable, opened = self._tunables[index]
        total, series = as_switched(elements, tunable(self._model.options), opened)
        return Group(elements, group.conductors, group.nodes, total, series)

    def solve(self, compiled: Compiled, last: Frame | None) -> HarmonicFrame:
        """Solve at the present frequency, after the solution `last`."""
        self._take_edits(compiled)
        if last and last.numbering is self._base.numbering:
            self._before = last.voltages[-1]
        options, self._tuned = self._model.options, None
        network, frequency = self.network(compiled), options.frequency
        with np.errstate(all="ignore"):
            drawn = self._iterate(network) if frequency == options.basefrequency else {}
            voltages = network.solution()
            for each, norton in network.nortons.items():
                if not self._as_opendss:
                    drawn[each] = each.drawn(norton, voltages)
                elif each not in drawn:
                    drawn[each] = each.reported(norton, voltages, frequency)
        return HarmonicFrame(network, voltages, self.fundamental.demands, drawn)

    def _iterate(self, network: HarmonicNetwork) -> dict[Equivalents, Phasors]:
        """As in OpenDSS, the fundamental is one iteration from the load flow's voltages."""
        start, drawn = self.fundamental.voltages[-1:], {}
        for each, (y, _) in network.nortons.items():
            bank = each.bank
            if not bank.is_source:
                is_load = isinstance(bank, LoadBank)
                hours = self.fundamental.hours[-1:]
                demand = bank.demand(hours) if is_load else self.fundamental.demands[bank]
                drawn[each] = amps = np.zeros_like(y)
                amps[: len(bank.owner)] = bank.drawn(bank.across(start), demand)[-1] * bank.closed
                network.nortons[each] = Norton(y, amps - y * each.across(start[0]))
        return drawn

    def follow_loads(self, frame: Frame) -> bool:
        """Let the loads' harmonics follow their currents in this frame. True if those moved."""
        has_moved = False
        for each in self._equivalents:
            if isinstance(each, Loads):
                amps = frame.drawn(each.bank)
                has_moved = not np.allclose(amps[-1], each.fundamental_amps, rtol=0.01, atol=1e-3)
                each.fundamental_amps = amps[-1]
                self.fundamental = self.fundamental.drawing(each.bank, amps)
        return has_moved


def _idle_generators(frame: Frame) -> set[Conversion]:
    """Those that their dispatch had off, and that therefore drew a trace of their rating."""
    for bank in frame.demands:
        if isinstance(bank, GeneratorBank):
            kva = bank.metered(frame)[0][-1]
            is_off = (bank.column("dispvalue") > 0.0) & (kva.real * bank.column("kw") < 0.0)
            return {bank.elements[row] for row in np.flatnonzero(is_off).tolist()}
    return set()
