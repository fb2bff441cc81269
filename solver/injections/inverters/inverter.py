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
from dssflow.model.power.equation_user import equation_variables
from dssflow.solver.injections.bank import Bank, Demand, Solved, Stamping
from dssflow.solver.injections.converters.forming import check_ports, port_ends
from dssflow.solver.injections.converters.ports import Ports
from dssflow.solver.injections.converters.tables import is_giving, reported
from dssflow.solver.injections.converters.transient import Transient, start
from dssflow.solver.injections.sequence import as_sensed, balanced_phases

from .inverter_law import inverter_amps, inverter_legs, port_amps

InverterT = TypeVar("InverterT", bound=Inverter)


class InverterBank(Bank[InverterT]):
    """`units` holds the running state. Controls write to it, and then mark the bank as stale.

    A unit that can form the grid, and in dynamics every unit, has further legs after its own. Only
    a bank with such units has `ports`.
    """

    columns = tuple("phases basefreq rated_volts vminpu vmaxpu limitcurrent balanced kvdc".split())
    derived = ("is_delta", "is_impedance")
    # Whether LimitCurrent takes the place of VMinpu and VMaxpu, or only adds to them.
    limit_replaces_band: ClassVar[bool] = False
    is_metered = True
    has_dynamics = True
    table = UnitTable()
    ports: Ports | None = None
    _transient: Transient | None = None
    _settings = b""

    @property
    def units(self) -> Units:
        return self.table.units

    def operate(self, units: Units, hours: Reals) -> None:
        """Give the units the conditions at these times, and run them."""
        raise NotImplementedError

    def hold(self, units: Units) -> None:
        """Run the units under the conditions that they have."""
        raise NotImplementedError

    def irradiate(self, shape_class: str) -> None:
        """In dynamics, give the units the conditions at the time on the clock."""

    def present_admittance(self) -> Phasors:
        raise NotImplementedError

    def state_columns(self, frame: Solved) -> list[Reals | Flags | Indices]:
        """The state variables that a load flow moves, each [unit] or [scenario, unit]."""
        raise NotImplementedError

    def legs(self, element: InverterT) -> Sequence[tuple[int, int]]:
        is_dynamic = self.model.options.is_dynamic
        if not (element.can_form or is_dynamic):
            return element.legs()
        feeding, forming = port_ends(element, is_dynamic=is_dynamic)
        return [*element.legs(), *feeding, *forming]

    def describe(self, unit: InverterT) -> tuple[float, ...]:
        self.check(unit)
        # With a conductor open, OpenDSS leaves the other legs as impedances.
        return unit.conn == "delta", unit.flow_model == 2 or bool(unit.opened)

    def derive(self, rows: Sequence[int]) -> None:
        if self.table.elements is not self.elements:
            self.table = self.table.grown(self.elements)
            added = (self.elements[row] for row in rows)
            is_needed = self.ports or self.model.options.is_dynamic
            if is_needed or any(each.can_form or each.converter_state for each in added):
                self.ports = self._new_ports()
        elif self.ports:
            self.ports.read(rows)
        self.has_kept_signals = not self.table.read(rows)
        if self._settings != (settings := self._table.tobytes()) or self.ports:
            self._settings = settings
            self._derive_law()

    def _new_ports(self) -> Ports:
        options = self.model.options
        return Ports(self.elements, self.numbering, self._ends, is_dynamic=options.is_dynamic)

    def _derive_law(self) -> None:
        settings = dict(zip(self._place, self._table[self.owner].T, strict=True))
        self.law = legs = inverter_legs(settings, limit_replaces_band=self.limit_replaces_band)
        is_balanced = (self.column("balanced") > 0) & (self.column("phases") == 3)
        legs.owner, self._has_balanced = self.owner, bool(is_balanced.any())
        legs.balanced_phase = balanced_phases(is_balanced, self.owner, self.first_leg)
        self.stamping = stamping = Stamping(len(legs))
        stamping.per_watt = 1.0 / legs.rated_squared
        stamping.per_var = -stamping.per_watt * settings["basefreq"] / self.model.options.frequency
        if self.ports:
            self.ports.arrange(self.units, legs, stamping)
            self.stamp_is_stale = True

    def rearrange(self) -> None:
        """Follow the units that have begun or ceased to form the grid, or have turned."""
        if self.ports and self.ports.have_turned(self.units):
            self._derive_law()

    @property
    def source_ends(self) -> Indices:
        return self.ends[self.ports.energising] if self.ports else self.ends[:0]

    @property
    def has_port_legs(self) -> bool:
        return self.ports is not None and self.ports.has_legs

    @property
    def has_jumps(self) -> bool:
        is_single_delta = (self.column("is_delta") > 0) & (self.column("phases") == 1)
        return bool(is_single_delta.any() or self.law.is_limited.any())

    def check(self, unit: InverterT) -> None:
        """Warn of the traps that show only once every statement about a unit has run."""
        for curve in (unit.effcurve, getattr(unit, "ptcurve", None)):
            if curve and not len(curve.table()[0]):
                raise unit.invalid(f"{curve.full_name} has no points")
        if unit.can_form or self.model.options.is_dynamic:
            check_ports(unit)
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
        if not (self.ports and self.ports.is_dynamic):
            self.operate(units, hours)
        elif len(rows := self.ports.load_flow_rows()):
            self.hold(units[rows])
        if self.ports and is_now:
            self.rearrange()
        return self.demand_of(units, len(hours))

    def demand_of(self, units: Units, scenarios: int) -> Demand:
        kva = np.empty((scenarios, len(self.elements)), complex)
        kva.real, kva.imag = units.kw_out, units.kvar_out
        value = np.asarray(kva.take(self.owner, axis=1) * self.law.share, complex)
        return Demand(value + self.ports.given(self.units) if self.ports else value)

    def scaled(self, demand: Demand, active: Reals, reactive: Reals) -> Demand:
        """A unit that forms the grid gives what its island takes."""
        scenarios = super().scaled(demand, active, reactive)
        if not self.ports:
            return scenarios
        factors = np.where(self.law.is_forming, 1.0, active.take(self.owner, axis=1))
        return Demand(np.where(self.law.is_port, demand.value * factors, scenarios.value))

    def restamp(self, rows: Sequence[int] | None = None) -> None:
        """Stamping must not count as a step of the units, so it does not ask for the demand."""
        self.rearrange()
        now = self.present_admittance()
        chosen = True if rows is None or self.ports else np.isin(self.owner, rows)
        self.stamped, self.stamp_is_stale = np.where(chosen, now, self.stamped), False

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        volts = as_sensed(volts, self.law.balanced_phase) if self._has_balanced else volts
        amps = np.asarray(inverter_amps(self.law, volts, demand.value))
        if not self.ports:
            return amps
        of_ports = port_amps(self.law, volts, demand.value, self.stamped)
        return np.where(self.law.is_port, of_ports, amps)

    def sense(self, frame: Solved) -> Ports:
        """Have the ports measure the last solution at their terminals."""
        assert self.ports
        self.ports.measure(frame.voltages[-1], frame.drawn(self)[-1])
        return self.ports

    def start_dynamics(self, frame: Solved) -> None:
        if not self.ports:
            self.ports = self._new_ports()
            self._derive_law()
        self.irradiate(self.model.options.loadshapeclass)
        start(self.sense(frame), self.units, np.arange(len(self.elements)))

    def prepare_step(self, frame: Solved) -> Ports:
        """In dynamics. A unit that is new, or has just begun to discharge, starts from here."""
        ports = self.sense(frame)
        self.irradiate(self.model.options.shape_class)
        if len(rows := ports.load_flow_rows()) and len(late := rows[is_giving(self.units)[rows]]):
            start(ports, self.units, late)
        self.stale = True
        return ports

    def integrate(self, frame: Solved, *, is_corrector: bool) -> None:
        ports, seconds = self.prepare_step(frame), self.model.options.stepsize
        self._transient = self._transient or Transient(ports)
        self._transient.integrate(self.units, seconds, is_corrector=is_corrector)

    def store(self) -> None:
        self.table.write_back()
        if self.ports:
            self.ports.write_back()
        if self._transient:
            self._transient.store()
            self._transient = None

    def terminal_kva(self, volts: Phasors, drawn: Phasors) -> Phasors:
        """What each unit delivers at its terminal, as [scenario, unit]."""
        scale = 3.0 if self.model.options.cktmodel == "positive" else 1.0
        each = np.add.reduceat(volts * drawn.conj(), self.first_leg[:-1], axis=1)
        return np.asarray(each * (-scale / 1000.0))

    def variables(self, frame: Solved, rows: Sequence[int] | Indices | None = None) -> Reals:
        """The state variables as [scenario, unit, variable], for some units or all.

        A unit that has a DynamicEq, asked for alone, gives the variables of that.
        """
        if rows is not None and len(rows) == 1 and (unit := self.elements[rows[0]]).dynamiceq:
            transient = self._transient
            values = transient.variables(rows[0]) if transient else equation_variables(unit)
            return np.tile(values, (len(frame), 1, 1))
        chosen = np.arange(len(self.elements)) if rows is None else np.asarray(rows, np.intp)
        names = self.elements[0].variable_names
        values = np.zeros((len(frame), len(chosen), len(names)))
        if self.ports:
            if self not in frame.units:
                self.ports.publish(self.units)
            for name, state in reported(frame.units.get(self, self.units)).items():
                values[:, :, names.index(name)] = state[..., chosen]
        with np.errstate(all="ignore"):
            for index, column in enumerate(self.state_columns(frame)):
                values[:, :, index] = column[..., chosen]
        values[:, :, names.index("Rated VDC")] = self.column("kvdc")[chosen] * 1000.0
        return values

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        """The kVA that each unit is set to deliver, and whether its registers count it."""
        first = self.first_leg[:-1]
        if self.has_port_legs:
            units = frame.units.get(self, self.units)
            kva = np.broadcast_to(units.kw_out + 1j * units.kvar_out, (len(frame), len(first)))
        else:
            kva = frame.demands[self].value[:, first] / self.law.share[first]
        return kva, np.ones(kva.shape, bool)
