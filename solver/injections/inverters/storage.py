"""All storage units: their dispatch signals, their energy from step to step, and their losses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.inverters import storage_laws as laws
from dssflow.model.inverters.inverter import UNSET
from dssflow.model.inverters.limits import efficiency_at
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.units import CHARGING, DISCHARGING, IDLING, Units, reports
from dssflow.solver.injections.bank import Demand, Solved
from dssflow.solver.injections.converters.forming import book_energy
from dssflow.solver.injections.dispatch import load_level, price
from dssflow.solver.injections.shapes import Schedule

from .inverter import InverterBank


class StorageBank(InverterBank[Storage]):
    """As in OpenDSS, Y holds a unit's rated kW in its present direction, whatever its rate."""

    kind = Storage
    books_energy = True
    _schedule = Schedule(Storage.signal)

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        if not self.has_kept_signals:
            self.is_self_dispatched = laws.is_self_dispatched(self.units)
        before, self._schedule = self._schedule, self._schedule.reviewed(self.elements, rows)
        self.has_kept_signals &= self._schedule is before

    def signals(self, hours: Reals) -> Phasors:
        """If any unit dispatches itself: load level + j price, and then each unit's shape."""
        if not self.is_self_dispatched:
            return np.empty((len(hours), 0), complex)
        model, shared = self.model, np.zeros(len(hours), complex)
        if self.units.follows_load.any():
            shared.real = load_level(model, hours)
        if self.units.follows_price.any():
            shared.imag = price(model, hours)
        return np.column_stack([shared, self._schedule.table(model.options.shape_class).at(hours)])

    def operate(self, units: Units, hours: Reals) -> None:
        """Only the first time counts, since each step depends on the load flow of the last."""
        if self.is_self_dispatched:
            signals = self.signals(hours[:1])[0]
            clock = self.model.options.clock()
            laws.dispatch(units, clock, signals[1:].real, signals[0].real, signals[0].imag)
        laws.run_storage(units)

    def hold(self, units: Units) -> None:
        laws.run_storage(units)

    def demand(self, hours: Reals) -> Demand:
        demand = super().demand(hours)
        has_turned = not np.array_equal(
            np.sign(self.stamped.real), np.sign(self.present_admittance().real)
        )
        self.stamp_is_stale = has_turned or (self.stamp_is_stale and self.ports is not None)
        return demand

    def present_admittance(self) -> Phasors:
        kw = (self.units.rated_kw * self.units.direction)[self.owner]
        return np.asarray(self.stamping.fixed + kw * self.law.share * self.stamping.per_watt)

    @property
    def is_sequential(self) -> bool:
        return True

    def end_step(self, frame: Solved) -> None:
        if self.ports:
            self.sense(frame)
        self._integrate(self.delivered(frame)[-1].real)

    def update(self, frame: Solved) -> None:
        """Keep up a solution's powers for one interval. The wiring may have changed since."""
        solved = next((bank for bank in frame.demands if isinstance(bank, StorageBank)), None)
        kw = solved.delivered(frame)[-1].real.tolist() if solved else []
        by_unit = dict(zip(solved.elements if solved else (), kw, strict=True))
        if self.ports and solved is self:
            self.sense(frame)
        self._integrate(np.array([by_unit.get(unit, 0.0) for unit in self.elements]))

    def _integrate(self, kw: Reals) -> None:
        """A load flow that has diverged moves no energy."""
        curves, hours = self.table.curves, self.model.options.interval_hours
        if not np.isfinite(kw).all():
            return
        if self.ports:
            book_energy(self.units, self.ports.converters, curves, kw, hours)
        else:
            laws.integrate(self.units, curves, kw, hours)

    def delivered(self, frame: Solved) -> Phasors:
        """kVA [step, unit] with the currents of the last iteration, by which OpenDSS books energy.

        They differ from the solution's by less than the tolerance, but that decides the segment
        when a unit charges on a point of its efficiency curve.
        """
        drawn = frame.iterated[self] if self in frame.iterated else frame.drawn(self)
        if self.ports:
            drawn = np.where(self.law.is_port, frame.drawn(self), drawn)
        return self.terminal_kva(self.across(frame.voltages), drawn)

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        kva, counts = super().metered(frame)
        return kva, counts & (frame.units.get(self, self.units).direction == DISCHARGING)

    def account(self, frame: Solved, row: int) -> list[Any]:
        """Of one unit: the kW and kvar that it is set to, its kWh, its percent and its state."""
        units, kva = frame.units.get(self, self.units), self.metered(frame)[0][:, row]
        kwh = units.kwhstored[..., row]
        percent = 100.0 * kwh / (self.elements[row].kwhrated or np.inf)
        return [kva.real, kva.imag, kwh, percent, units.direction[..., row]]

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        units, kva = frame.units.get(self, self.units), self.delivered(frame)
        curves = self.table.curves
        ac, dc = np.abs(kva.real), laws.dc_kw(units, curves, kva.real)
        discharging, idle = units.direction == DISCHARGING, units.direction == IDLING
        inverter_loss = np.where(discharging, dc - ac, ac + dc)
        idling_loss = np.where(idle, -dc, units.idling_dc_kw)
        cell_loss = -dc - idling_loss - laws.cell_kw(units, dc)
        way = units.desired_direction
        desired = way * np.where(way == CHARGING, units.pct_charge, units.pct_discharge) / 100.0
        state, is_out = units.direction, discharging
        if self.ports:
            # While it forms the grid, the flow at its terminal says what it is doing.
            gives = self.ports.are_delivering(frame.voltages, frame.drawn(self))
            otherwise = np.where(units.kwhstored == units.kwhrated, IDLING, CHARGING)
            state = np.where(units.forms, np.where(gives, DISCHARGING, otherwise), state)
            is_out = np.where(units.forms, gives, is_out)
        return [
            *(units.kwhstored, state, ac * is_out, ac * ~is_out, kva.imag, dc),
            *(inverter_loss + idling_loss + cell_loss, inverter_loss, idling_loss, cell_loss),
            *(
                units.kwhstored - units.kwh_before,
                efficiency_at(units, curves, dc),
                units.inverter_on,
            ),
            *reports(units),
            *(desired * units.rated_kw, np.where(units.vw_mode, units.kw_requested, UNSET)),
            *(units.kw_share * units.rated_kw, units.is_at_rating),
        ]
