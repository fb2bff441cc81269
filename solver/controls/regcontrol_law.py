"""A tap changer: line-drop compensation, delays, voltage limit, reverse power and idling.

`read` and `would_act` take all regulators at once, and `sample` and `act` one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Phasor, Real
from dssflow.model.core.laws import law, some, where
from dssflow.model.core.options import Clock

from .context import cancel, message, note, push

_CHANGE_TAP, _CHANGE_DIRECTION = 0, 1
_STEPPED = message("Regulator.{control.unit.name}", " Changed {0:.0f} tap to {1:.6g}.")
_JUMPED = message("Regulator.{control.unit.name}", " Changed {0:.0f} taps to {1:.6g}.")


class Regulators(Columns):
    # Under the names of RegControl's attributes.
    place: Index
    vreg: Real
    band: Real
    revvreg: Real
    revband: Real
    ptratio: Real
    delay: Real
    tapdelay: Real
    revdelay: Real
    maxtapchange: Index
    inversetime: Flag
    revneutral: Flag
    cogen: Flag
    eventlog: Flag
    is_reversed: Flag
    pending_change: Real
    tap_handle: Index
    reversal_handle: Index

    per_volt: Real  # at the relay, for a volt at the PT
    vlimit: Real
    has_limit: Flag
    is_free: Flag  # to move
    is_by_magnitude: Flag
    is_remote: Flag
    local_plus: Index  # the nodes at which a remote regulator's limit is measured
    local_minus: Index
    can_reverse: Flag
    reads_power: Flag
    # The thresholds of forward power, and where among them it holds its tap.
    lower_watts: Real
    upper_watts: Real
    idles_below: Flag
    idles_between: Flag
    idles_above: Flag
    # The compensator's drop for each ampere, as a phasor and as a magnitude.
    drop_ohms: Phasor
    magnitude_ohms: Real
    reverse_drop_ohms: Phasor
    reverse_magnitude_ohms: Real

    # Of the winding whose tap it moves.
    tap: Real
    step: Real
    lowest: Real
    highest: Real
    steps_per_volt: Real  # how far the tap must go to add a volt at the relay
    taps_other_winding: Flag


@law
def read(
    regulators: Regulators, across: Phasors, amps: Any, local_volts: Any, watts: Any
) -> tuple[Any, Any, Any, Any]:
    """The relay's volts, the volts to add, whether they are out of band, and whether power runs
    against its direction.

    The arguments are the volts across the PT, the amperes of that phase, the volts at the unit
    itself, and the power into the regulated winding.
    """
    r, is_reversed = regulators, regulators.is_reversed
    secondary = across * r.per_volt
    drop, magnitude_drop, vreg, band = r.drop_ohms, r.magnitude_ohms, r.vreg, r.band
    has_reversed = some(is_reversed)
    if has_reversed:
        drop = where(is_reversed, r.reverse_drop_ohms, drop)
        magnitude_drop = where(is_reversed, r.reverse_magnitude_ohms, magnitude_drop)
        vreg, band = where(is_reversed, r.revvreg, vreg), where(is_reversed, r.revband, band)
    volts = abs(secondary + drop * amps)
    if some(r.is_by_magnitude):
        volts = abs(volts - magnitude_drop * abs(amps))
    if has_reversed:
        volts = where(is_reversed & ~r.cogen, volts / r.tap, volts)
    boost = vreg - volts
    is_out = 2.0 * abs(boost) > band
    is_wrong = is_out & r.can_reverse
    if some(r.reads_power):
        is_below, is_above = -watts < r.lower_watts, -watts > r.upper_watts
        is_wrong = r.can_reverse & where(is_reversed, is_above, is_below)
        is_idle = (r.idles_below & is_below) | (r.idles_above & is_above)
        is_out = is_out & ~(is_idle | (r.idles_between & ~(is_below | is_above)))
    if some(r.has_limit):
        local = where(r.is_remote, local_volts / r.ptratio, abs(secondary))
        is_over = r.has_limit & (local > r.vlimit)
        is_out, boost = is_out | is_over, where(is_over, r.vlimit - local, boost)
    return volts, boost, is_out & r.is_free, is_wrong


@law
def is_busy(regulators: Regulators) -> Any:
    r = regulators
    is_waiting = (r.tap_handle | r.reversal_handle) != 0
    if not some(r.is_reversed):
        return is_waiting
    return is_waiting | (r.is_reversed & r.revneutral & (abs(r.tap - 1.0) > 1e-12))


@law
def _steps_for(r: Regulators, boost: Any) -> tuple[Any, Any]:
    """The taps that add these volts, and whether the tap can go that way."""
    looks_back = r.taps_other_winding | (r.is_reversed & ~r.cogen)
    steps = np.rint(boost * where(looks_back, -r.steps_per_volt, r.steps_per_volt))
    return steps, ((steps > 0) & (r.tap < r.highest)) | ((steps < 0) & (r.tap > r.lowest))


def would_act(regulators: Regulators, boost: Reals, is_out: Flags, is_wrong: Flags) -> Any:
    return is_busy(regulators) | is_wrong | (is_out & _steps_for(regulators, boost)[1])


@law
def sample(
    r: Any, clock: Clock, context: Any, volts: float, boost: float, is_out: bool, is_wrong: bool
) -> None:
    """For a regulator that is busy, out of band or facing the wrong way."""
    if not r.maxtapchange:
        r.pending_change = 0.0
        return
    if is_wrong and not r.reversal_handle:
        r.reversal_handle = push(context, clock.seconds + r.revdelay, r.place, _CHANGE_DIRECTION)
    elif r.reversal_handle and not is_wrong:
        cancel(context, r.reversal_handle)
        r.reversal_handle = 0
    if r.is_reversed and r.revneutral:
        if r.step and not r.tap_handle:
            r.pending_change = np.rint((1.0 - r.tap) / r.step) * r.step
            if r.pending_change:
                r.tap_handle = push(context, clock.seconds + r.tapdelay, r.place, _CHANGE_TAP)
    elif is_out:
        steps, can_move = _steps_for(r, boost)
        r.pending_change = steps * r.step
        if can_move and not r.tap_handle:
            delay = r.delay
            if r.inversetime and r.band:
                delay = delay / min(10.0, max(2.0 * abs(r.vreg - volts) / r.band, 1e-12))
            r.tap_handle = push(context, clock.seconds + delay, r.place, _CHANGE_TAP)
    else:
        cancel(context, r.tap_handle)
        r.pending_change, r.tap_handle = 0.0, 0


@law
def act(r: Any, clock: Clock, context: Any, code: int) -> None:
    if code == _CHANGE_DIRECTION:
        if r.reversal_handle:
            r.is_reversed, r.reversal_handle = not r.is_reversed, 0
        return
    wanted = r.pending_change
    if wanted and r.step:
        # Without time passing, it goes 70 percent of the way at once, to avoid overshooting.
        steps = min(max(int(0.7 * abs(wanted) / r.step), 1), r.maxtapchange)
        steps = (steps if clock.is_static else 1) * (1 if wanted > 0 else -1)
        r.tap = min(max(r.tap + steps * r.step, r.lowest), r.highest)
        if r.eventlog:
            line = _JUMPED if clock.is_static else _STEPPED
            note(context, line, r.place, r.place, (float(steps), r.tap, 0.0))
        r.pending_change = wanted - steps * r.step
        if not clock.is_static and abs(r.pending_change) >= 0.9 * r.step:
            push(context, clock.seconds + r.tapdelay, r.place, _CHANGE_TAP)
            return
    r.pending_change, r.tap_handle = 0.0, 0
