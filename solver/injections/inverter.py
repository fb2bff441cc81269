"""What the banks of PV systems and of storage units share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.units import leg_volts
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.unit_table import UnitTable
from dssflow.model.inverters.units import Units

from .bank import Bank, Demand, Solved, Stamping
from .inverter_law import inverter_amps, inverter_legs
from .sequence import as_sensed, balanced_phases

InverterT = TypeVar("InverterT", bound=Inverter)


class InverterBank(Bank[InverterT]):
    """`units` holds the running state. Controls write to it, and then mark the bank as stale."""

    columns = tuple("phases basefreq rated_volts vminpu vmaxpu limitcurrent balanced kvdc".split())
    derived = ("is_delta", "is_impedance")
    # Whether LimitCurrent takes the place of VMinpu and VMaxpu, or only adds to them.
    limit_replaces_band: ClassVar[bool] = False
    is_metered = True
    table = UnitTable()
    _settings = b""

    @property
    def units(self) -> Units:
        return self.table.units

    def operate(self, units: Units, hours: Reals) -> None:
        """Give the units the conditions at these times, and run them."""
        raise NotImplementedError

    def present_admittance(self) -> Phasors:
        raise NotImplementedError

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        """The state variables that a load flow moves, each [unit] or [scenario, unit]."""
        raise NotImplementedError

    def legs(self, element: InverterT) -> Sequence[tuple[int, int]]:
        return element.legs()

    def describe(self, unit: InverterT) -> tuple[float, ...]:
        self.check(unit)
        # With a conductor open, OpenDSS leaves the other legs as impedances.
        return unit.conn == "delta", unit.flow_model == 2 or bool(unit.opened)

    def derive(self, rows: Sequence[int]) -> None:
        if self.table.elements is not self.elements:
            self.table = self.table.grown(self.elements)
        self.has_kept_signals = not self.table.read(rows)
        if self._settings != (settings := self._table.tobytes()):
            self._settings = settings
            self._derive_law()

    def _derive_law(self) -> None:
        settings = dict(zip(self._place, self._table[self.owner].T, strict=True))
        self.law = legs = inverter_legs(settings, limit_replaces_band=self.limit_replaces_band)
        is_balanced = (self.column("balanced") > 0) & (self.column("phases") == 3)
        legs.owner, self._has_balanced = self.owner, bool(is_balanced.any())
        legs.balanced_phase = balanced_phases(is_balanced, self.owner, self.first_leg)
        self.stamping = stamping = Stamping(len(legs))
        stamping.per_watt = 1.0 / legs.rated_squared
        stamping.per_var = -stamping.per_watt * settings["basefreq"] / self.model.options.frequency

    @property
    def has_jumps(self) -> bool:
        is_single_delta = (self.column("is_delta") > 0) & (self.column("phases") == 1)
        return bool(is_single_delta.any() or self.law.is_limited.any())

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

    def demand_of(self, units: Units, scenarios: int) -> Demand:
        kva = np.empty((scenarios, len(self.elements)), complex)
        kva.real, kva.imag = units.kw_out, units.kvar_out
        return Demand(np.asarray(kva.take(self.owner, axis=1) * self.law.share, complex))

    def restamp(self, rows: Sequence[int] | None = None) -> None:
        """Stamping must not count as a step of the units, so it does not ask for the demand."""
        now = self.present_admittance()
        chosen = True if rows is None else np.isin(self.owner, rows)
        self.stamped, self.stamp_is_stale = np.where(chosen, now, self.stamped), False

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        volts = as_sensed(volts, self.law.balanced_phase) if self._has_balanced else volts
        return np.asarray(inverter_amps(self.law, volts, demand.value))

    def store(self) -> None:
        self.table.write_back()

    def terminal_kva(self, volts: Phasors, drawn: Phasors) -> Phasors:
        """What each unit delivers at its terminal, as [scenario, unit]."""
        scale = 3.0 if self.model.options.cktmodel == "positive" else 1.0
        each = np.add.reduceat(volts * drawn.conj(), self.first_leg[:-1], axis=1)
        return np.asarray(each * (-scale / 1000.0))

    def variables(self, frame: Solved, rows: Sequence[int] | Indices | None = None) -> Reals:
        """The state variables as [scenario, unit, variable], for some units or all."""
        chosen = np.arange(len(self.elements)) if rows is None else np.asarray(rows, np.intp)
        names = self.elements[0].variable_names
        values = np.zeros((len(frame), len(chosen), len(names)))
        with np.errstate(all="ignore"):
            for index, column in enumerate(self.state_columns(frame)):
                values[:, :, index] = column[..., chosen]
        values[:, :, names.index("Rated VDC")] = self.column("kvdc")[chosen] * 1000.0
        return values

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        """The kVA that each unit is set to deliver, and whether its registers count it."""
        first = self.first_leg[:-1]
        kva = frame.demands[self].value[:, first] / self.law.share[first]
        return kva, np.ones(kva.shape, bool)
