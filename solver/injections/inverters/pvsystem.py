"""All PV systems: the sunlight and temperature that they follow, and their state variables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.inverters.pv_laws import carry_switching, expose, has_memory, irradiate, run_pv
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.units import Units, reports
from dssflow.solver.injections.bank import Solved

from .inverter import InverterBank
from .pv_conditions import PVConditions


class PVBank(InverterBank[PVSystem]):
    """Several times asked for together are taken as consecutive steps from the present state."""

    kind = PVSystem
    limit_replaces_band = True
    _conditions: PVConditions | None = None

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        if self._conditions and not self._conditions.holds_for(self.elements, rows):
            self._conditions, self.has_kept_signals = None, False
        # When, and under which shapes, the units were last given their conditions.
        self.exposed: tuple[str, float] | None = None

    def check(self, unit: PVSystem) -> None:
        super().check(unit)
        if not unit.kva_given and unit.like is None and unit.kva == PVSystem.kva != unit.pmpp:
            unit.warn_at_definition(
                f"kVA is not given, so it stays {unit.kva:g} whatever Pmpp is; the inverter is off "
                f"below {unit.pct_cutout * unit.kva / 100.0:g} kW"
            )

    def signals(self, hours: Reals) -> Phasors:
        """[time, system]: the factor on irradiance, + j times the panels' temperature."""
        return self._signals(hours, self.model.options.shape_class)

    def _signals(self, hours: Reals, shape_class: str) -> Phasors:
        if shape_class == "none":
            return np.tile(1.0 + 1j * self.units.temperature, (len(hours), 1))
        if not self._conditions or self._conditions.shape_class != shape_class:
            self._conditions = PVConditions(self.elements, shape_class)
        sunlight, degrees = self._conditions.at(hours, self.units.temperature)
        return sunlight + 1j * degrees

    def operate(self, units: Units, hours: Reals) -> None:
        moment = self.model.options.shape_class, float(hours[0])
        if units is not self.units or moment != self.exposed:
            signals = self.signals(hours)[0 if len(hours) == 1 else slice(None)]
            expose(units, self.table.curves, signals.real, signals.imag)
        if len(hours) > 1:
            carry_switching(units)
        run_pv(units, self.table.curves)
        if units is self.units:
            self.exposed = moment

    def hold(self, units: Units) -> None:
        run_pv(units, self.table.curves)

    def irradiate(self, shape_class: str) -> None:
        signals = self._signals(np.array([self.model.options.hours]), shape_class)[0]
        irradiate(self.units, self.table.curves, signals.real, signals.imag)
        self.exposed = None

    def present_admittance(self) -> Phasors:
        options, units = self.model.options, self.units
        if self.exposed != (options.shape_class, options.hours) and not options.is_dynamic:
            units = units.preview()
            self.operate(units, np.array([options.hours]))
        return self.admittance(self.demand_of(units, 1))

    @property
    def is_sequential(self) -> bool:
        return self.has_port_legs or has_memory(self.units)

    def _over(self, frame: Solved) -> Units:
        """The units through some steps: as they stand, if those are only the step they are at."""
        if self in frame.units:
            return frame.units[self]
        if self.ports and self.ports.is_dynamic:
            return self.units
        if len(frame) == 1 and self.exposed and self.exposed[1] == frame.hours[0]:
            return self.units
        units = self.units.preview()
        self.operate(units, frame.hours)
        return units

    def end_step(self, frame: Solved) -> None:
        units = self._over(frame)
        if units is not self.units:
            for name, values in vars(units).items():
                setattr(self.units, name, values if values.ndim == 1 else values[-1])
            self.exposed = self.model.options.shape_class, float(frame.hours[-1])

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        units = self._over(frame)
        return [
            *(units.irradiance * units.shape_value, units.panel_kw, units.temperature_factor),
            *(units.efficiency, *reports(units), units.panel_kw * units.efficiency),
        ]
