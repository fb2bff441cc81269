"""When a storage unit charges or discharges, what it delivers, and what becomes of the energy."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.laws import law, some, where
from dssflow.model.core.options import Clock
from dssflow.model.shapes.curve_table import Segments, line_at

from .limits import asked_kvar, deliver, efficiency_at, limit_vars, switched_on
from .units import CHARGING, DISCHARGING, IDLING, Units

_TINY_KWH = 1e-12
# Rounding must not decide the segment of a power that lies on a point of the curve.
_ON_A_POINT = 1e-9
_MOST_SEGMENT_CHANGES = 10
# A unit this close to its kVA rating reports that it has reached it.
_AT_RATING = 5e-4


def derive_idling(units: Units, curves: Segments) -> None:
    units.idling_dc_kw = units.pct_idlingkw * units.rated_kw / 100.0
    units.idling_kw = _over(units.idling_dc_kw, efficiency_at(units, curves, units.idling_dc_kw))


@law
def _over(kw: Reals, efficiency: Reals) -> Any:
    return where(kw == 0.0, 0.0, kw / efficiency)


@law
def possible(units: Units, direction: Any) -> Any:
    """A full unit cannot charge, nor one at its reserve discharge; it idles instead."""
    has_room, has_energy = units.kwhstored < units.kwhrated, units.kwhstored > units.reserve_kwh
    return direction * where(direction == CHARGING, has_room, has_energy)


@law
def _listens(units: Units, has_shapes: bool) -> Any:
    has_triggers = (units.dischargetrigger != 0.0) | (units.chargetrigger != 0.0)
    reads = units.follows_load | units.follows_price | (units.follows_triggers & has_shapes)
    return has_triggers & reads


def is_self_dispatched(units: Units) -> bool:
    return some(units.follows_shape | _listens(units, True))


@law
def dispatch(units: Units, clock: Clock, shape: Reals, load_level: float, price: float) -> None:
    """Let each unit choose its direction from the signal that its DispMode names."""
    units.shape_value = shape
    level = where(units.follows_load, load_level, where(units.follows_price, price, shape))
    wait = abs(clock.time_of_day - units.timechargetrig)
    is_charge_time = (units.timechargetrig > 0.0) & (wait < clock.stepsize / 3600.0)
    triggered = _triggered(units, level, is_charge_time)
    direction = where(_listens(units, clock.has_shapes), triggered, units.direction)
    discharges = (shape > 0.0) & (units.kwhstored - units.reserve_kwh > _TINY_KWH)
    charges = (shape < 0.0) & (units.kwhrated - units.kwhstored > _TINY_KWH)
    following = DISCHARGING * discharges + CHARGING * charges
    units.direction = where(units.follows_shape & clock.has_shapes, following, direction)


@law
def _triggered(units: Units, level: Reals, is_charge_time: Any) -> Any:
    """Discharge above one trigger; charge below the other, or at the set time of day.

    A trigger of 0 is off: it neither starts nor ends anything.
    """
    high, low, direction = units.dischargetrigger, units.chargetrigger, units.direction
    has_room, has_energy = units.kwhstored < units.kwhrated, units.kwhstored > units.reserve_kwh
    stops_charging = (direction == CHARGING) & (low != 0.0) & ((level > low) | ~has_room)
    stops_discharging = (direction == DISCHARGING) & (high != 0.0) & ((level < high) | ~has_energy)
    discharges = (high != 0.0) & (level > high) & has_energy
    charges = (low != 0.0) & (level < low) & has_room
    fresh = where(is_charge_time, CHARGING, where(discharges, DISCHARGING, CHARGING * charges))
    return where(stops_charging | stops_discharging | (direction == IDLING), fresh, direction)


@law
def cut_levels(units: Units) -> tuple[Any, Any]:
    """Cut-in and cut-out on the AC side, which depend on the way that power flows."""
    is_out, cut_in, cut_out = units.direction == DISCHARGING, units.cut_in_kw, units.cut_out_kw
    at_in, at_out = units.cut_in_efficiency, units.cut_out_efficiency
    return (
        where(is_out, cut_in * at_in, _over(cut_in, at_in)),
        where(is_out, cut_out * at_out, _over(cut_out, at_out)),
    )


@law
def nominal_kw(units: Units) -> Any:
    """What the state and the rates call for, before any limit."""
    percent = where(units.direction == CHARGING, -units.pct_charge, units.pct_discharge)
    return where(units.direction == IDLING, -units.idling_kw, percent * units.rated_kw / 100.0)


@law
def asked_kw(units: Units) -> Any:
    """What the direction that it holds calls for, if the stored energy allows that direction."""
    units.desired_direction = units.direction
    units.direction = possible(units, units.direction)
    return _followed_kw(units) if some(units.follows_shape) else nominal_kw(units)


@law
def run_storage(units: Units) -> None:
    """Work out the output and state for the direction that it holds."""
    kw = asked_kw(units)
    cut_in, cut_out = cut_levels(units)
    on = switched_on(units.inverter_on, abs(kw), cut_in, cut_out)
    units.inverter_on, units.direction = on, units.direction * on
    kw = where(on, _within_kw_limit(units, kw), -units.idling_kw)
    limited_kw, kvar = limit_vars(units, kw, cut_out)
    idle = units.direction == IDLING
    if some(idle):
        # An idle unit keeps its whole var range.
        units.kvar_limit = where(idle, units.kvarmax, units.kvar_limit)
        units.kvar_limit_abs = where(idle, units.kvarmaxabs, units.kvar_limit_abs)
        free = np.minimum(np.maximum(asked_kvar(units, kw), -units.kvarmaxabs), units.kvarmax)
        limited_kw, kvar = where(idle, kw, limited_kw), where(idle, free, kvar)
    deliver(units, kw, limited_kw, kvar)
    units.is_at_rating = np.hypot(units.kw_out, units.kvar_out) > units.kva * (1.0 - _AT_RATING)


@law
def _followed_kw(units: Units) -> Any:
    """A unit that follows its shape takes its rate from it."""
    way, percent = units.direction * units.follows_shape, abs(units.shape_value) * 100.0
    units.pct_charge = where(way == CHARGING, percent, units.pct_charge)
    units.pct_discharge = where(way == DISCHARGING, percent, units.pct_discharge)
    return where(way == IDLING, nominal_kw(units), units.rated_kw * units.shape_value)


@law
def _within_kw_limit(units: Units, kw: Reals) -> Any:
    """Hold to %kWRated and to the volt-watt ceiling. A negative one turns the unit round."""
    ceiling = units.rated_kw * units.kw_share
    is_told = units.vw_mode & (units.direction != IDLING)
    turns = is_told & (units.kw_requested < 0.0)
    units.vw_reversed = turns
    if some(is_told):
        ceiling = where(is_told & ~turns, np.minimum(ceiling, units.kw_requested), ceiling)
        units.direction = where(turns, possible(units, -units.direction), units.direction)
        turned = where(units.direction == IDLING, -units.idling_kw, -units.kw_requested)
        kw = where(turns, where(units.direction == CHARGING, -turned, turned), kw)
    is_out = units.direction == DISCHARGING
    capped = where(is_out, np.minimum(kw, ceiling), np.maximum(kw, -ceiling))
    # As in OpenDSS, a ceiling of exactly zero is no ceiling.
    return where(ceiling > 0.0, capped, kw)


@law
def dc_kw(units: Units, curves: Segments, ac_kw: Reals) -> Any:
    """Power on the DC side, positive when discharging, from the kW at the terminal.

    Efficiency is a straight line in DC power on each segment of its curve, so the answer is exact
    once the segment is right. As in OpenDSS, a charging unit whose AC and DC powers fall on
    different segments loses once for each segment that is tried.
    """
    discharging, ac_kw = units.direction == DISCHARGING, abs(ac_kw)
    dc, moving = ac_kw, units.has_effcurve
    if some(moving):
        slope, intercept = line_at(curves, units.effcurve, dc / units.base_kva - _ON_A_POINT)
        for _ in range(_MOST_SEGMENT_CHANGES):
            rise = slope / units.base_kva
            drawn = 2.0 * ac_kw / (intercept + np.sqrt(intercept * intercept + 4.0 * rise * ac_kw))
            stored = abs(dc * intercept / (1.0 - rise * dc))
            dc = where(moving & (dc > 0.0), where(discharging, drawn, stored), dc)
            tried_slope, tried_intercept = slope, intercept
            slope, intercept = line_at(curves, units.effcurve, dc / units.base_kva)
            moving = moving & (slope != tried_slope) & (intercept != tried_intercept)
            if not some(moving):
                break
    return where(discharging, dc, -dc)


@law
def cell_kw(units: Units, dc: Reals) -> Any:
    """The rate at which the stored energy grows. An idle unit's losses come from the circuit."""
    surplus = -dc - units.idling_dc_kw
    rate = where(
        surplus >= 0.0,
        surplus * units.pct_effcharge / 100.0,
        surplus / (units.pct_effdischarge / 100.0),
    )
    return where(units.direction == IDLING, 0.0, rate)


@law
def integrate(units: Units, curves: Segments, ac_kw: Reals, hours: float) -> None:
    """Carry the stored energy over one interval. A unit that runs full or empty idles."""
    rate = cell_kw(units, dc_kw(units, curves, ac_kw))
    units.kwh_before, stored = units.kwhstored, units.kwhstored + rate * hours
    is_full = (rate > 0.0) & (stored > units.kwhrated)
    is_empty = (rate < 0.0) & (stored < units.reserve_kwh)
    units.kwhstored = where(is_full, units.kwhrated, where(is_empty, units.reserve_kwh, stored))
    units.direction = where(is_full | is_empty, IDLING, units.direction)
