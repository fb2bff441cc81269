"""One round of each InvControl function: find a target, limit it, and step toward it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.arrays import Flags, Reals

from . import laws
from .laws import Sided, remainder, share

if TYPE_CHECKING:
    from .invcontrol import InvFleet


class Action:
    """Laws are worked out for the whole fleet, and only the inverters that are due take them."""

    def __init__(self, fleet: InvFleet) -> None:
        self.fleet, self.due = fleet, fleet.due
        self.memory, self.settings, self.reading = fleet.memory, fleet.settings, fleet.reading
        self.round = fleet.context.iteration
        self.kva = fleet.read("kva")
        self.available_kvar = remainder(self.kva, self.reading.kw)
        limits = Sided(fleet.read("kvarmax"), fleet.read("kvarmaxabs"))
        self.base = laws.var_base(self.available_kvar, limits, self.settings.of_limits)

    def volt_var(self) -> None:
        target = self._limited(self._slowed(self._curve_vars(), "vars"))
        self._deliver(self._stepped_unless_crossing(target), target)

    def dynamic(self) -> None:
        target = self._limited(self._slowed(self._dynamic_vars(), "vars"), dead_band=0.0005)
        self._deliver(self._stepped(target, self.due), target)

    def volt_var_dynamic(self) -> None:
        target = self._limited(self._slowed(self._curve_vars() + self._dynamic_vars(), "vars"))
        self._deliver(self._stepped(target, self.due), target)

    def volt_watt(self) -> None:
        cap = self._cap_watts()
        self.fleet.recompute()
        self._keep(self.memory.acted_at, self.memory.volts)
        self._review_cap(cap)

    def volt_var_watt(self) -> None:
        cap = self._cap_watts()
        self.volt_var()
        self._review_cap(cap)

    def watt_pf(self) -> None:
        fleet, available = self.fleet, self._available_kw()
        pf = fleet.curves("wattpf_curve").at(share(available, fleet.read("rated_kw")))
        has_priority = fleet.read("wattpriority") | fleet.read("pfpriority")
        kvar = laws.vars_at_power_factor(np.where(has_priority, self.reading.kw, available), pf)
        target = self._limited(self._per_unit(kvar))
        if not fleet.is_storage:
            fleet.write("wp_pf", pf, self.due)
        self._deliver(self._kvar(target), target)

    def watt_var(self) -> None:
        """Where a limit cuts the kvar short, the kW comes down to stay on the curve."""
        fleet, available, curves = (
            self.fleet,
            self._available_kw(),
            self.fleet.curves("wattvar_curve"),
        )
        kw_base, kvar_base = (
            np.minimum(self.kva, fleet.read("rated_kw")),
            self.base.at(self.memory.asked_kvar),
        )
        position = share(available, kw_base)
        target = self._limited(curves.at(position), minds_watts=False)
        is_cut = np.abs(self.memory.var_operation) == laws.AT_KVAR_LIMIT
        watts = (
            np.where(is_cut, curves.inverse(target), 1.0) if is_cut.any() else np.ones(len(target))
        )
        overloaded = np.hypot(available * watts, self._kvar(target)) > self.kva
        if overloaded.any():
            slope, intercept = curves.lines(position)
            kw = laws.kw_on_rating(
                slope * share(kvar_base, kw_base), intercept * kvar_base, self.kva
            )
            watts = np.where(overloaded, share(kw, kw_base), watts)
            target = np.where(overloaded, curves.at(watts), target)
        if not fleet.is_storage:
            fleet.write("kw_requested", watts * kw_base, self.due)
        self._keep(self.memory.asked_kvar, self._kvar(target))
        self._deliver(self._kvar(target), target)

    def regulate(self) -> None:
        """AVR: a test step, then dq/dv from its effect, and from then on steps to the setpoint."""
        fleet, memory, setpoint = self.fleet, self.memory, self.settings.setpoint
        if self.round == 1:
            self._keep(memory.acted_at, memory.volts)
            self._keep(memory.volts_before_test, memory.volts)
            self._ask(self.base.delivering / 2.0)
            return
        move = memory.volts - memory.acted_at
        if self.round == 2:
            test_vars = share(
                fleet.read("kvar_requested" if fleet.is_storage else "kvar_out"),
                self.base.delivering,
            )
            self._keep(memory.sensitivity, np.abs(share(test_vars, move)))
            return
        volts, present = memory.volts, self._per_unit(self.reading.kvar)
        if self.round == 3:
            volts, present = memory.volts_before_test, np.zeros_like(present)
            self._keep(memory.kvar, 0.0)
        longest = 0.1 * share(fleet.read("kvarmax"), self.base.absorbing)
        wanted = present + laws.regulating_step(
            memory.sensitivity * (move != 0), setpoint - volts, longest
        )
        target = self._limited(wanted)
        is_at_limit = (target != wanted) | (target > 0.95)
        self._keep(memory.reachable_volts, np.where(is_at_limit, memory.volts, setpoint))
        self._deliver(self._toward(self._kvar(target), np.full(len(target), 0.2), self.due), target)

    def _keep(self, record: Any, values: ArrayLike, where: Flags | None = None) -> None:
        np.copyto(record, values, where=self.due if where is None else where)

    def _kvar(self, per_unit: Reals) -> Reals:
        return per_unit * self.base.at(per_unit)

    def _per_unit(self, kvar: Reals) -> Reals:
        return share(kvar, self.base.at(kvar))

    def _available_kw(self) -> Reals:
        read = self.fleet.read
        return np.asarray(self.reading.source_kw * read("efficiency") * read("kw_share"))

    def _curve_vars(self) -> Reals:
        memory, settings, curves = self.memory, self.settings, self.fleet.curves("vvc_curve1")
        if not settings.any_offset:
            return curves.at(memory.volts)
        options = self.fleet.options
        has_trend = options.hours * 3600.0 >= 3.0 * options.stepsize
        trend = memory.trend * (settings.offset != 0.0) * has_trend
        present = self._per_unit(self.reading.kvar)
        shifted = memory.volts - settings.offset * memory.on_lower
        # OpenDSS looks for the lower curve on the far side of the upper one.
        distance = memory.volts + settings.offset * memory.on_lower - curves.inverse(present)
        is_near = np.abs(distance) < settings.volt_tolerance / 2.0
        on_lower, crossing, hold = laws.hysteresis(trend, memory.on_lower, memory.crossing, is_near)
        self._keep(memory.on_lower, on_lower)
        self._keep(memory.crossing, crossing)
        return np.where(hold, present, curves.at(shifted))

    def _dynamic_vars(self) -> Reals:
        memory, settings = self.memory, self.settings
        average = memory.dynamic_average.mean / self.fleet.read("rated_volts")
        wanted = laws.dynamic_reactive_current(
            memory.rated_volts, average, settings.band, settings.gains
        )
        # OpenDSS rests in the first second of every hour.
        return wanted * (self.fleet.options.sec != 1.0)

    def _slowed(self, wanted: Reals, power: str) -> Reals:
        """The rate limit on the target for "vars" or "watts"."""
        settings, step = self.settings, self.fleet.options.stepsize
        if not settings.any_slowed:
            return wanted
        last = getattr(self.memory, f"last_step_{power}")
        filtered = laws.low_pass(wanted, last, step, settings.tau)
        slow = np.where(
            settings.is_filtered, filtered, laws.ramp(wanted, last, step, settings.rate)
        )
        self._keep(getattr(self.memory, f"slow_{power}"), slow, self.due & settings.is_slowed)
        return np.where(settings.is_slowed, slow, wanted)

    def _limited(self, wanted: Reals, dead_band: float = 0.005, minds_watts: bool = True) -> Reals:
        base = self.base.at(wanted)
        yields = self.fleet.read("wattpriority") & self.settings.of_limits & minds_watts
        kva_cap = np.where(yields, share(self.available_kvar, base), np.inf)
        kvar_cap = share(self.reading.kvar_limits.at(wanted), base)
        target, cause = laws.limited_vars(wanted, kvar_cap, kva_cap)
        idle = np.where(cause == laws.FOLLOWING, np.abs(wanted) <= dead_band, kva_cap == 0.0)
        self._keep(self.memory.var_operation, np.sign(wanted) * cause * ~idle)
        return target

    def _stepped_unless_crossing(self, target: Reals) -> Reals:
        crossing = self.memory.crossing
        if not self.settings.any_offset:
            return self._stepped(target, self.due)
        return np.where(crossing, self.reading.kvar, self._stepped(target, self.due & ~crossing))

    def _stepped(self, target: Reals, stepping: Flags) -> Reals:
        """The kvar to ask for on the way to a per-unit target."""
        memory, settings = self.memory, self.settings
        if not settings.any_adapting:
            return self._toward(self._kvar(target), settings.var_factor, stepping)
        move, adapting = np.abs(memory.volts - memory.acted_at), stepping & settings.adapts_vars
        adapted = laws.adapted_var_factor(memory.var_factor, move, memory.last_move)
        self._keep(memory.var_factor, np.where(adapting, adapted, settings.var_factor), stepping)
        self._keep(memory.last_move, move, adapting)
        return self._toward(self._kvar(target), memory.var_factor, stepping)

    def _toward(self, kvar: Reals, factor: Reals, stepping: Flags) -> Reals:
        """A share of the way there, or under ControlModel=1 a lag that runs one round late."""
        memory, settings = self.memory, self.settings
        linear: Reals = memory.kvar + (kvar - memory.kvar) * factor
        if not settings.any_lagged:
            return linear
        tau = 1.0 / np.abs(settings.var_factor)
        lagged = laws.low_pass(memory.lag_input, memory.lag_output, 1.0, tau)
        self._keep(memory.lag_input, kvar, stepping)
        self._keep(memory.lag_output, lagged, stepping)
        return np.where(settings.is_lagged, lagged, linear)

    def _ask(self, kvar: Reals) -> None:
        fleet = self.fleet
        fleet.write("kvar_requested", kvar, self.due)
        fleet.write("holds_kvar", True, self.due)
        if not fleet.function.caps_watts:
            fleet.write("vw_mode", False, self.due)
        fleet.log("kvar requested", kvar)

    def _deliver(self, kvar: Reals, target: Reals) -> None:
        """Ask for some kvar, and note what the inverter made of it."""
        fleet, memory = self.fleet, self.memory
        self._ask(kvar)
        fleet.recompute()
        delivered = fleet.read("kvar_out")
        self._keep(memory.kvar, delivered)
        reached = np.abs(share(delivered, self.base.at(kvar)))
        self._keep(memory.var_shortfall, np.abs(reached - np.abs(target)))
        if fleet.function.name != "dynamicreaccurr":
            self._keep(memory.acted_at, memory.volts)
        if fleet.function.is_dynamic:
            self._keep(memory.acted_at_rated, memory.rated_volts)

    def _curve_watts(self) -> Reals:
        fleet, volts = self.fleet, self.memory.volts
        delivering = fleet.curves("voltwatt_curve").at(volts)
        if not fleet.is_storage:
            return delivering
        # A Storage that the curve has turned round stays on the curve that turned it.
        direction = fleet.read("direction") * np.where(fleet.read("vw_reversed"), -1, 1)
        charging = fleet.curves("voltwattch_curve").at(volts)
        has_curve = (fleet.read("direction") > 0) | self.settings.has_charging_curve
        return np.where(
            (direction != 0) & has_curve, np.where(direction > 0, delivering, charging), 1.0
        )

    def _cap_watts(self) -> Reals:
        """Step the cap on kW toward the volt-watt curve, and return it."""
        fleet, memory, settings, reading = self.fleet, self.memory, self.settings, self.reading
        rated, bases = fleet.read("rated_kw"), settings.watt_bases
        allowed = rated * fleet.read("kw_share")
        base = np.where(
            bases["pctpmpppu"], allowed, np.where(bases["kvaratingpu"], self.kva, rated)
        )
        base = np.where(bases["pavailablepu"], reading.source_kw * fleet.read("efficiency"), base)

        wanted = self._slowed(self._curve_watts(), "watts")
        room = np.where(fleet.read("wattpriority"), np.inf, remainder(self.kva, reading.kvar))
        wanted_kw = np.abs(wanted) * base
        ceiling = laws.watt_ceiling(wanted_kw, room, allowed, base)
        target = np.copysign(np.minimum(np.abs(wanted), ceiling), wanted)
        is_free = wanted_kw <= np.minimum(room, allowed)
        self._keep(memory.watt_operation, (wanted < 1.0) & is_free)

        present = np.abs(share(reading.kw, base))
        # On the kVA circle the target is the present kW, which rounding must not hide.
        bites = (target < 1.0) & (target <= present + 1e-12) & (base != 0.0)
        curtailing = self.due & (memory.is_curtailing | bites)
        memory.is_curtailing |= curtailing
        move, adapting = np.abs(memory.volts - memory.acted_at), curtailing & settings.adapts_watts
        adapted = laws.adapted_watt_factor(memory.watt_factor, move, memory.last_move)
        self._keep(
            memory.watt_factor, np.where(adapting, adapted, settings.watt_factor), curtailing
        )
        self._keep(memory.last_move, move, adapting)
        start = present if self.round == 1 else memory.watts
        watts = np.where(curtailing, start + (target - start) * memory.watt_factor, target)

        self._keep(memory.watts, watts)
        self._keep(memory.watt_shortfall, np.abs(target - watts))
        fleet.write("kw_requested", watts * base, self.due)
        fleet.write("vw_mode", True, self.due)
        fleet.log("kW limit", watts * base)
        return np.asarray(watts * base)

    def _review_cap(self, cap: Reals) -> None:
        """Volt-watt reports no operation when something else holds the kW below its cap."""
        slack = np.abs(np.abs(self.fleet.read("kw_out")) - cap) > 1e-4 * cap
        self._keep(self.memory.watt_operation, 0.0, self.due & slack & (cap > 0.0))
