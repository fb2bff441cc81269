"""The currents that UPFCs inject. They stay as they are until a UPFCControl acts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.electronics.upfc import OFF, REACTIVE, UPFC, Phase, UPFCControl
from dssflow.model.shapes.curve_table import CurveTable
from dssflow.solver.injections.bank import Bank, Demand, Solved
from dssflow.solver.injections.series import is_unbroken, series_legs
from dssflow.solver.ybus.numbering import GROUND

from .upfc_law import SETTINGS, Phases, act, wants_to_act


class UPFCBank(Bank[UPFC]):
    """Each phase has two legs to ground: at its input, and next at its output."""

    kind = UPFC
    # The legs' voltages before the last iteration, which are those that OpenDSS's control reads.
    _sensed: Phasors | None = None

    def legs(self, element: UPFC) -> Sequence[tuple[int, int]]:
        return [(end, GROUND) for ends in series_legs(element) for end in ends]

    def describe(self, unit: UPFC) -> tuple[float, ...]:
        if not unit.pf:
            raise unit.invalid("a power factor of 0 cannot be held")
        if unit.phases > 1:
            unit.warn_at_definition(
                "each phase follows its own voltages; OpenDSS gives all the currents of the last"
            )
        if unit.opened:
            unit.warn_at_definition("an open phase injects nothing; in OpenDSS it goes on")
        return ()

    def derive(self, rows: Sequence[int]) -> None:
        self.unit_of_phase = self.owner[::2]
        units, self._curves = [self.elements[row] for row in self.unit_of_phase], CurveTable()
        self._phases = phases = Phases(len(units))
        phases.read(SETTINGS, units)
        phases.read(Phase._fields, [phase for unit in self.elements for phase in unit.last_action])
        phases.curve = self._curves.enter(unit.losscurve for unit in units)
        phases.is_closed = np.concatenate([is_unbroken(unit) for unit in self.elements])

    def demand(self, hours: Reals) -> Demand:
        phases = self._phases
        amps = np.array([phases.input_amps, phases.output_amps]) * phases.is_closed
        return Demand(np.tile(-amps.T.ravel(), (len(hours), 1)))

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        """Without a supply it has no current to give."""
        return np.where(volts, demand.value, 0.0)

    def start(self, matrix: object) -> bool:
        if not self.model.enabled(UPFCControl):
            self.elements[0].warn_at_definition("without a UPFCControl it is a mere reactance")
        return False

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        if len(volts) == 1:
            self._sensed = volts[0]

    def _sensed_volts(self, frame: Solved) -> tuple[Phasors, Phasors]:
        volts = self._sensed
        if volts is None or len(volts) != len(self.owner):
            volts = self.across(frame.voltages)[-1]
        return volts[::2], volts[1::2]

    def astray(self, frame: Solved, powers: Phasors) -> Flags:
        """For each phase, whether it calls for an action, given the power of each Element."""
        return wants_to_act(self._phases, *self._sensed_volts(frame), powers[self.unit_of_phase])

    def act(self, frame: Solved) -> None:
        act(self._phases, self._curves.segments, *self._sensed_volts(frame))
        self.stale = True
        left = [Phase(*each) for each in self._phases.part(Phase._fields).tolist()]
        for unit, first in zip(self.elements, (self.first_leg[:-1] // 2).tolist(), strict=True):
            unit.last_action = tuple(left[first : first + unit.phases])
            if not unit.losscurve and unit.mode not in (OFF, REACTIVE):
                unit.warn_at_definition("without a LossCurve it has no losses; OpenDSS fails")

    @property
    def is_sequential(self) -> bool:
        return True

    def variables(self, frame: Solved, rows: Sequence[int] | None = None) -> Reals:
        """[step, unit, variable], of the first phase."""
        legs = self.first_leg[:-1] if rows is None else self.first_leg[list(rows)]
        own, volts = self._phases[legs // 2], self.across(frame.voltages)
        before, after = volts[:, legs], volts[:, legs + 1]
        columns = (
            own.mode, abs(own.reactor_amps), before.real, before.imag, after.real, after.imag,
            own.losses, own.power.real, own.power.imag, own.wanted_vars, own.series_amps.real,
            own.series_amps.imag, own.balancing_amps.real, own.balancing_amps.imag,
        )  # fmt: skip
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
