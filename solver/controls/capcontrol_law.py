"""When a capacitor is to switch: by current, voltage, kvar, power factor, time or a shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law, some, where
from dssflow.model.core.options import Clock

from .context import cancel, message, note, push

TYPES = ("current", "voltage", "kvar", "time", "powerfactor", "follow")
ADD, DROP = 1, -1
CURRENT, VOLTAGE, KVAR, TIME, POWER_FACTOR, FOLLOW = range(len(TYPES))

_BANK = "{control.bank.full_name}"
_ARMED, _CALLED_OFF = message(_BANK, "**Armed**, Delay= {0:.5g} sec"), message(_BANK, "**Reset**")
_TOO_HIGH = message(_BANK, "High Voltage Override: {0:.8g} V")
_TOO_LOW = message(_BANK, "Low Voltage Override: {0:.8g} V")


class Capacitors(Columns):
    # Under the names of CapControl's attributes.
    place: Index
    ptratio: Real
    ctratio: Real
    vmin: Real
    vmax: Real
    onsetting: Real
    offsetting: Real
    pf_on: Real
    pf_off: Real
    pctminkvar: Real
    delay: Real
    delayoff: Real
    deadtime: Real
    eventlog: Flag
    pending: Index
    handle: Index
    last_opened: Real

    type: Index
    has_override: Flag
    # Of its capacitor.
    kvar: Real
    steps: Real
    is_closed: Flag
    has_spare_step: Flag


@law
def wishes(
    controls: Capacitors, volts: Reals, amps: Any, kva: Any, hours: Any, signal: Any
) -> tuple[Any, Any]:
    """Whether a step is to be added, and whether one is to be dropped."""
    c, on, off, volts = controls, controls.onsetting, controls.offsetting, volts / controls.ptratio
    flow = where(c.type == KVAR, kva.imag, amps / c.ctratio)
    close = where(c.type == VOLTAGE, volts < on, flow > on)  # of an open bank
    drop = where(c.type == VOLTAGE, volts > off, flow < off)
    if some(c.type == TIME):
        # The day runs from just after 0 up to and including 24. A bank on overnight closes by 24.
        now = where((hours % 24.0 < 1e-12) & (hours > 1.0), 24.0, hours % 24.0)
        is_on = (now >= on) & (now < where(off > on, off, 24.0))
        is_off = where(off > on, (now >= off) | (now < on), (now >= off) & (now < on))
        close, drop = where(c.type == TIME, is_on, close), where(c.type == TIME, is_off, drop)
    add = close  # of a closed bank with a step to spare
    if some(c.type == POWER_FACTOR):
        by_pf, pf = c.type == POWER_FACTOR, abs(np.cos(np.arctan2(kva.imag, kva.real)))
        pf = where(kva.imag < 0, 2.0 - pf, pf)
        close = where(by_pf, (pf < c.pf_on) & (kva.imag > c.kvar * c.pctminkvar / 100.0), close)
        add = where(by_pf, (pf < c.pf_on) & (kva.imag > c.kvar / c.steps / 2.0), add)
        drop = where(by_pf, pf > c.pf_off, drop)
    if some(c.type == FOLLOW):
        follows = c.type == FOLLOW
        close, drop = where(follows, signal != 0, close), where(follows, signal == 0, drop)
        add = add & ~follows
    close = close | (c.has_override & (volts < c.vmin))
    drop = c.is_closed & (drop | (c.has_override & (volts > c.vmax)))
    return where(c.is_closed, c.has_spare_step & add & ~drop, close), drop


@law
def _holds_its_wish(c: Capacitors) -> Any:
    """OpenDSS does not call off the action of a closed bank that has a step to spare."""
    has_spare = c.is_closed & c.has_spare_step & (c.type != VOLTAGE)
    return (c.pending != 0) & ((c.type == FOLLOW) | has_spare)


@law
def has_news(c: Capacitors, add: Any, drop: Any) -> Any:
    """Whether these wishes arm, change, log or call off an action."""
    wish, is_armed = ADD * add + DROP * drop, c.handle != 0
    is_new = ~is_armed | (wish != c.pending) | (c.has_override & c.eventlog)
    return where(wish == 0, is_armed & ~_holds_its_wish(c), is_new)


@law
def sample(c: Any, clock: Clock, context: Any, volts: float, add: bool, drop: bool) -> None:
    """For a control that has news."""
    if not (add or drop):
        cancel(context, c.handle)
        c.pending, c.handle = 0, 0
        _log(c, context, _CALLED_OFF, 0.0)
        return
    c.pending, volts = ADD if add else DROP, volts / c.ptratio
    if c.has_override and (volts > c.vmax if c.is_closed else volts < c.vmin):
        _log(c, context, _TOO_HIGH if c.is_closed else _TOO_LOW, volts)
    if not c.handle:
        discharging = max(0.0, c.deadtime - (clock.seconds - c.last_opened))
        delay = c.delay + discharging if add else c.delayoff
        c.handle = push(context, clock.seconds + delay, c.place, 0)
        _log(c, context, _ARMED, delay)


@law
def _log(c: Any, context: Any, line: int, figure: float) -> None:
    if c.eventlog:
        note(context, line, c.place, c.place, (figure, 0.0, 0.0))
