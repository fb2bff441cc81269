"""The dispatch laws of one StorageController.

As in OpenDSS, the fleet changes while sampling; the queue only calls for a new load flow.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law
from dssflow.model.core.options import Clock
from dssflow.model.inverters.units import CHARGING, DISCHARGING, IDLING
from dssflow.solver.controls.context import message, note, push

from .fleets import (
    Fleets,
    desire,
    has_recharged,
    note_idling,
    output_kw,
    set_rate,
    share_out,
    stored_kwh,
    turn_to,
)

TIME, SCHEDULE, SHAPE, FOLLOW, SUPPORT, BY_KW, BY_AMPS = range(7)
MODES = {
    "time": TIME, "schedule": SCHEDULE, "loadshape": SHAPE, "follow": FOLLOW, "support": SUPPORT,
    "peakshave": BY_KW, "peakshavelow": BY_KW, "i-peakshave": BY_AMPS, "i-peakshavelow": BY_AMPS,
}  # fmt: skip
_SOLVE_AGAIN, _END_INHIBIT = 0, 999


def _line(text: str) -> int:
    return message("{control.full_name}", text.replace("{}", "{:.6g}"))


_DISCHARGE_HOUR = _line("Trigger hour: discharge begins")
_CHARGE_HOUR = _line("Trigger hour: charge begins")
_NEW_TARGET = _line("Trigger hour: the target was {} kW, and the power to follow is {} kW")
_SHAVING = _line(
    "Shaving the peak: off target by {} kW; {} kWh stored, of which {} kWh is reserved"
)
_SPENT = _line("Nothing left to discharge: {} kWh stored, and {} kWh is reserved")
_FILLING = _line("Filling the valley: off target by {} kW; room for {} kWh out of {} kWh")
_FULL = _line("No room to charge: holds {} kWh out of {} kWh")
_SCHEDULE_BEGINS = _line("Scheduled discharge begins")
_SCHEDULE_ENDS = _line("Scheduled discharge is over")


class Dispatchers(Columns):
    # Under the names of StorageController's attributes.
    place: Index
    eventlog: Flag
    kwtarget: Real
    kwtargetlow: Real
    half_band: Real
    half_band_low: Real
    pct_kwband: Real
    holds_band: Flag
    kwthreshold: Real
    resetlevel: Real
    timedischargetrigger: Real
    timechargetrigger: Real
    pct_ratekw: Real
    pct_ratecharge: Real
    inhibittime: Real
    tup: Real
    tflat: Real
    tdn: Real
    fleet_direction: Index
    is_inhibited: Flag
    is_exhausted: Flag
    last_rate: Real
    shape_value: Real
    kwneed: Real

    discharge_mode: Index
    charge_mode: Index
    sums_phases: Flag
    # Its run of members, and their totals.
    first: Index
    stop: Index
    reserve_kwh: Real
    rated_kwh: Real
    # Of the round being sampled.
    kw: Real
    amps: Real
    kw_per_amp: Real  # on every phase together
    may_charge: Flag
    is_unsettled: Flag
    has_moved: Flag


@law
def sample(
    c: Any, fleets: Fleets, clock: Clock, context: Any, targets: complex, shape: float
) -> None:
    """`targets` are the season's, high + j low. NaN leaves a target, or the shape, as it is."""
    c.may_charge = c.is_unsettled = c.has_moved = False
    if c.first == c.stop:
        return
    if not math.isnan(shape):
        c.shape_value = shape
    mode, started = c.discharge_mode, False
    if mode in (TIME, FOLLOW):
        started = _discharge_by_clock(c, fleets, clock, context)
    if mode == TIME:
        c.is_unsettled = started
    elif mode == SCHEDULE:
        _follow_schedule(c, fleets, clock, context)
    elif mode == SHAPE:
        _follow_shape(c, fleets)
    else:
        if started:
            _move_target(c, fleets, context)
        # Support mode keeps up a generator's output, which the measured terminal sends out.
        target = -c.kwtarget if mode == SUPPORT else c.kwtarget
        if mode >= BY_KW and not math.isnan(targets.real):
            target = targets.real
        _shave_peak(c, fleets, context, target, mode == BY_AMPS)
    # In LoadShape mode the law of discharge charges too.
    if c.may_charge and c.charge_mode == TIME:
        _charge_by_clock(c, fleets, clock, context)
    elif c.may_charge and c.charge_mode != SHAPE:
        target = c.kwtargetlow if math.isnan(targets.imag) else targets.imag
        _fill_valley(c, fleets, context, target, c.charge_mode == BY_AMPS)
    if c.is_unsettled:
        c.has_moved = True
        push(context, clock.seconds, c.place, _SOLVE_AGAIN)


@law
def act(c: Any, code: int) -> None:
    if code == _END_INHIBIT and c.discharge_mode != FOLLOW:
        c.is_inhibited = False


@law
def _log(c: Any, context: Any, line: int, first: float, second: float, third: float) -> None:
    if c.eventlog:
        note(context, line, c.place, c.place, (first, second, third))


@law
def _is_due(clock: Clock, trigger: float) -> bool:
    """Whether this is the step nearest to a time of day."""
    return trigger > 0.0 and abs(clock.time_of_day - trigger) < clock.stepsize / 3600.0 / 2.0


@law
def _discharge_by_clock(c: Any, fleets: Fleets, clock: Clock, context: Any) -> bool:
    """Start at %RatekW at the trigger time. True if it did."""
    if not _is_due(clock, c.timedischargetrigger):
        c.may_charge = c.timedischargetrigger > 0.0
        return False
    desire(c, fleets, DISCHARGING)
    if c.fleet_direction == DISCHARGING or not stored_kwh(c, fleets) > c.reserve_kwh:
        return False
    _log(c, context, _DISCHARGE_HOUR, 0.0, 0.0, 0.0)
    turn_to(c, fleets, DISCHARGING)
    set_rate(c, fleets, DISCHARGING, c.pct_ratekw)
    c.is_inhibited = False
    return True


@law
def _charge_by_clock(c: Any, fleets: Fleets, clock: Clock, context: Any) -> None:
    """Start at the trigger time, and bar discharging for InhibitTime."""
    if not _is_due(clock, c.timechargetrigger):
        return
    desire(c, fleets, CHARGING)
    if c.fleet_direction != CHARGING and stored_kwh(c, fleets) < c.rated_kwh:
        _log(c, context, _CHARGE_HOUR, 0.0, 0.0, 0.0)
        turn_to(c, fleets, CHARGING)
        c.is_exhausted, c.is_inhibited, c.is_unsettled = False, True, True
        push(context, clock.seconds + c.inhibittime * 3600.0, c.place, _END_INHIBIT)


@law
def _move_target(c: Any, fleets: Fleets, context: Any) -> None:
    """Follow mode: the power at the trigger time, or kWThreshold if higher, is the new target."""
    _log(c, context, _NEW_TARGET, c.kwtarget, c.kw, 0.0)
    c.kwtarget = max(c.kwthreshold, c.kw)
    if not c.holds_band:
        c.half_band = c.pct_kwband / 200.0 * c.kwtarget
    turn_to(c, fleets, IDLING)
    desire(c, fleets, IDLING)


@law
def _excess(c: Any, fleets: Fleets, target: float, in_amps: bool, own: int) -> tuple[float, float]:
    """How far the measurement lies above its target, which for a current is given in kA; and how
    far it would, were the fleet standing still in place of running the way of `own`."""
    excess = c.amps - 1000.0 * target if in_amps else c.kw - target
    kw_each = c.kw_per_amp if in_amps else 1.0
    c.kwneed = excess * kw_each
    note_idling(c, fleets)
    return excess, excess + output_kw(c, fleets) / kw_each if c.fleet_direction == own else excess


@law
def _shave_peak(c: Any, fleets: Fleets, context: Any, target: float, in_amps: bool) -> None:
    """Discharge by the excess over the target, until it lies within half the band.

    A fleet's own charging is not counted as load. One that has run down to its reserve rests
    until its units have charged again.
    """
    excess, size = _excess(c, fleets, target, in_amps, CHARGING)
    if c.is_inhibited:
        return
    if c.fleet_direction != DISCHARGING and (size < c.half_band or c.is_exhausted):
        c.may_charge = True
        c.is_exhausted = c.is_exhausted and not has_recharged(c, fleets)
        return
    stored = stored_kwh(c, fleets)
    if stored <= c.reserve_kwh:
        _stop_charging(c, fleets)
        c.may_charge = c.is_exhausted = True
        _log(c, context, _SPENT, stored, c.reserve_kwh, 0.0)
    elif abs(size) > c.half_band:
        _log(c, context, _SHAVING, c.kwneed, stored, c.reserve_kwh)
        share_out(c, fleets, context, DISCHARGING, excess, in_amps)


@law
def _fill_valley(c: Any, fleets: Fleets, context: Any, target: float, in_amps: bool) -> None:
    """Charge by the shortfall below the low target, until it lies within half the low band."""
    excess, size = _excess(c, fleets, target, in_amps, DISCHARGING)
    stored = stored_kwh(c, fleets)
    is_full = stored >= c.rated_kwh
    if c.fleet_direction != CHARGING and (is_full or not size <= 0.0):
        return
    if is_full:
        _stop_charging(c, fleets)
        _log(c, context, _FULL, stored, c.rated_kwh, 0.0)
    elif abs(size) > c.half_band_low:
        _log(c, context, _FILLING, c.kwneed, c.rated_kwh - stored, c.rated_kwh)
        share_out(c, fleets, context, CHARGING, excess, in_amps)


@law
def _stop_charging(c: Any, fleets: Fleets) -> None:
    if c.fleet_direction == CHARGING:
        turn_to(c, fleets, IDLING)
        c.is_unsettled = True


@law
def _follow_shape(c: Any, fleets: Fleets) -> None:
    """The shape is the rate: discharge where it is positive, and charge where it is negative.

    As in OpenDSS, a fleet is set going only when the rate differs from its last in that direction.
    """
    direction, percent = int(np.sign(c.shape_value)), abs(c.shape_value) * 100.0
    c.may_charge = direction == CHARGING
    if direction == IDLING:
        c.is_unsettled = c.fleet_direction != IDLING
        turn_to(c, fleets, IDLING)
        return
    desire(c, fleets, direction)
    if percent != (c.pct_ratecharge if direction == CHARGING else c.pct_ratekw):
        if direction == CHARGING:
            c.pct_ratecharge = percent
        else:
            c.pct_ratekw = percent
        set_rate(c, fleets, direction, percent)
        turn_to(c, fleets, direction)
        c.is_unsettled = True


@law
def _follow_schedule(c: Any, fleets: Fleets, clock: Clock, context: Any) -> None:
    """Discharge at %RatekW times a trapezoid from the trigger time: up to 1, flat, down to 0."""
    trigger, last_rate, c.last_rate = c.timedischargetrigger, c.last_rate, 0.0
    if not trigger > 0.0:
        return
    elapsed, length = clock.time_of_day - trigger, c.tup + c.tflat + c.tdn
    starts = c.fleet_direction != DISCHARGING
    if starts and not _is_due(clock, trigger):
        c.may_charge = True
        return
    part = 1.0 if elapsed <= c.tup + c.tflat else (length - elapsed) / c.tdn
    part = elapsed / c.tup if starts or elapsed < c.tup else part
    c.last_rate = c.pct_ratekw * (min(part, 1.0) if part > 0.0 else 0.0)
    c.is_unsettled = starts or c.last_rate != last_rate
    if starts:
        _log(c, context, _SCHEDULE_BEGINS, 0.0, 0.0, 0.0)
        c.is_inhibited = False
    elif elapsed > length:
        _log(c, context, _SCHEDULE_ENDS, 0.0, 0.0, 0.0)
        turn_to(c, fleets, IDLING)
        c.may_charge = True
        return
    desire(c, fleets, DISCHARGING)
    if c.is_unsettled:
        set_rate(c, fleets, DISCHARGING, c.last_rate)
        if starts or elapsed < c.tup:
            turn_to(c, fleets, DISCHARGING)
