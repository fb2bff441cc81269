"""All generators: their output over time, their dispatch, and the kvar that holds a voltage."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.errors import ModelError
from dssflow.model.core.units import SQRT3
from dssflow.model.power.generator import CURRENT_LIMITED, HOLDS_VOLTAGE, Generator
from dssflow.solver.injections.bank import Bank, Demand, Solved, Stamping
from dssflow.solver.injections.dispatch import load_level, price
from dssflow.solver.injections.sequence import as_sensed, balanced_phases
from dssflow.solver.injections.shapes import Schedule

from .generator_law import (
    FIXED_Q,
    FIXED_X,
    GeneratorLegs,
    generator_amps,
    regulated_vars,
    within_limits,
)
from .generator_start import start_rotors
from .generator_swing import Swing, resting_variables

# OpenDSS has a generator that is off draw this share of its kW.
_STANDBY_SHARE = 1e-4


class GeneratorBank(Bank[Generator]):
    """In a demand, `extra` is the kvar of each leg's generator where that holds a voltage.

    The iteration moves it, so each scenario finds its own. In dynamics `swing` takes the place of
    the law, and `extra` only keeps compiled code from applying that.
    """

    kind = Generator
    is_metered = has_dynamics = True
    columns = tuple(
        """phases kv kw kvar fixed_kvar generator_model base_volts vminpu vmaxpu vpu maxkvar minkvar
        pvfactor voltage_gain regulating_kvar dispvalue forceon dutystart balanced usefuel has_fuel
        basefreq""".split()
    )
    derived = ("is_fixed", "is_delta", "has_duty", "by_level", "by_price")
    _schedule = Schedule()
    swing: Swing | None = None
    _has_moved = False
    _was_running: Flags = np.ones((1, 0), bool)

    def legs(self, element: Generator) -> Sequence[tuple[int, int]]:
        return element.legs()

    def describe(self, generator: Generator) -> tuple[float, ...]:
        if generator.usefuel and not generator.fuelkwh:
            raise generator.invalid("UseFuel needs FuelkWh")
        for trap in _traps(generator):
            generator.warn_at_definition(trap)
        dispatched = generator.dispvalue > 0.0 and not generator.forceon
        return (
            *(generator.status == "fixed", generator.conn == "delta", generator.duty is not None),
            *(dispatched and generator.dispmode == mode for mode in ("loadlevel", "price")),
        )

    def derive(self, rows: Sequence[int]) -> None:
        if self.swing:
            self.swing.store()
        self.swing = Swing(self) if self.model.options.is_dynamic else None
        self._schedule = self._schedule.reviewed(self.elements, rows)
        self._is_fixed, self._is_delta, self._has_duty, self._by_level, self._by_price = (
            self._table[:, -len(self.derived) :].T > 0
        )
        if self._was_running.size != len(self.elements):
            self._was_running = np.ones((1, len(self.elements)), bool)
        phases, laws = self.column("phases"), self.column("generator_model").astype(np.intp)
        self._holds = (laws == HOLDS_VOLTAGE) & (not self.swing)
        self._is_dispatched = bool(self._by_level.any() or self._by_price.any())
        self.needs_start = bool((self._holds & (self.column("voltage_gain") == 0.0)).any())
        self._leg_share = 1000.0 / self.per_leg("phases")

        base, owner = self.column("base_volts"), self.owner
        line_to_line = self._is_delta & ((phases == 2) | (phases == 3))
        balanced = (laws == CURRENT_LIMITED) & (phases == 3) & (self.column("balanced") > 0)
        self.law = legs = GeneratorLegs(len(owner))
        legs.model, legs.vmin, legs.vmax = (
            laws[owner],
            self.per_leg("vminpu"),
            self.per_leg("vmaxpu"),
        )
        legs.rated_volts = np.where(line_to_line, SQRT3 * base, base)[owner]
        legs.impedance = 1.0 / (np.where(self._is_delta, 3.0, 1.0) * base**2)[owner]
        legs.has_fixed_q = (legs.model == FIXED_Q) | (legs.model == FIXED_X)
        legs.fixed_vars = -self.per_leg("fixed_kvar") * self._leg_share
        legs.balanced_phase = balanced_phases(balanced, owner, self.first_leg)
        self._check_fuel()

        # One that holds its voltage is left nearly out of Y.
        self.stamping = stamping = Stamping(len(owner))
        stamping.per_watt = np.where(self._holds[owner], 0.01, 1.0) * legs.impedance
        ratio = self.per_leg("basefreq") / self.model.options.frequency
        stamping.per_var = -stamping.per_watt * ratio

    def _check_fuel(self) -> None:
        """In OpenDSS, model 7 in wye runs on without fuel."""
        runs_on = ~self._is_delta & (self.column("generator_model") == CURRENT_LIMITED)
        is_dry = (self.column("usefuel") > 0) & (self.column("has_fuel") == 0)
        self.law.is_out_of_fuel = (is_dry & ~runs_on)[self.owner]

    def running(self, hours: Reals) -> Flags:
        """[scenario, generator]: whether its dispatch has it on."""
        on = np.ones((len(hours), len(self.elements)), bool)
        if self.swing:
            return on & self.swing.is_running
        for follows, signal in (self._by_level, load_level), (self._by_price, price):
            if follows.any():
                on &= ~follows | (signal(self.model, hours)[:, None] >= self.column("dispvalue"))
        return on

    def kva(self, hours: Reals) -> Phasors:
        """Rated power delivered, [scenario, generator]."""
        options = self.model.options
        genmult = 1.0 if options.mode in ("direct", "autoadd") else options.genmult
        scale = np.where(self._is_fixed, 1.0, genmult)
        kw, kvar = self.column("kw") * scale, self.column("kvar") * scale
        values = np.full((len(hours), len(kw)), 1 + 1j)
        if options.shape_class != "none":
            table = self._schedule.table(options.shape_class)
            values = table.at(hours)
            if options.shape_class == "duty":
                starts = self.column("dutystart") * self._has_duty
                for start in np.unique(starts[starts != 0.0]):
                    values[:, starts == start] = table.at(hours + start)[:, starts == start]
            values[:, self._is_fixed] = 1 + 1j
            actual = table.is_actual & ~self._is_fixed
            kw[actual] = kvar[actual] = 1.0
        delivered = values.real * kw + 1j * (values.imag * kvar)
        return np.where(self.running(hours), delivered, -_STANDBY_SHARE * self.column("kw"))

    def demand(self, hours: Reals) -> Demand:
        if self.swing:
            nothing = np.zeros((len(hours), len(self.owner)), complex)
            return Demand(nothing, nothing.copy())
        power = -self.kva(hours).take(self.owner, axis=1) * self._leg_share
        if self._is_dispatched and len(hours) == 1:
            # As in OpenDSS, Y is built anew when a generator starts or stops.
            running = self.running(hours)
            self.stamp_is_stale |= not np.array_equal(running, self._was_running)
            self._was_running = running
        if not self._holds.any():
            return Demand(power)
        kvar = within_limits(*map(self.per_leg, ("regulating_kvar", "minkvar", "maxkvar")))
        return Demand(power, np.tile(kvar + 0j, (len(hours), 1)))

    def rated_power(self, demand: Demand) -> Phasors:
        """Volt-amperes [scenario, leg] drawn at rated voltage, with the kvar of model 3."""
        if demand.extra is None:
            return demand.value
        regulated = demand.value.real - 1j * demand.extra.real * self._leg_share
        return np.where(self._holds[self.owner], regulated, demand.value)

    def scaled(self, demand: Demand, active: Reals, reactive: Reals) -> Demand:
        if self.swing and (active != 1.0).any():
            raise ModelError("in dynamics a generator has no kW to scale", hint="Set Mode=snap")
        return super().scaled(demand, active, reactive)

    def admittance(self, demand: Demand) -> Phasors:
        if self.swing:
            return self.swing.admittance
        return super().admittance(Demand(self.rated_power(demand)))

    def restamp(self, rows: Sequence[int] | None = None) -> None:
        super().restamp(rows)
        self.stamp_is_stale = False

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        if self.swing:
            return self.swing.drawn(volts)
        volts = as_sensed(volts, self.law.balanced_phase)
        return np.asarray(generator_amps(self.law, volts, self.rated_power(demand)))

    def start(self, matrix: Callable[[], Any]) -> bool:
        """Estimate dQ/dV from the self-admittance of each generator's first node."""
        if not self._holds.any():
            return False
        self_admittance = np.abs(matrix().diagonal()[self.plus[self.first_leg[:-1]]])
        gain = 2.0 * self_admittance * self.column("base_volts") * self.column("vpu")
        self.column("voltage_gain")[:] = gain * self._holds
        self.column("regulating_kvar")[:] = self.column("kvar")
        self.needs_start, self.stale, self._has_moved = False, True, True
        return True

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        if self.swing:
            return self.swing.sense(volts)
        if demand.extra is None:
            return
        first, phases = self.first_leg[:-1], self.column("phases")
        mean = np.add.reduceat(np.abs(volts), first, axis=1) / phases
        target = 1000.0 * self.column("vpu") * self.column("kv") / np.where(phases > 1, SQRT3, 1.0)
        error = target - mean / np.where(self._is_delta, SQRT3, 1.0)
        correction = self.column("pvfactor") * self.column("voltage_gain") * error * phases / 1000.0
        least, most = self.column("minkvar"), self.column("maxkvar")
        kvar = regulated_vars(demand.extra.real[:, first], correction, least, most)
        demand.extra[:] = kvar[:, self.owner]
        if len(kvar) == 1 and np.isfinite(kvar).all():
            self.column("regulating_kvar")[self._holds] = kvar[0, self._holds]
            self._has_moved = True

    def start_dynamics(self, frame: Solved) -> None:
        kva, running = self.metered(frame)
        start_rotors(self, frame, kva[-1], running[-1])

    def integrate(self, frame: Solved, *, is_corrector: bool) -> None:
        assert self.swing
        self.swing.integrate(frame, self.model.options.stepsize, is_corrector=is_corrector)

    def end_step(self, frame: Solved) -> None:
        if self.swing:
            self.swing.take_power(frame)

    @property
    def source_ends(self) -> Indices:
        return self.ends[self.swing.is_running[self.owner]] if self.swing else self.ends[:0]

    @property
    def is_sequential(self) -> bool:
        return bool(self.swing or self._holds.any() or self.column("usefuel").any())

    @property
    def is_scheduled(self) -> bool:
        return not (self.is_sequential or self._is_dispatched)

    @property
    def has_jumps(self) -> bool:
        return bool((self.law.model > 2).any())

    def metered(self, frame: Solved) -> tuple[Phasors, Flags]:
        """Rated kVA [step, generator], which is what OpenDSS meters, and whether it counts."""
        if self.swing:
            return self.swing.rated_kva[None], self.running(frame.hours)
        first = self.first_leg[:-1]
        kva = -(self.rated_power(frame.demands[self]) / self._leg_share)[:, first]
        return kva, self.running(frame.hours)

    def burn(self, frame: Solved, hours: float) -> None:
        """Take the energy of one step out of the tanks."""
        kva, running = self.metered(frame)
        for row in np.flatnonzero(running[-1] & (self.column("usefuel") > 0)).tolist():
            generator = self.elements[row]
            left = generator.pct_fuel - 100.0 * float(kva[-1, row].real) * hours / generator.fuelkwh
            generator.pct_fuel = max(left, generator.pct_reserve)
            self.column("has_fuel")[row] = generator.has_fuel = left > generator.pct_reserve
        self._check_fuel()

    def variables(self, frame: Solved, rows: Sequence[int] | None = None) -> Reals:
        """The state variables as [step, generator, variable]. They move only in dynamics."""
        chosen = range(len(self.elements)) if rows is None else rows
        swing, elements = self.swing, self.elements
        values = [
            swing.variables(row) if swing else resting_variables(elements[row]) for row in chosen
        ]
        return np.array([values]).repeat(len(frame), axis=0)

    def store(self) -> None:
        if self.swing:
            self.swing.store()
        if self._has_moved:
            for row in np.flatnonzero(self._holds).tolist():
                self.elements[row].regulating_kvar = float(self.column("regulating_kvar")[row])
                self.elements[row].voltage_gain = float(self.column("voltage_gain")[row])
        self._has_moved = False


def _traps(generator: Generator) -> list[str]:
    law, is_delta = generator.generator_model, generator.conn == "delta"
    traps = {
        "an open generator delivers nothing; in OpenDSS it goes on": bool(generator.opened),
        "Maxkvar is not above Minkvar, so model 3 cannot hold its voltage": law == HOLDS_VOLTAGE
        and generator.maxkvar <= generator.minkvar,
        "as in OpenDSS, on one phase in delta model 3 aims at 1.73 times Vpu": law == HOLDS_VOLTAGE
        and is_delta
        and generator.phases == 1,
        "as in OpenDSS, on one phase in delta model 2 delivers a third of its rating": law == 2
        and is_delta
        and generator.phases == 1,
        "as in OpenDSS, model 7 in wye runs on when its fuel is spent": law == CURRENT_LIMITED
        and generator.usefuel
        and not is_delta,
    }
    return [trap for trap, applies in traps.items() if applies]
