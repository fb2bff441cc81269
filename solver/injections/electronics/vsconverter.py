"""Voltage-source converters: an AC voltage from the DC one, and a DC current from the AC power."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.electronics.vsconverter import VSConverter
from dssflow.solver.injections.bank import Bank, Demand
from dssflow.solver.injections.series import is_unbroken, series_legs, series_siemens

# The RMS volts of a phase for each DC volt at full modulation, rounded as in OpenDSS.
_AC_PER_DC = 0.353553


class VSConverterBank(Bank[VSConverter]):
    """In a demand, `extra` is each converter's DC current and then its inner voltage.

    As in OpenDSS, the power is taken with the inner voltage of the iteration before.
    """

    kind = VSConverter
    columns = ("phases", "ac_phases", "kvdc", "kw", "m0", "d0", "idcmax")
    derived = ("is_dc_closed",)
    _state: Phasors | None = None  # while it is newer than the elements'
    _reversing: tuple[VSConverter, ...] = ()  # from one limit to the other, in the last iteration

    def legs(self, element: VSConverter) -> Sequence[tuple[int, int]]:
        return series_legs(element)

    def describe(self, converter: VSConverter) -> tuple[float, ...]:
        return (is_unbroken(converter)[-1],)

    def derive(self, rows: Sequence[int]) -> None:
        phase = np.arange(len(self.owner)) - self.first_leg[self.owner]
        ac_phases = self.per_leg("ac_phases")
        self._turns = np.exp(-2j * np.pi * phase / ac_phases) * (phase < ac_phases)
        self._siemens, self._dc_legs = series_siemens(self), self.first_leg[1:] - 1
        self._gain = _AC_PER_DC * self.column("m0") * np.exp(1j * np.radians(self.column("d0")))
        rated_amps = self.column("kw") / self.column("kvdc") * self.column("is_dc_closed")
        self._most_amps = np.abs(self.column("idcmax") * rated_amps)

    def demand(self, hours: Reals) -> Demand:
        self.store()
        state = np.array([(each.dc_amps, each.last_emf) for each in self.elements]).T.ravel()
        nothing = np.zeros((len(hours), len(self.owner)), complex)
        return Demand(nothing, np.tile(state, (len(hours), 1)))

    def _dc_volts(self, volts: Phasors) -> Phasors:
        """A DC side without voltage starts from its rating."""
        found = volts[:, self._dc_legs]
        return np.where(found, found, 1000.0 * self.column("kvdc"))

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        assert demand.extra is not None
        emf = self._gain * self._dc_volts(volts)
        amps = -emf[:, self.owner] * self._turns * self._siemens
        amps[:, self._dc_legs] = -demand.extra[:, : len(self.elements)]
        return np.asarray(amps)

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        assert demand.extra is not None
        dc_amps, last_emf = np.split(demand.extra, 2, axis=1)
        dc_volts = self._dc_volts(volts)
        emf = self._gain * dc_volts
        amps = (volts - last_emf[:, self.owner] * self._turns) * self._siemens
        by_leg = (emf[:, self.owner] * self._turns * amps.conj()).real
        watts = np.add.reduceat(by_leg, self.first_leg[:-1], axis=1)
        watts = np.where(watts, watts, 1000.0 * self.column("kw"))
        limited = np.clip(watts / np.abs(dc_volts), -self._most_amps, self._most_amps)
        reversed_rows = np.flatnonzero((limited * dc_amps)[0].real < -0.99 * self._most_amps**2)
        dc_amps[:], last_emf[:] = limited, emf
        if len(volts) == 1 and np.isfinite(demand.extra).all():
            self._state = demand.extra.reshape(2, -1).copy()
            self._reversing = tuple(self.elements[row] for row in reversed_rows.tolist())

    @property
    def is_reversing(self) -> bool:
        return bool(self._reversing)

    @property
    def source_ends(self) -> Indices:
        """Either side may have no other source."""
        return self.ends

    @property
    def is_sequential(self) -> bool:
        return True

    def store(self) -> None:
        if self._state is not None:
            for converter, state in zip(self.elements, self._state.T.tolist(), strict=True):
                converter.dc_amps, converter.last_emf = state
            self._state = None
            for converter in self._reversing:
                converter.warn_at_definition(
                    "these voltages are no solution: as in OpenDSS, its DC current jumps between "
                    "its limits at each iteration, and the solve stops where only signs change; "
                    "it needs a Vsource on the DC side, or a larger RAC"
                )
