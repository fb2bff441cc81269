"""All wind turbines: their output from the wind speed. Their legs follow the generator's law."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.units import SQRT3, leg_volts
from dssflow.model.power.windgen import BY_POWER_FACTOR, BY_VOLTAGE, WindGen
from dssflow.model.shapes.curve_table import NO_CURVE, CurveTable, y_at
from dssflow.solver.injections.bank import Bank, Demand, Solved, Stamping
from dssflow.solver.injections.shapes import Schedule

from .generator_law import FIXED_Q, FIXED_X, GeneratorLegs, generator_amps

# OpenDSS has each phase of a turbine that stands still deliver this share of its kW.
_STANDSTILL_SHARE = 1e-6
# What OpenDSS shows as Pcurtail outside dynamics.
_UNCURTAILED = 1.12


class WindBank(Bank[WindGen]):
    kind = WindGen
    columns = tuple(
        """phases kw kvar kva pf fixed_kvar generator_model base_volts vminpu vmaxpu dutystart vwind
        qmode ag cp lamda p pd rad vcutin vcutout basefreq""".split()
    )
    derived = ("is_delta", "has_duty")
    _schedule = Schedule()
    _sensed: Reals = np.zeros(0)  # the highest voltage of each, in per unit, when it last looked
    _has_moved = False

    def legs(self, element: WindGen) -> Sequence[tuple[int, int]]:
        return element.legs()

    def describe(self, turbine: WindGen) -> tuple[float, ...]:
        for trap in _traps(turbine):
            turbine.warn_at_definition(trap)
        return turbine.conn == "delta", turbine.duty is not None

    def derive(self, rows: Sequence[int]) -> None:
        self._schedule = self._schedule.reviewed(self.elements, rows)
        self._sensed = np.pad(self._sensed, (0, len(self.elements) - len(self._sensed)))
        self._by_voltage = self.column("qmode") == BY_VOLTAGE
        self._curves = CurveTable()
        self._loss_curve = np.array(self._curves.enter(each.ploss for each in self.elements))
        self._var_curve = np.array(self._curves.enter(each.vv_curve for each in self.elements))

        phases, base = self.per_leg("phases"), self.per_leg("base_volts")
        is_delta = self.per_leg("is_delta") > 0
        self._leg_share = 1000.0 / phases
        self.law = legs = GeneratorLegs(len(self.owner))
        legs.model = self.per_leg("generator_model").astype(np.intp)
        legs.vmin, legs.vmax = self.per_leg("vminpu"), self.per_leg("vmaxpu")
        legs.rated_volts = np.where(is_delta & ((phases == 2) | (phases == 3)), SQRT3, 1.0) * base
        legs.impedance = 1.0 / (np.where(is_delta, 3.0, 1.0) * base**2)
        legs.has_fixed_q = (legs.model == FIXED_Q) | (legs.model == FIXED_X)
        legs.fixed_vars = -self.per_leg("fixed_kvar") * self._leg_share
        self.stamping = stamping = Stamping(len(self.owner))
        stamping.per_watt = legs.impedance
        stamping.per_var = -legs.impedance * self.per_leg("basefreq") / self.model.options.frequency

    def wind(self, hours: Reals) -> Reals:
        """[scenario, turbine], in m/s."""
        shape_class = self.model.options.shape_class
        if shape_class == "none":
            return np.tile(self.column("vwind"), (len(hours), 1))
        table = self._schedule.table(shape_class)
        for row in np.flatnonzero(~table.has_shape).tolist():
            self.elements[row].warn_at_definition(
                f"as in OpenDSS, without a {shape_class} shape its wind is 1 m/s"
            )
        speeds = table.at(hours).real
        starts = self.column("dutystart") * self.column("has_duty") * (shape_class == "duty")
        for start in np.unique(starts[starts != 0.0]):
            speeds[:, starts == start] = table.at(hours + start).real[:, starts == start]
        return speeds

    def _is_turning(self, wind: Reals) -> Flags:
        return (wind >= self.column("vcutin")) & (wind <= self.column("vcutout"))

    def _curve_at(self, curve: Indices, x: Reals) -> Reals:
        return np.where(curve == NO_CURVE, 0.0, y_at(self._curves.segments, curve, x))

    def _kw(self, wind: Reals) -> Reals:
        column = self.column
        shaft = 0.5e-3 * column("pd") * np.pi * column("rad") ** 2 * column("cp") * wind**3
        kept = 1.0 - self._curve_at(self._loss_curve, wind) / 100.0
        return np.minimum(shaft * kept, column("kw")) * self._is_turning(wind)

    def _kvar(self, kw: Reals) -> Reals:
        pf, rated = self.column("pf"), self.column("kvar")
        by_pf: Reals = _kvar_by_pf(kw, pf, rated, self.column("kva"))
        share = self._curve_at(self._var_curve, self._sensed)
        by_curve = rated * np.where(
            np.abs(rated * share) > rated, np.where(share < 0, -1, 1), share
        )
        return np.where(self.column("qmode") == BY_POWER_FACTOR, by_pf, by_curve * self._by_voltage)

    def demand(self, hours: Reals) -> Demand:
        options = self.model.options
        if options.is_dynamic or options.is_harmonic:
            raise UnsupportedError(
                f"{self.elements[0].full_name} is not supported in the mode '{options.mode}'",
                self.elements[0].location,
                "disable it, or put a Generator in its place",
            )
        wind = self.wind(hours)
        kw = self._kw(wind)
        still = _STANDSTILL_SHARE * self.column("kw") * self.column("phases")
        delivered = options.genmult * (kw + 1j * self._kvar(kw))
        kva: Any = np.where(self._is_turning(wind), delivered, still)
        return Demand(-kva.take(self.owner, axis=1) * self._leg_share)

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        return np.asarray(generator_amps(self.law, volts, demand.value))

    def sense(self, voltages: Phasors) -> None:
        """Take the node voltages from which volt-var control sets the next load flow's kvar."""
        if self._by_voltage.any():
            highest = np.maximum.reduceat(np.abs(voltages[-1, self.plus]), self.first_leg[:-1])
            self._sensed, self.stale = highest / self.column("base_volts"), True

    @property
    def is_sequential(self) -> bool:
        return bool(self._by_voltage.any())

    @property
    def is_scheduled(self) -> bool:
        return not self.is_sequential

    @property
    def has_jumps(self) -> bool:
        is_lone_delta = (self.column("is_delta") > 0) & (self.column("phases") == 1)
        return bool(self.law.has_fixed_q.any() or is_lone_delta.any())

    def end_step(self, frame: Solved) -> None:
        self.column("vwind")[:], self._has_moved = self.wind(frame.hours[-1:])[0], True

    def store(self) -> None:
        if self._has_moved:
            for turbine, speed in zip(self.elements, self.column("vwind").tolist(), strict=True):
                turbine.vwind = speed
        self._has_moved = False

    def variables(self, frame: Solved, rows: Sequence[int] | None = None) -> Reals:
        """The state variables as [step, turbine, variable]. Those of dynamics read zero."""
        wind, column = self.wind(frame.hours), self.column
        kw, turning = self._kw(wind), self._is_turning(wind)
        field = 2.0 * np.pi * column("basefreq") * column("ag") * column("rad")
        slip = (1.0 - column("p") * wind * column("lamda") / field) * turning
        stator = np.divide(kw, 1.0 - slip, out=np.zeros_like(kw), where=slip != 1.0)
        known: dict[str, Any] = {"Pcurtail": _UNCURTAILED, "vwind": wind, "QMode": column("qmode")}
        known |= {"Pg": kw, "Ps": stator, "Pr": stator * slip, "s": slip}
        values = np.zeros((*wind.shape, len(WindGen.variable_names)))
        for name, value in known.items():
            values[..., WindGen.variable_names.index(name)] = value
        return values if rows is None else values[:, list(rows)]


def _kvar_by_pf(kw: Any, pf: Any, rated_kvar: Any, kva: Any) -> Any:
    """At full power only rounding can take it past its kVA, so these sums are OpenDSS's own."""
    kvar = np.sqrt(np.square(kw / np.abs(pf)) - kw * kw)
    return np.where(np.sqrt(kw * kw + kvar * kvar) > kva, rated_kvar, kvar) * np.sign(pf)


def _traps(turbine: WindGen) -> list[str]:
    has_fixed_q = turbine.generator_model in (FIXED_Q, FIXED_X)
    is_early = not np.isclose(
        turbine.base_volts, leg_volts(turbine.kv, turbine.phases, "wye"), rtol=1e-3
    )
    at_full_power = _kvar_by_pf(turbine.kw, turbine.pf, turbine.kvar, turbine.kva)
    traps = {
        f"as in OpenDSS, rounding makes its kvar {at_full_power:g} at full power; give its kVA": (
            turbine.qmode == BY_POWER_FACTOR
            and not np.isclose(at_full_power, turbine.kw * turbine.reactive_ratio(turbine.pf))
        ),
        "as in OpenDSS, kV was read for the phases given before it; put Phases first": is_early,
        "as in OpenDSS, it has no reactive power under QMode=0; QMode=1 follows PF": (
            not (turbine.qmode or has_fixed_q or abs(turbine.pf) == 1.0)
            and not {"pf", "kvar"}.isdisjoint(turbine.assigned)
        ),
        "as in OpenDSS, its kvar follows the voltage of the solution before": (
            turbine.qmode == BY_VOLTAGE
        ),
    }
    return [trap for trap, applies in traps.items() if applies]
