"""What the banks of PV systems and of storage units share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.model import Model
from dssflow.model.core.units import leg_volts
from dssflow.model.inverters.inverter_units import InverterT, InverterUnits
from dssflow.solver.ybus.numbering import Numbering

from .bank import Bank, Demand, Solved
from .inverter_law import InverterLaw

UnitsT = TypeVar("UnitsT", bound=InverterUnits[Any])


class InverterBank(Bank[InverterT], Generic[InverterT, UnitsT]):
    """`units` holds the running state. Controls write to it and then call `recompute`."""

    columns = ("phases", "kv", "basefreq", "kvdc")
    # Whether LimitCurrent takes the place of VMinpu and VMaxpu, or only adds to them.
    limit_replaces_band: ClassVar[bool] = False

    def __init__(self, elements: Sequence[InverterT], model: Model, numbering: Numbering) -> None:
        self.variable_names = elements[0].variable_names
        self._settings = np.empty((0, 0))
        super().__init__(elements, model, numbering)

    def make_units(self) -> UnitsT:
        raise NotImplementedError

    def operate(self, units: UnitsT, hours: Reals) -> None:
        """Give the units the conditions at these times, and run them."""
        raise NotImplementedError

    def present_admittance(self) -> Phasors:
        raise NotImplementedError

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        """The state variables that a load flow moves, each [unit] or [scenario, unit]."""
        raise NotImplementedError

    def legs(self, element: InverterT) -> Sequence[tuple[int, int]]:
        return element.legs()

    def derive(self, rows: Sequence[int]) -> None:
        edited = [self.elements[row] for row in rows]
        settings = InverterLaw.describe(edited)
        if len(self._settings):
            self.units.read(rows)
            is_same = np.array_equal(self._settings[rows], settings)
            self._settings[rows] = settings
        else:
            self.units: UnitsT = self.make_units()
            self._settings, is_same = settings, False
        if not is_same:
            self.law = InverterLaw(
                self._settings, self.first_leg, limit_replaces_band=self.limit_replaces_band
            )
            # Volt-amperes that a leg draws for each kVA that its unit delivers.
            self.leg_share: Reals = -1000.0 / self.per_leg("phases")
        for unit in edited:
            self.check(unit)

    def check(self, unit: InverterT) -> None:
        """Warn of the traps that show only once every statement about a unit has run."""
        for curve in (unit.effcurve, getattr(unit, "ptcurve", None)):
            if curve and not len(curve.table()[0]):
                raise unit.invalid(f"{curve.full_name} has no points")
        if unit.pct_cutin < unit.pct_cutout:
            unit.warn_at_definition(
                "%CutIn is below %CutOut, so between the two the inverter switches at every step"
            )
        if unit.conn == "delta" and unit.phases == 1 and unit.flow_model == 2:
            unit.warn_at_definition(
                "as in OpenDSS, model 2 on one phase in delta gives a third of its power"
            )
        if abs(unit.rated_volts / leg_volts(unit.kv, unit.phases, "wye") - 1.0) > 0.01:
            unit.warn_at_definition(
                f"as in OpenDSS, it is rated {unit.rated_volts:.5g} V a phase; give kV after Phases"
            )

    def demand(self, hours: Reals) -> Demand:
        """Asking for the time on the clock moves the units on; any other question is a preview."""
        is_now = len(hours) == 1 and hours[0] == self.model.options.hours
        units = self.units if is_now else self.units.preview()
        self.operate(units, hours)
        return self.demand_of(units, len(hours))

    def demand_of(self, units: UnitsT, scenarios: int) -> Demand:
        kva = np.empty((scenarios, len(self.elements)), complex)
        kva.real, kva.imag = units.kw_out, units.kvar_out
        return Demand(np.asarray(kva.take(self.owner, axis=1) * self.leg_share, complex))

    def recompute(self, rows: Indices | Flags | None = None) -> None:
        """Run some units, or all, after a control has changed what is asked of them."""
        if rows is None:
            self.units.run()
        else:
            self.units.run_rows(rows)
        self.stale = True

    def restamp(self, rows: Sequence[int] | None = None) -> None:
        """Stamping must not count as a step of the units, so it does not ask for the demand."""
        now = self.present_admittance()
        chosen = True if rows is None else np.isin(self.owner, rows)
        self.stamped, self.stamp_is_stale = np.where(chosen, now, self.stamped), False

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        return self.law.drawn(volts, demand.value)

    def store(self) -> None:
        self.units.write_back()

    def terminal_kva(self, volts: Phasors, drawn: Phasors) -> Phasors:
        """What each unit delivers at its terminal, as [scenario, unit]."""
        scale = 3.0 if self.model.options.cktmodel == "positive" else 1.0
        each = np.add.reduceat(volts * drawn.conj(), self.first_leg[:-1], axis=1)
        return np.asarray(each * (-scale / 1000.0))

    def variables(self, frame: Solved, rows: Sequence[int] | Indices | None = None) -> Reals:
        """The state variables as [scenario, unit, variable], for some units or all."""
        chosen = np.arange(len(self.elements)) if rows is None else np.asarray(rows, np.intp)
        values = np.zeros((len(frame), len(chosen), len(self.variable_names)))
        with np.errstate(all="ignore"):
            for index, column in enumerate(self.state_columns(frame)):
                values[:, :, index] = column[..., chosen]
        values[:, :, self.variable_names.index("Rated VDC")] = self.column("kvdc")[chosen] * 1000.0
        return values

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        """The kVA that each unit is set to deliver, and whether its registers count it."""
        first = self.first_leg[:-1]
        kva = frame.demands[self].value[:, first] / self.leg_share[first]
        return kva, np.ones(kva.shape, bool)
