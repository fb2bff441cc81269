"""The converters of one bank: their state, their legs, and what they measure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.model.core.laws import share, some
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.units import Units
from dssflow.solver.injections.bank import Stamping, stamp_for
from dssflow.solver.injections.inverters.inverter_law import InverterLegs
from dssflow.solver.ybus.numbering import Numbering

from .forming import formed_volts, forming_legs, port_ends
from .loops import fed_amps
from .tables import NO_PHASE, Converters, Phases, PortLegs, Remembered, is_giving, posture, publish

_SETTINGS = ("kp", "pitol", "kvdc", "amplimit", "amplimitgain")
# The first three are attributes of the element in their own right.
_STATE = ("forms", "is_shutting_down", "safemode", *Remembered.__annotations__)
_PHASE_STATE = tuple("grid_volts bearing amps rate history duty aim error push is_stopped".split())


class Ports:
    """`ends` holds the element and the two conductors of each leg of the bank."""

    def __init__(
        self, elements: Sequence[Inverter], numbering: Numbering, ends: Indices, *, is_dynamic: bool
    ) -> None:
        self.elements, self.is_dynamic = elements, is_dynamic
        self.counts: Indices = np.array([unit.phases for unit in elements])
        self.first: Indices = np.cumsum(self.counts) - self.counts
        # The unit of each phase.
        self.owner: Indices = np.arange(len(elements)).repeat(self.counts)
        self.converters, self.phases = Converters(len(elements)), Phases(len(self.owner))
        self.converters.first_phase = self.first
        self.phases.node = np.concatenate(
            [numbering.nodes_of(unit)[: unit.phases] for unit in elements]
        )
        self._lay_out(ends)
        self._stored: list[object] = [None] * len(elements)
        self.read(range(len(elements)))

    def _lay_out(self, ends: Indices) -> None:
        self.legs = legs = PortLegs(len(ends))
        legs.owner, conductors = ends[:, 0], ends[:, 1:]
        is_phase = (conductors >= 0) & (conductors < self.counts[legs.owner, None])
        slots = np.where(is_phase, self.first[legs.owner, None] + conductors, NO_PHASE)
        legs.plus, legs.minus = slots[:, 0], slots[:, 1]
        self._stops = legs.owner.searchsorted(np.arange(len(self.elements)), side="right")
        number = np.arange(len(ends)) - legs.owner.searchsorted(legs.owner)
        # Each unit has a leg of its own for each phase, and in dynamics as many that feed.
        blocks = number // self.counts[legs.owner]
        legs.is_feeding = (blocks == 1) & self.is_dynamic
        self._is_port: Flags = blocks > 0
        self.has_legs = bool(self._is_port.any())
        self._admittances: Phasors = np.zeros(len(ends), complex)

    def read(self, rows: Sequence[int]) -> None:
        """Take in these elements."""
        self.converters.read(_SETTINGS, self.elements)
        states, phases = self.converters.part(_STATE), self.phases.part(_PHASE_STATE)
        patterns = self.legs.records()["pattern"]
        for row in rows:
            unit, own = self.elements[row], self._phases_of(row)
            kept, *each = unit.converter_state or (None,)
            if len(each) != unit.phases:
                kept, each = (0,) * (len(_STATE) - 3), [(0,) * len(_PHASE_STATE)] * unit.phases
            states[row] = (unit.controlmode == "gfm", unit.is_shutting_down, unit.safemode, *kept)
            phases[own] = each
            self._stored[row] = states[row].item(), *phases[own].tolist()
            if forming := port_ends(unit, is_dynamic=self.is_dynamic)[1]:
                legs = slice(self._stops[row] - len(forming), self._stops[row])
                self._admittances[legs], patterns[legs] = zip(*forming_legs(unit), strict=True)

    def write_back(self) -> None:
        """Hand the elements whatever has changed since they were read."""
        states, phases = self.converters.part(_STATE), self.phases.part(_PHASE_STATE).tolist()
        for row, (unit, state) in enumerate(zip(self.elements, states.tolist(), strict=True)):
            if self._stored[row] != (now := (state, *phases[self._phases_of(row)])):
                forms, unit.is_shutting_down, unit.safemode, *kept = state
                unit.controlmode, unit.converter_state = (
                    "gfm" if forms else "gfl",
                    ((*kept,), *now[1:]),
                )
                self._stored[row] = now

    def _phases_of(self, row: int) -> slice:
        return slice(self.first[row], self.first[row] + self.counts[row])

    def select(self, units: Units, rows: Indices, number: int) -> tuple[Units, Converters, Phases]:
        """Some units, and one phase of each, counted from 0."""
        return units[rows], self.converters[rows], self.phases[self.first[rows] + number]

    def load_flow_rows(self) -> Indices:
        """The units that keep the law of the load flow in dynamics."""
        return np.flatnonzero(~self.converters.is_started)

    def have_turned(self, units: Units) -> bool:
        return some(posture(units, self.converters, self.is_dynamic) != self.converters.posture)

    @property
    def energising(self) -> Flags:
        """The legs that are sources to their islands."""
        is_live = self.converters.is_live[self.legs.owner]
        return np.asarray(self._is_formed | (self._is_fed & is_live))

    def arrange(self, units: Units, law: InverterLegs, stamping: Stamping) -> None:
        """Change a new law and stamping, so that each unit acts through the right legs."""
        c, owner, is_own = self.converters, self.legs.owner, ~self._is_port
        c.posture = posture(units, c, self.is_dynamic)
        follows = c.is_started & self.is_dynamic & ~c.forms
        is_formed = (c.forms & is_giving(units))[owner] & (self._admittances != 0.0)
        self._is_formed, self._is_fed = is_formed, follows[owner] & self.legs.is_feeding
        filtered = self._stand_ins(units, law, stamping)
        stamping.fixed = is_formed * self._admittances + (follows[owner] & is_own) * filtered

        draws_power = is_own & ~(c.forms | follows)[owner]
        law.share, law.balanced_phase = law.share * draws_power, law.balanced_phase * is_own
        stamping.per_watt, stamping.per_var = stamping.per_watt * is_own, stamping.per_var * is_own
        law.is_port, law.is_forming = self._is_port, self._is_port & ~self.legs.is_feeding

    def _stand_ins(self, units: Units, law: InverterLegs, stamping: Stamping) -> Any:
        """What OpenDSS puts into Y for a unit that feeds a current. Fault studies see it."""
        c, owner = self.converters, self.legs.owner
        if units.is_storage[0]:
            return (units.rated_kw * units.direction)[owner] * law.share * stamping.per_watt
        radians = 2.0 * np.pi * self.elements[0].model.options.defaultbasefrequency
        ohms = c.ohms + 1j * radians * c.henries
        return stamp_for(stamping, -share(units.rated_volts**2, ohms.conj())[owner])

    def given(self, units: Units) -> Phasors:
        """What `port_amps` takes for each leg; 0 for the units' own."""
        c, legs, owner = self.converters, self.legs, self.owner
        value = np.zeros(len(legs), complex)
        if self._admittances.any():
            volts = formed_volts(units, c, self.phases[self.first], self.is_dynamic)
            value += legs.pattern * volts[legs.owner]
        if self.is_dynamic:
            value[legs.is_feeding] = fed_amps(units[owner], c[owner], self.phases)
        return value

    def _terminal_amps(self, drawn: Phasors) -> Phasors:
        """[..., phase] from [..., leg]."""
        amps = np.zeros((len(self.owner) + 1, *drawn.shape[:-1]), complex)
        np.add.at(amps, self.legs.plus, drawn.T)
        np.subtract.at(amps, self.legs.minus, drawn.T)
        return amps[:-1].T

    def _any_delivers(self, volts: Phasors, amps: Phasors) -> Any:
        return np.logical_or.reduceat((volts * amps.conj()).real < 0.0, self.first, axis=-1)

    def are_delivering(self, voltages: Phasors, drawn: Phasors) -> Any:
        """[step, unit], from the voltages of the nodes and the currents of the legs."""
        return self._any_delivers(voltages[:, self.phases.node], self._terminal_amps(drawn))

    def measure(self, voltages: Phasors, drawn: Phasors) -> None:
        """The same of one solution, and all else that the laws go by."""
        c, phases = self.converters, self.phases
        phases.terminal_volts = volts = voltages[phases.node]
        phases.terminal_amps = amps = self._terminal_amps(drawn)
        sizes = abs(amps)
        is_kept = c.is_fresh & self.is_dynamic
        c.peak_amps = np.where(is_kept, c.peak_amps, np.maximum.reduceat(sizes, self.first))
        c.peak_va = np.maximum.reduceat(sizes * abs(volts), self.first)
        c.is_delivering = self._any_delivers(volts, amps)

    def publish(self, units: Units) -> None:
        last = self.first + self.counts - 1
        publish(units, self.converters, self.phases[self.first], self.phases[last])
