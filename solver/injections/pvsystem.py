"""All PV systems: the sunlight and temperature that they follow, and their state variables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.model import Model
from dssflow.model.inverters.pv_units import PVUnits
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.solver.ybus.numbering import Numbering

from .bank import Demand, Solved
from .inverter import InverterBank
from .pv_conditions import PVConditions


class PVBank(InverterBank[PVSystem, PVUnits]):
    """Several times asked for together are taken as consecutive steps from the present state."""

    kind = PVSystem
    limit_replaces_band = True

    def __init__(self, elements: Sequence[PVSystem], model: Model, numbering: Numbering) -> None:
        self._conditions: dict[str, PVConditions] = {}
        # The hours of a frame whose steps a control solved together, and the units through them.
        self.foreseen: tuple[Reals, PVUnits] | None = None
        super().__init__(elements, model, numbering)

    def make_units(self) -> PVUnits:
        return PVUnits(self.elements)

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        self._conditions = {
            key: each for key, each in self._conditions.items() if each.holds_for(rows)
        }
        # When, and under which shapes, the units were last given their conditions.
        self._exposed: tuple[str, float] | None = None

    def check(self, unit: PVSystem) -> None:
        super().check(unit)
        if not unit.kva_given and unit.like is None and unit.kva == PVSystem.kva != unit.pmpp:
            unit.warn_at_definition(
                f"kVA is not given, so it stays {unit.kva:g} whatever Pmpp is; the inverter is off "
                f"below {unit.pct_cutout * unit.kva / 100.0:g} kW"
            )

    def operate(self, units: PVUnits, hours: Reals) -> None:
        shape_class = self.model.options.shape_class
        moment = shape_class, float(hours[0])
        if units is not self.units or moment != self._exposed:
            if shape_class not in self._conditions:
                self._conditions[shape_class] = PVConditions(self.elements, shape_class)
            sunlight, degrees = self._conditions[shape_class].at(hours, units.temperature)
            steps = 0 if len(hours) == 1 else slice(None)
            units.expose(sunlight[steps], degrees[steps])
        units.run()
        if units is self.units:
            self._exposed = moment

    def present_admittance(self) -> Phasors:
        options, units = self.model.options, self.units
        if self._exposed != (options.shape_class, options.hours):
            units = units.preview()
            self.operate(units, np.array([options.hours]))
        return self.admittance(self.demand_of(units, 1))

    def admittance(self, demand: Demand) -> Phasors:
        ratio = self.model.options.frequency / self.per_leg("basefreq")
        power = demand.value[0]
        return np.asarray((power.real - 1j * power.imag / ratio) / self.law.rated_squared)

    @property
    def is_sequential(self) -> bool:
        return self.units.has_memory

    def _over(self, hours: Reals) -> PVUnits:
        """The units through some steps: as they stand, if those are only the step they are at."""
        if self.foreseen and self.foreseen[0] is hours:
            return self.foreseen[1]
        if len(hours) == 1 and self._exposed and self._exposed[1] == hours[0]:
            return self.units
        units = self.units.preview()
        self.operate(units, hours)
        return units

    def pass_steps(self, hours: Reals, demand: Demand) -> None:
        units = self._over(hours)
        if units is not self.units:
            self.units.adopt(units)
            self._exposed = self.model.options.shape_class, float(hours[-1])

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        units = self._over(frame.hours)
        return [
            *(units.irradiance * units.shape_value, units.panel_kw, units.temperature_factor),
            *(units.efficiency, *units.reports(), units.panel_kw * units.efficiency),
        ]
