"""All storage units: their dispatch signals, their energy from step to step, and their losses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.model import Model
from dssflow.model.inverters import storage_laws as laws
from dssflow.model.inverters.inverter import UNSET
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.storage_laws import CHARGING, DISCHARGING, IDLING
from dssflow.model.inverters.storage_units import StorageUnits
from dssflow.solver.ybus.numbering import Numbering

from .bank import Demand, Solved
from .dispatch import load_level, price
from .inverter import InverterBank
from .shapes import ShapeTable


class StorageBank(InverterBank[Storage, StorageUnits]):
    """As in OpenDSS, Y holds a unit's rated kW in its present direction, whatever its rate."""

    kind = Storage

    def __init__(self, elements: Sequence[Storage], model: Model, numbering: Numbering) -> None:
        self._signals: dict[str, ShapeTable] = {}
        # The demand of the present load flow, and the leg voltages of its latest iteration.
        self._asked: Demand | None = None
        self._last_volts: Phasors | None = None
        super().__init__(elements, model, numbering)

    def make_units(self) -> StorageUnits:
        return StorageUnits(self.elements)

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        self._signals = {
            key: table
            for key, table in self._signals.items()
            if rows and all(table.shapes[row] is self.elements[row].signal(key) for row in rows)
        }

    def operate(self, units: StorageUnits, hours: Reals) -> None:
        """Only the first time counts, since each step depends on the load flow of the last."""
        if units.is_self_dispatched:
            model, now = self.model, hours[:1]
            shape_class = model.options.shape_class
            if shape_class not in self._signals:
                shapes = [unit.signal(shape_class) for unit in self.elements]
                self._signals[shape_class] = ShapeTable(shapes)
            units.dispatch(
                model.options,
                self._signals[shape_class].at(now).real[0],
                load_level(model, now)[0] if units.follows_load.any() else 0.0,
                price(model, now)[0] if units.follows_price.any() else 0.0,
            )
        units.run()

    def demand(self, hours: Reals) -> Demand:
        self._asked = demand = super().demand(hours)
        self._last_volts = None
        self.stamp_is_stale = not np.array_equal(
            np.sign(self.stamped.real), -self.units.direction[self.owner]
        )
        return demand

    def present_admittance(self) -> Phasors:
        kw = (self.units.rated_kw * self.units.direction)[self.owner]
        return np.asarray(kw * self.leg_share / self.law.rated_squared, complex)

    @property
    def is_sequential(self) -> bool:
        return True

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        if demand is self._asked:
            self._last_volts = volts

    def _as_iterated(self, drawn: Phasors) -> Phasors:
        """The currents of the last iteration, which are those that OpenDSS books energy by.

        They differ from the solution's by less than the tolerance, but that decides the segment
        when a unit charges on a point of its efficiency curve.
        """
        if self._asked is None or self._last_volts is None:
            return drawn
        return self.drawn(self._last_volts, self._asked) * self.closed

    def end_step(self, volts: Phasors, drawn: Phasors) -> None:
        self._integrate(self.terminal_kva(volts, self._as_iterated(drawn))[-1].real)

    def update(self, frame: Solved) -> None:
        """Keep up a solution's powers for one interval. The wiring may have changed since."""
        solved = next((bank for bank in frame.demands if isinstance(bank, StorageBank)), None)
        kw = solved._delivered(frame)[-1].real.tolist() if solved else []
        by_unit = dict(zip(solved.elements if solved else (), kw, strict=True))
        self._integrate(np.array([by_unit.get(unit, 0.0) for unit in self.elements]))

    def _integrate(self, kw: Reals) -> None:
        """A load flow that has diverged moves no energy."""
        if np.isfinite(kw).all():
            self.units.integrate(kw, self.model.options.interval_hours)

    def _delivered(self, frame: Solved) -> Phasors:
        drawn, is_present = frame.drawn(self), frame.demands[self] is self._asked
        return self.terminal_kva(
            self.across(frame.voltages), self._as_iterated(drawn) if is_present else drawn
        )

    def dc_kw(self, frame: Solved) -> Reals:
        """Each unit's power on the DC side in a frame's last solution."""
        return laws.dc_kw(self.units, self._delivered(frame)[-1].real)

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        kva, counts = super().metered(frame)
        return kva, counts & (self.units.direction == DISCHARGING)

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        units, kva = self.units, self._delivered(frame)
        ac, dc = np.abs(kva.real), laws.dc_kw(units, kva.real)
        discharging, idle = units.direction == DISCHARGING, units.direction == IDLING
        inverter_loss = np.where(discharging, dc - ac, ac + dc)
        idling_loss = np.where(idle, -dc, units.idling_dc_kw)
        cell_loss = -dc - idling_loss - laws.cell_kw(units, dc)
        way = units.desired_direction
        desired = way * np.where(way == CHARGING, units.pct_charge, units.pct_discharge) / 100.0
        return [
            *(units.kwhstored, units.direction, ac * discharging, ac * ~discharging, kva.imag, dc),
            *(inverter_loss + idling_loss + cell_loss, inverter_loss, idling_loss, cell_loss),
            *(units.kwhstored - units.kwh_before, units.efficiency_at(dc), units.inverter_on),
            *units.reports(),
            *(desired * units.rated_kw, np.where(units.vw_mode, units.kw_requested, UNSET)),
            *(units.kw_share * units.rated_kw, units.is_at_rating),
        ]
