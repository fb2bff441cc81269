"""Sources and loads at a harmonic: legs with an admittance and a current of their own."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Conversion
from dssflow.model.core.matrices import at_frequency
from dssflow.model.power.isource import Isource
from dssflow.model.power.vsource import Vsource
from dssflow.model.shapes.spectrum import Spectrum, spectrum_of
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.bank import Bank
from dssflow.solver.injections.load import LoadBank

# OpenDSS's admittance for what is switched out.
NEARLY_OPEN = 1e-12
_harmonic_data = attrgetter("pct_seriesrl", "puxharm", "xrharm", "kv")


class Norton(NamedTuple):
    """Each leg draws y v + amps."""

    y: Phasors
    amps: Phasors


class Spectra:
    """The spectra of a bank's elements, each looked up once."""

    def __init__(self, elements: Sequence[Conversion]) -> None:
        named = [element.spectrum for element in elements]
        users = dict(zip(named, elements, strict=True))
        place = {spectrum: index for index, spectrum in enumerate(users)}
        self._distinct = [spectrum_of(element) for element in users.values()]
        self._which = np.array([place[spectrum] for spectrum in named], np.intp)

    @property
    def in_use(self) -> list[Spectrum]:
        return list(filter(None, self._distinct))

    def at(self, harmonic: float) -> Phasors:
        """A multiplier for each element."""
        wanted = np.array([harmonic])
        values = [each.at(wanted)[0] if each else 0j for each in self._distinct]
        return np.array(values)[self._which]


class Equivalents:
    """What stands for one bank. Its legs are the bank's own, and then any that it adds."""

    def __init__(self, bank: Bank[Any], fundamental: Frame) -> None:
        self.bank, self.spectra = bank, Spectra(bank.elements)
        self.base_frequency = bank.model.options.basefrequency
        self.owner: Indices = bank.owner
        self.conductors: Indices = bank.conductors
        self.ends: Indices = bank.ends

    def frequencies(self) -> Reals:
        """Those at which its spectra have a point."""
        harmonics = [spectrum.harmonics() for spectrum in self.spectra.in_use]
        return np.concatenate([np.empty(0), *harmonics]) * self.base_frequency

    def at(self, frequency: float, network: Network, before: Phasors) -> Norton:
        """`before` holds the node voltages of the solution before this one."""
        raise NotImplementedError

    def across(self, voltages: Phasors) -> Phasors:
        return np.asarray(voltages[self.ends[:, 0]] - voltages[self.ends[:, 1]])

    def drawn(self, norton: Norton, voltages: Phasors) -> Phasors:
        return norton.y * self.across(voltages) + norton.amps

    def reported(self, norton: Norton, voltages: Phasors, frequency: float) -> Phasors:
        """The current of each leg, as OpenDSS reports it."""
        return norton.amps


def turned(phasors: Phasors, harmonic: float) -> Phasors:
    """A shift in time turns a harmonic so many times as far as the fundamental."""
    return np.asarray(np.abs(phasors) * np.exp(1j * harmonic * np.angle(phasors)))


class Loads(Equivalents):
    """A current source across two branches: R and L in parallel, and R and L in series.

    `as_opendss` sizes the branches without the load's shape, and has another model at harmonic 1.
    """

    def __init__(self, bank: LoadBank, fundamental: Frame, *, as_opendss: bool) -> None:
        super().__init__(bank, fundamental)
        self._as_opendss = as_opendss
        self.fundamental_amps = fundamental.drawn(bank)[-1]
        pct_series, pu_x, x_over_r, kv = np.array(list(map(_harmonic_data, bank.elements))).T
        kva = np.hypot(bank.column("kw"), bank.column("kvar"))
        power = (bank.column("kw") - 1j * bank.column("kvar")) * bank.scale()
        if not as_opendss:
            first = bank.first_leg[:-1]
            power = fundamental.demands[bank].value[-1, first].conj() / bank.leg_share[first]
        rated = np.asarray(1000.0 * power / bank.column("phases") / bank.column("rated_volts") ** 2)
        share = pct_series / 100.0
        self._parallel: Phasors = rated * (1.0 - share)
        motor = 1000.0 * kv**2 / (kva * share) * pu_x * (1.0 / x_over_r + 1j)
        self._series_ohms = np.where(pu_x > 0.0, motor, 1.0 / (rated * share))
        self._has_series = np.isfinite(self._series_ohms)
        # The leg from a neutral to ground has a fixed admittance, or a trace of the phases'.
        self._weight = np.where(bank.leg_share > 0.0, 1.0, 0.0)
        self._weight += 1e-6 * bank.per_leg("phases") * bank.stamping.behind
        self._rated: Phasors = rated.astype(complex)

    def at(self, frequency: float, network: Network, before: Phasors) -> Norton:
        bank, harmonic = self.bank, frequency / self.base_frequency
        ratio = frequency / bank.column("basefreq")
        if harmonic == 1.0 and self._as_opendss:
            y = at_frequency(self._rated, 1.0 / ratio)
        elif bank.model.options.neglectloady:
            y = np.full(len(ratio), NEARLY_OPEN, complex)
        else:
            ohms = at_frequency(self._series_ohms, ratio)
            y = at_frequency(self._parallel, 1.0 / ratio)
            y += np.where(self._has_series, 1.0 / ohms, 0.0)
        amps = self.spectra.at(harmonic)[self.owner] * turned(self.fundamental_amps, harmonic)
        return Norton(y[self.owner] * self._weight + bank.stamping.fixed, amps * bank.closed)


class Sources(Equivalents):
    """A source's spectrum counts from its own frequency, which need not be the circuit's."""

    def frequencies(self) -> Reals:
        spectra = ((spectrum_of(source), source.frequency) for source in self.bank.elements)
        found = [each.harmonics() * frequency for each, frequency in spectra if each]
        return np.concatenate([np.empty(0), *found])

    def at(self, frequency: float, network: Network, before: Phasors) -> Norton:
        amps = np.concatenate(
            [self._drawn(each, frequency, network) for each in self.bank.elements]
        )
        return Norton(np.zeros_like(amps), amps * self.bank.closed)

    def _drawn(self, source: Vsource | Isource, frequency: float, network: Network) -> Phasors:
        harmonic, spectrum = frequency / source.frequency, spectrum_of(source)
        size = spectrum.at(np.array([harmonic]))[0] if spectrum else 0j
        first = size * np.exp(1j * np.radians(harmonic * source.angle))
        if isinstance(source, Isource):
            shifts = _shifts(source, source.phase_shift, frequency / self.base_frequency)
            return np.asarray(-source.amps * first * shifts)
        volts = source.pu * source.rated_volts() * _shifts(source, 360.0 / source.phases, harmonic)
        group, row = network.places[source]
        return np.asarray(-network.groups[group].total[row, :, : source.phases] @ volts * first)


def _shifts(source: Vsource | Isource, degrees: float, harmonic: float) -> Phasors:
    """With no ScanType, each harmonic has the sequence that it has in a balanced wave."""
    turns = {"positive": 1.0, "zero": 0.0, "none": harmonic}[source.scantype]
    return np.asarray(np.exp(-1j * np.radians(turns * degrees * np.arange(source.phases))))
