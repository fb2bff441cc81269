"""One round of each InvControl function: find a target, limit it, and step toward it."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.laws import common, law, share, some, where
from dssflow.model.core.options import Clock
from dssflow.model.inverters.units import Units
from dssflow.model.shapes.curve_table import NO_CURVE, Segments, line_at, x_at, y_at

from .invcontrol_members import AVR, DYNAMIC, VOLT_WATT, WATT_PF, WATT_VAR, InvMembers
from .laws import (
    AT_KVAR_LIMIT,
    FOLLOWING,
    Inverters,
    adapted_var_factor,
    adapted_watt_factor,
    clipped,
    hysteresis,
    kw_on_rating,
    limited_vars,
    low_pass,
    remainder,
    run,
    watt_ceiling,
)
from .memory import Averages


@law
def act(
    m: InvMembers, inverters: Inverters, averages: Averages, curves: Segments, clock: Clock
) -> None:
    unit = inverters.units[m.row]
    # The kvar of 1 pu: what the kW leaves available, or the limits if asked or none is left.
    available = remainder(unit.kva, m.seen_kw)
    of_limits = m.of_limits | (available == 0.0)
    m.base_out = where(of_limits, unit.kvarmax, available)
    m.base_in = where(of_limits, unit.kvarmaxabs, available)
    if common(m.function) == AVR and clock.iteration in (1, 2):
        _test_step(m, unit, clock)
        return
    if common(m.caps_watts):
        _cap_watts(m, unit, curves, clock)
    sets_vars, kvar, target = common(m.function) != VOLT_WATT, available, available
    if sets_vars:
        kvar, target = _vars(m, unit, averages, curves, clock)
        _ask(m, unit, kvar)
    run(unit, inverters.curves)
    if sets_vars:
        m.kvar = unit.kvar_out
        m.var_shortfall = abs(abs(share(unit.kvar_out, _base(m, kvar))) - abs(target))
    if common(m.function) != DYNAMIC:
        m.acted_at = m.volts
    if common(m.is_dynamic):
        m.acted_at_rated = m.rated_volts
    if common(m.caps_watts):
        # Volt-watt reports no operation when something else holds the kW below its cap.
        cap = unit.kw_requested
        is_slack = (abs(abs(unit.kw_out) - cap) > 1e-4 * cap) & (cap > 0.0)
        m.watt_operation = where(is_slack, 0.0, m.watt_operation)


@law
def _vars(
    m: InvMembers, unit: Units, averages: Averages, curves: Segments, clock: Clock
) -> tuple[Any, Any]:
    """The kvar to ask for, and the per-unit target that it is on the way to."""
    if common(m.function) == WATT_PF:
        return _watt_pf(m, unit, curves)
    if common(m.function) == WATT_VAR:
        return _watt_var(m, unit, curves)
    if common(m.function) == AVR:
        return _regulate(m, unit, clock)
    wanted = _curve_vars(m, curves, clock) if common(m.function) != DYNAMIC else 0.0 * m.offset
    # OpenDSS rests in the first second of every hour.
    if common(m.is_dynamic) and clock.sec != 1.0:
        average, volts = averages.windows[m.window + 1].mean / unit.rated_volts, m.rated_volts
        gain = where(volts < m.dbvmin, m.argralowv, where(volts > m.dbvmax, m.argrahiv, 0.0))
        wanted = wanted + where(average == 0.0, 0.0, gain * (average - volts))
    if some(m.is_slowed):
        wanted = _slowed(m, wanted, m.last_step_vars, clock)
        m.slow_vars = where(m.is_slowed, wanted, m.slow_vars)
    target = _limited(m, unit, wanted)
    is_held, factor = m.crossing & (m.offset != 0.0) & ~m.is_dynamic, m.deltaq_factor
    if some(m.adapts_vars):
        move, adapting = abs(m.volts - m.acted_at), m.adapts_vars & ~is_held
        adapted = adapted_var_factor(m.var_factor, move, m.last_move)
        m.var_factor = where(adapting, adapted, m.var_factor)
        m.last_move = where(adapting, move, m.last_move)
        factor = where(m.adapts_vars, m.var_factor, factor)
    return where(is_held, m.seen_kvar, _toward(m, target, factor, is_held)), target


@law
def _base(m: InvMembers, signed: Reals) -> Any:
    return where(signed >= 0.0, m.base_out, m.base_in)


@law
def _per_unit(m: InvMembers, kvar: Reals) -> Any:
    return share(kvar, _base(m, kvar))


@law
def _ask(m: InvMembers, unit: Units, kvar: Reals) -> None:
    unit.kvar_requested = m.kvar_asked = kvar
    unit.holds_kvar, unit.vw_mode = True, unit.vw_mode & m.caps_watts


@law
def _curve_vars(m: InvMembers, curves: Segments, clock: Clock) -> Any:
    has_offset = m.offset != 0.0
    if not some(has_offset):
        return y_at(curves, m.var_curve, m.volts)
    trend = m.trend * has_offset * (clock.hours * 3600.0 >= 3.0 * clock.stepsize)
    present, shift = _per_unit(m, m.seen_kvar), m.offset * m.on_lower
    # OpenDSS looks for the lower curve on the far side of the upper one.
    is_near = (
        abs(m.volts + shift - x_at(curves, m.var_curve, present)) < m.voltagechangetolerance / 2.0
    )
    m.on_lower, m.crossing, hold = hysteresis(trend, m.on_lower, m.crossing, is_near)
    return where(hold, present, y_at(curves, m.var_curve, m.volts - shift))


@law
def _slowed(m: InvMembers, wanted: Reals, last: Reals, clock: Clock) -> Any:
    """The target through a low-pass filter, or as near as a rate of change allows."""
    reach = m.risefalllimit * clock.stepsize
    filtered = low_pass(wanted, last, clock.stepsize, m.lpftau)
    slow = where(m.is_filtered, filtered, clipped(wanted, last - reach, last + reach))
    return where(m.is_slowed, slow, wanted)


@law
def _limited(m: InvMembers, unit: Units, wanted: Reals) -> Any:
    base = _base(m, wanted)
    kva_cap, yields = base + np.inf, unit.wattpriority & m.of_limits
    if some(yields) and common(m.function) != WATT_VAR:
        kva_cap = where(yields, share(remainder(unit.kva, m.seen_kw), base), np.inf)
    kvar_cap = share(where(wanted >= 0.0, m.seen_limit, m.seen_limit_abs), base)
    target, cause = limited_vars(wanted, kvar_cap, kva_cap)
    dead_band = 0.0005 if common(m.function) == DYNAMIC else 0.005
    is_idle = where(cause == FOLLOWING, abs(wanted) <= dead_band, kva_cap == 0.0)
    m.var_operation = np.sign(wanted) * cause * ~is_idle
    return target


@law
def _toward(m: InvMembers, target: Reals, factor: Any, is_held: Flags) -> Any:
    """A share of the way there, or under ControlModel=1 a lag that runs one round late."""
    kvar = target * _base(m, target)
    linear = m.kvar + (kvar - m.kvar) * factor
    if not some(m.is_lagged):
        return linear
    lagged = low_pass(m.lag_input, m.lag_output, 1.0, 1.0 / abs(m.deltaq_factor))
    m.lag_input, m.lag_output = (
        where(is_held, m.lag_input, kvar),
        where(is_held, m.lag_output, lagged),
    )
    return where(m.is_lagged, lagged, linear)


@law
def _watt_pf(m: InvMembers, unit: Units, curves: Segments) -> tuple[Any, Any]:
    """kvar = kW tan(acos |pf|), with the sign of the power factor."""
    available = m.source_kw * unit.efficiency * unit.kw_share
    pf = y_at(curves, m.var_curve, share(available, unit.rated_kw))
    kw = where(unit.wattpriority | unit.pfpriority, m.seen_kw, available)
    target = _limited(m, unit, _per_unit(m, kw * share(remainder(1.0, pf), pf)))
    unit.wp_pf = where(unit.is_storage, unit.wp_pf, pf)
    return target * _base(m, target), target


@law
def _watt_var(m: InvMembers, unit: Units, curves: Segments) -> tuple[Any, Any]:
    """Where a limit cuts the kvar short, the kW comes down to stay on the curve."""
    available, curve = m.source_kw * unit.efficiency * unit.kw_share, m.var_curve
    kw_base, kvar_base = np.minimum(unit.kva, unit.rated_kw), _base(m, m.curve_kvar)
    position = share(available, kw_base)
    slope, intercept = line_at(curves, curve, position)
    target = _limited(m, unit, slope * position + intercept)
    watts = where(abs(m.var_operation) == AT_KVAR_LIMIT, x_at(curves, curve, target), 1.0)
    is_overloaded = np.hypot(available * watts, target * _base(m, target)) > unit.kva
    if some(is_overloaded):
        kw = kw_on_rating(slope * share(kvar_base, kw_base), intercept * kvar_base, unit.kva)
        watts = where(is_overloaded, share(kw, kw_base), watts)
        target = where(is_overloaded, y_at(curves, curve, watts), target)
    unit.kw_requested = where(unit.is_storage, unit.kw_requested, watts * kw_base)
    m.curve_kvar = target * _base(m, target)
    return m.curve_kvar, target


@law
def _test_step(m: InvMembers, unit: Units, clock: Clock) -> None:
    """AVR begins with a test step, and then finds dq/dv from its effect."""
    if clock.iteration == 1:
        m.acted_at = m.volts_before_test = m.volts
        _ask(m, unit, m.base_out / 2.0)
    else:
        test_vars = share(where(unit.is_storage, unit.kvar_requested, unit.kvar_out), m.base_out)
        m.sensitivity, m.kvar_asked = abs(share(test_vars, m.volts - m.acted_at)), np.nan


@law
def _regulate(m: InvMembers, unit: Units, clock: Clock) -> tuple[Any, Any]:
    """AVR: a fifth of the change that dq/dv says would reach the setpoint, up to a cap."""
    volts, present = m.volts, _per_unit(m, m.seen_kvar)
    if clock.iteration == 3:
        volts, present, m.kvar = m.volts_before_test, 0.0 * m.offset, 0.0
    longest = 0.1 * share(unit.kvarmax, m.base_in)
    step = 0.2 * (m.sensitivity * (m.volts != m.acted_at)) * (m.vsetpoint - volts)
    wanted = present + clipped(step, -longest, longest)
    target = _limited(m, unit, wanted)
    m.reachable_volts = where((target != wanted) | (target > 0.95), m.volts, m.vsetpoint)
    return _toward(m, target, 0.2, m.function != AVR), target


@law
def _curve_watts(m: InvMembers, unit: Units, curves: Segments) -> Any:
    delivering = y_at(curves, m.watt_curve, m.volts)
    if not common(unit.is_storage):
        return delivering
    # A Storage that the curve has turned round stays on the curve that turned it.
    direction = where(unit.vw_reversed, -unit.direction, unit.direction)
    has_curve = (unit.direction > 0) | (m.charging_curve != NO_CURVE)
    on_curve = where(direction > 0, delivering, y_at(curves, m.charging_curve, m.volts))
    return where((direction != 0) & has_curve, on_curve, 1.0)


@law
def _cap_watts(m: InvMembers, unit: Units, curves: Segments, clock: Clock) -> None:
    """Step the cap on kW toward the volt-watt curve."""
    allowed = unit.rated_kw * unit.kw_share
    base = where(m.of_allowed, allowed, where(m.of_kva, unit.kva, unit.rated_kw))
    base = where(m.of_available, m.source_kw * unit.efficiency, base)
    wanted = _curve_watts(m, unit, curves)
    if some(m.is_slowed):
        wanted = _slowed(m, wanted, m.last_step_watts, clock)
        m.slow_watts = where(m.is_slowed, wanted, m.slow_watts)
    room = where(unit.wattpriority, np.inf, remainder(unit.kva, m.seen_kvar))
    wanted_kw = abs(wanted) * base
    target = np.copysign(
        np.minimum(abs(wanted), watt_ceiling(wanted_kw, room, allowed, base)), wanted
    )
    m.watt_operation = 1.0 * ((wanted < 1.0) & (wanted_kw <= np.minimum(room, allowed)))

    present = abs(share(m.seen_kw, base))
    # On the kVA circle the target is the present kW, which rounding must not hide.
    bites = (target < 1.0) & (target <= present + 1e-12) & (base != 0.0)
    m.is_curtailing = m.is_curtailing | bites
    move, adapting = abs(m.volts - m.acted_at), m.is_curtailing & m.adapts_watts
    factor = where(adapting, adapted_watt_factor(m.watt_factor, move, m.last_move), m.deltap_factor)
    m.watt_factor = where(m.is_curtailing, factor, m.watt_factor)
    m.last_move = where(adapting, move, m.last_move)
    start = present if clock.iteration == 1 else m.watts
    m.watts = where(m.is_curtailing, start + (target - start) * m.watt_factor, target)
    m.watt_shortfall = abs(target - m.watts)
    unit.kw_requested = m.kw_asked = m.watts * base
    unit.vw_mode = True
