"""Induction machines: the slip that meets their kW, and in dynamics the flux and the shaft."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.units import SQRT3
from dssflow.model.power.indmach012 import IndMach012, stator_siemens
from dssflow.solver.injections.bank import Bank, Demand, Solved
from dssflow.solver.injections.sequence import NEGATIVE, POSITIVE, Sequences
from dssflow.solver.injections.shapes import Schedule
from dssflow.solver.ybus.numbering import GROUND

from .indmach012_law import MOVING, SETTINGS, Machines, integrate, start, variables


class InductionBank(Bank[IndMach012]):
    """In a demand, `extra` is each machine's slip and then its positive-sequence current.

    The iteration moves them, so each scenario finds its own.
    """

    kind = IndMach012
    has_dynamics = True
    columns = ("phases", "kw", "basefreq")
    derived = ("is_delta", "is_fixed", "is_connected")
    _schedule = Schedule()
    _before: Machines | None = None  # within a step, as they were at its start
    _has_moved = False

    def legs(self, element: IndMach012) -> Sequence[tuple[int, int]]:
        """In dynamics OpenDSS also stamps a delta to ground, which a fault study then sees."""
        to_ground = [(phase, GROUND) for phase in range(3)]
        if element.conn == "wye":
            return to_ground
        return element.legs() + to_ground * self.model.options.is_dynamic

    def describe(self, machine: IndMach012) -> tuple[float, ...]:
        if self.model.options.is_dynamic and not machine.inertia:
            raise machine.invalid(
                "it came in after dynamics began, so it has no state to go on from",
                hint="solve a snapshot with it, and set the mode again",
            )
        if machine.opened:
            machine.warn_at_definition(
                "with any phase open it draws nothing; OpenDSS goes on reporting its last currents"
            )
        return machine.conn == "delta", machine.slipoption == "fixedslip", not machine.opened

    def derive(self, rows: Sequence[int]) -> None:
        self.store()
        self._schedule = self._schedule.reviewed(self.elements, rows)
        self._machines = machines = Machines(len(self.elements))
        machines.read((*SETTINGS, *MOVING), self.elements)
        machines.derive()
        is_connected = self.column("is_connected")
        self._transient_siemens = np.outer(is_connected / machines.transient_ohms, [0.0, 1.0, 1.0])
        self._sequences = Sequences(self)
        self._is_phase = np.arange(len(self.owner)) - self.first_leg[self.owner] < 3
        self._slope = machines.slip_per_watt * (1.0 - self.column("is_fixed")) * is_connected
        self._take_emf()

    def _take_emf(self) -> None:
        self._emf = np.zeros((len(self.elements), 3), complex)
        self._emf[:, POSITIVE] = self._machines.positive_emf
        self._emf[:, NEGATIVE] = self._machines.negative_emf
        # The voltages of the legs in the last iteration, and the currents that they gave.
        self._sensed: tuple[Phasors, Phasors] | None = None

    def demand(self, hours: Reals) -> Demand:
        kw, shape_class = (
            np.tile(self.column("kw"), (len(hours), 1)),
            self.model.options.shape_class,
        )
        if shape_class != "none":
            table = self._schedule.table(shape_class)
            kw = table.at(hours).real * np.where(table.is_actual, 1.0, kw)
        state = np.concatenate([self._machines.slip, self._machines.positive_amps])
        return Demand(
            np.asarray(kw[:, self.owner] * 1000.0 / 3.0, complex), np.tile(state, (len(hours), 1))
        )

    def admittance(self, demand: Demand) -> Phasors:
        machines, options = self._machines, self.model.options
        y = 1.0 / machines.transient_ohms if options.is_dynamic else -1j / machines.base_ohms
        y = y.real + 1j * y.imag * self.column("basefreq") / options.frequency
        return np.asarray((y / np.where(self.column("is_delta"), 3.0, 1.0))[self.owner])

    def _amps(self, volts: Phasors, slip: Reals) -> Phasors:
        """[scenario, machine, sequence], from such volts."""
        if self._is_swinging:
            return (volts - self._emf) * self._transient_siemens
        slips, amps = np.array([slip, 2.0 - slip]), np.zeros_like(volts)
        siemens = stator_siemens(self._machines, slips) * self.column("is_connected")
        amps[..., POSITIVE:] = volts[..., POSITIVE:] * siemens.transpose(1, 2, 0)
        return amps

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        assert demand.extra is not None
        if self._sensed and self._sensed[0] is volts:
            amps = self._sensed[1]
        else:
            slip = demand.extra.real[:, : len(self.elements)]
            amps = self._amps(self._sequences.volts(volts), slip)
        legs = np.zeros(volts.shape, complex)
        legs[:, self._is_phase] = self._sequences.leg_amps(amps)
        return legs

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        assert demand.extra is not None
        machines, across, volts = self._machines, volts, self._sequences.volts(volts)
        slip, last_amps = demand.extra.real[:, : len(machines)], demand.extra[:, len(machines) :]
        if not self._is_swinging:
            positive = volts[..., POSITIVE]
            amps = np.where(last_amps, last_amps, positive * stator_siemens(machines, slip))
            lacking = demand.value.real[:, self.first_leg[:-1]] - (positive * amps.conj()).real
            moved = np.clip(slip + self._slope * lacking, -machines.maxslip, machines.maxslip)
            slip[:] = np.where(self._slope, moved, slip)
        amps = self._amps(volts, slip)
        self._sensed, last_amps[:] = (across, amps), amps[..., POSITIVE]
        if len(amps) == 1 and (self._is_swinging or np.isfinite(amps).all()):
            speed_slip = -machines.speed / machines.synchronous_speed
            machines.slip = speed_slip if self._is_swinging else slip[0].copy()
            machines.watts = 3.0 * (volts[0] * amps[0].conj()).real.sum(axis=1)
            machines.positive_amps, machines.negative_amps = amps[0].T[POSITIVE:]
            self._has_moved = True

    def start_dynamics(self, frame: Solved) -> None:
        for machine in self.elements:
            if "d" in machine.assigned and machine.d:
                machine.warn_at_definition("as in OpenDSS, its D becomes 0 when dynamics begins")
            machine.d = 0.0
        machines, options = self._machines, self.model.options
        volts = self._sequences.volts(self.across(frame.voltages[-1:]))[0]
        # After an edit, or where none was iterated, the currents are those of the frame.
        drawn = self._sequences.amps(frame.drawn(self)[-1:])[0]
        last = np.column_stack([machines.positive_amps, machines.negative_amps])
        amps = np.where(last[:, :1], last, drawn[:, POSITIVE:])
        start(machines, volts[:, POSITIVE:], amps, 2.0 * math.pi * options.frequency)
        self._has_moved = True

    def integrate(self, frame: Solved, *, is_corrector: bool) -> None:
        before = self._before if is_corrector and self._before else self._machines.preview()
        integrate(self._machines, before, self.model.options.stepsize)
        self._before = None if is_corrector else before
        self._take_emf()
        self._has_moved = True

    @property
    def _is_swinging(self) -> bool:
        """As in OpenDSS, a fault study stamps the transient impedance, and keeps the flow's law."""
        return self.model.options.mode == "dynamic"

    @property
    def source_ends(self) -> Indices:
        """While its flux lasts, a machine holds up the voltage of an island."""
        return self.ends if self.model.options.is_dynamic else self.ends[:0]

    @property
    def is_scheduled(self) -> bool:
        return self._is_swinging

    @property
    def is_sequential(self) -> bool:
        return True

    def variables(self, frame: Solved, rows: Sequence[int] | None = None) -> Reals:
        """[step, machine, variable]"""
        volts = self._sequences.volts(self.across(frame.voltages[-1:]))[0, :, POSITIVE:]
        base_volts = [1000.0 * each.kv / SQRT3 for each in self.elements]
        values = variables(self._machines, volts, np.array(base_volts), self._is_swinging)
        return values[None, slice(None) if rows is None else list(rows)].repeat(len(frame), axis=0)

    def store(self) -> None:
        if self._has_moved:
            self._has_moved, machines = False, self._machines
            machines.write_back(MOVING, self.elements[: len(machines)])
            is_short = (self._slope != 0.0) & (abs(machines.slip) == machines.maxslip)
            for row in np.flatnonzero(is_short).tolist():
                self.elements[row].warn_at_definition(
                    "its slip is at MaxSlip, so it does not meet its kW"
                )
