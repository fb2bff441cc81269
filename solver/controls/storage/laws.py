"""The dispatch laws of StorageController. Every array has an entry for each controller."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.inverters.storage_laws import CHARGING, DISCHARGING, IDLING

if TYPE_CHECKING:
    from .storagecontroller import Dispatchers


class Excess(NamedTuple):
    """How far a measurement lies above its target."""

    size: Reals  # in kW, or in amperes where `in_amps`
    in_amps: Flags
    kw_each: Reals  # the kW in one of its units


def excess_over(state: Dispatchers, target: Reals, in_amps: Flags) -> Excess:
    """A target for current is given in kA."""
    kw, amps, kw_per_amp = state.reading
    size = np.where(in_amps, amps - 1000.0 * target, kw - target)
    return Excess(size, in_amps, np.where(in_amps, kw_per_amp, 1.0))


def is_due(state: Dispatchers, trigger: Reals) -> Flags:
    """Whether this is the step nearest to a time of day."""
    is_near = np.abs(state.time_of_day - trigger) < state.step_hours / 2.0
    return np.asarray(is_near & (trigger > 0.0), bool)


def discharge_by_clock(state: Dispatchers, chosen: Flags) -> Flags:
    """Start at %RatekW at the trigger time. Returns the controllers that started."""
    fleets, due = state.fleets, is_due(state, state.timedischargetrigger)
    state.may_charge |= chosen & (state.timedischargetrigger > 0.0) & ~due
    due &= chosen
    if not due.any():
        return due
    fleets.desire(due, DISCHARGING)
    has_energy = state.stored_kwh > state.reserve_kwh
    starts: Flags = due & (fleets.direction != DISCHARGING) & has_energy
    state.log.note(starts, "Trigger hour: discharge begins")
    fleets.turn_to(starts, DISCHARGING)
    fleets.set_rate(starts, DISCHARGING, state.pct_ratekw)
    state.is_inhibited &= ~starts
    return starts


def charge_by_clock(state: Dispatchers, chosen: Flags) -> None:
    """Start at the trigger time, and bar discharging for InhibitTime."""
    fleets, due = state.fleets, chosen & is_due(state, state.timechargetrigger)
    if not due.any():
        return
    fleets.desire(due, CHARGING)
    starts = due & (fleets.direction != CHARGING) & (state.stored_kwh < state.rated_kwh)
    state.log.note(starts, "Trigger hour: charge begins")
    fleets.turn_to(starts, CHARGING)
    state.is_exhausted &= ~starts
    state.inhibit(starts)
    state.solve_again(starts)


def move_target(state: Dispatchers, chosen: Flags) -> None:
    """Follow mode: the power at the trigger time, or kWThreshold if higher, is the new target."""
    kw = state.reading.kw
    text = "Trigger hour: the target was {} kW, and the power to follow is {} kW"
    state.log.note(chosen, text, state.kwtarget, kw)
    state.kwtarget = np.where(chosen, np.maximum(state.kwthreshold, kw), state.kwtarget)
    as_share = state.pct_kwband / 200.0 * state.kwtarget
    state.half_band = np.where(chosen & ~state.holds_band, as_share, state.half_band)
    state.fleets.turn_to(chosen, IDLING)
    state.fleets.desire(chosen, IDLING)


def shave_peak(state: Dispatchers, chosen: Flags, excess: Excess) -> None:
    """Discharge by the excess over the target, until it lies within half the band.

    A fleet's own charging is not counted as load. One that has run down to its reserve rests
    until its units have charged again.
    """
    fleets = state.fleets
    state.kwneed = np.where(chosen, excess.size * excess.kw_each, state.kwneed)
    fleets.note_idling(chosen)
    chosen = chosen & ~state.is_inhibited
    size = _without_own_power(state, excess, CHARGING)
    waits = chosen & (fleets.direction != DISCHARGING)
    waits &= (size < state.half_band) | state.is_exhausted
    state.may_charge |= waits
    if (waits & state.is_exhausted).any():
        level = (fleets.units.kwhstored / fleets.units.kwhrated)[fleets.row]
        state.is_exhausted &= ~waits | fleets.any_of(level < state.resetlevel[fleets.owner])
    chosen &= ~waits
    if not chosen.any():
        return
    stored, reserve = state.stored_kwh, state.reserve_kwh
    acts = chosen & (stored > reserve) & (np.abs(size) > state.half_band)
    text = "Shaving the peak: off target by {} kW; {} kWh stored, of which {} kWh is reserved"
    state.log.note(acts, text, state.kwneed, stored, reserve)
    _share_out(state, acts, DISCHARGING, excess)

    spent = chosen & (stored <= reserve)
    _stop_charging(state, spent)
    state.may_charge |= spent
    state.is_exhausted |= spent
    text = "Nothing left to discharge: {} kWh stored, and {} kWh is reserved"
    state.log.note(spent, text, stored, reserve)


def fill_valley(state: Dispatchers, chosen: Flags, excess: Excess) -> None:
    """Charge by the shortfall below the low target, until it lies within half the low band."""
    fleets, stored, rated = state.fleets, state.stored_kwh, state.rated_kwh
    state.kwneed = np.where(chosen, excess.size * excess.kw_each, state.kwneed)
    fleets.note_idling(chosen)
    size, is_full = _without_own_power(state, excess, DISCHARGING), stored >= rated
    chosen = chosen & ((fleets.direction == CHARGING) | ((size <= 0.0) & ~is_full))
    if not chosen.any():
        return
    acts = chosen & ~is_full & (np.abs(size) > state.half_band_low)
    text = "Filling the valley: off target by {} kW; room for {} kWh out of {} kWh"
    state.log.note(acts, text, state.kwneed, rated - stored, rated)
    _share_out(state, acts, CHARGING, excess)
    _stop_charging(state, chosen & is_full)
    state.log.note(chosen & is_full, "No room to charge: holds {} kWh out of {} kWh", stored, rated)


def follow_shape(state: Dispatchers, chosen: Flags) -> None:
    """The shape is the rate: discharge where it is positive, and charge where it is negative.

    As in OpenDSS, a fleet is set going only when the rate differs from its last in that direction.
    """
    fleets, value = state.fleets, state.shape_value
    before, percent = fleets.direction.copy(), np.abs(value) * 100.0
    state.may_charge |= chosen & (value < 0.0)
    fleets.turn_to(chosen & (value == 0.0), IDLING)
    for direction, rate in ((CHARGING, state.pct_ratecharge), (DISCHARGING, state.pct_ratekw)):
        goes = chosen & (value * direction > 0.0)
        fleets.desire(goes, direction)
        changes = goes & (percent != rate)
        rate[changes] = percent[changes]
        fleets.set_rate(changes, direction, rate)
        fleets.turn_to(changes, direction)
        state.solve_again(changes)
    state.solve_again(fleets.direction != before)


def scheduled_share(elapsed: Reals, up: Reals, flat: Reals, down: Reals) -> Reals:
    """A trapezoid over the hours since the trigger: it rises to 1, holds, and falls to 0."""
    falling = np.where(elapsed <= up + flat, 1.0, (up + flat + down - elapsed) / down)
    return np.fmin(np.fmax(np.where(elapsed < up, elapsed / up, falling), 0.0), 1.0)


def follow_schedule(state: Dispatchers, chosen: Flags) -> None:
    """Discharge at %RatekW times the trapezoid that begins at the trigger time."""
    fleets, trigger = state.fleets, state.timedischargetrigger
    elapsed, is_set = state.time_of_day - trigger, chosen & (trigger > 0.0)
    runs = is_set & (fleets.direction == DISCHARGING)
    starts = is_set & ~runs & is_due(state, trigger)
    ends = runs & (elapsed > state.tup + state.tflat + state.tdn)
    share = scheduled_share(elapsed, state.tup, state.tflat, state.tdn)
    first_share = np.fmin(np.fmax(elapsed / state.tup, 0.0), 1.0)
    rate = state.pct_ratekw * np.where(starts, first_share, share * runs)
    changes = runs & (rate != state.last_rate)
    state.log.note(starts, "Scheduled discharge begins")
    state.log.note(ends, "Scheduled discharge is over")
    fleets.desire(starts | (runs & ~ends), DISCHARGING)
    fleets.set_rate(starts | (changes & ~ends), DISCHARGING, rate)
    fleets.turn_to(starts | (changes & (elapsed < state.tup)), DISCHARGING)
    fleets.turn_to(ends, IDLING)
    state.may_charge |= ends | (is_set & ~runs & ~starts)
    state.is_inhibited &= ~starts
    state.last_rate = np.where(chosen, rate, state.last_rate)
    state.solve_again(starts | changes)


def _without_own_power(state: Dispatchers, excess: Excess, direction: int) -> Reals:
    """The excess that there would be if the fleets running this way stood still."""
    fleets = state.fleets
    own = fleets.total(fleets.units.kw_out) / excess.kw_each
    return np.where(fleets.direction == direction, excess.size + own, excess.size)


def _share_out(state: Dispatchers, chosen: Flags, direction: int, excess: Excess) -> None:
    if not chosen.any():
        return
    fleets = state.fleets
    change = excess.size[fleets.owner]
    if excess.in_amps.any():
        change = np.where(excess.in_amps[fleets.owner], fleets.kw_for_amps(excess.size), change)
    requests = fleets.share_out(chosen, direction, change)
    state.log.note_requests(fleets, requests)
    state.solve_again(fleets.any_of(requests.moved | requests.stopped))


def _stop_charging(state: Dispatchers, chosen: Flags) -> None:
    stops = chosen & (state.fleets.direction == CHARGING)
    state.fleets.turn_to(stops, IDLING)
    state.solve_again(stops)
