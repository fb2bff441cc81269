"""When a capacitor is to switch: by current, voltage, kvar, power factor, time or a shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law, some, where

TYPES = ("current", "voltage", "kvar", "time", "powerfactor", "follow")
ADD, DROP = 1, -1
CURRENT, VOLTAGE, KVAR, TIME, POWER_FACTOR, FOLLOW = range(len(TYPES))


class Capacitors(Columns):
    # Under the names of CapControl's attributes.
    ptratio: Real
    ctratio: Real
    vmin: Real
    vmax: Real
    onsetting: Real
    offsetting: Real
    pf_on: Real
    pf_off: Real
    pctminkvar: Real

    type: Index
    has_override: Flag
    # Of its capacitor.
    kvar: Real
    steps: Real
    is_closed: Flag
    has_spare_step: Flag
    # The wish that it has queued, if any, and whether that stands when the wish is gone.
    queued: Index
    is_latched: Flag
    logs_override: Flag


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
def has_news(controls: Capacitors, add: Any, drop: Any) -> Any:
    """Whether these wishes arm, change, log or call off an action."""
    wish = ADD * add + DROP * drop
    is_called_off = (controls.queued != 0) & ~controls.is_latched
    return where(wish == 0, is_called_off, (wish != controls.queued) | controls.logs_override)
