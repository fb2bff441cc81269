"""What each type of relay makes of its voltages and currents."""

from __future__ import annotations

import math

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.protection.relay import Relay
from dssflow.model.protection.tcc_curve import NEVER, TCCCurve

from .device import INSTANT, curve_time, is_instant, soonest

_TURNS = np.exp(2j * np.pi / 3.0 * np.arange(3))


def sequence(phasors: Phasors, number: int) -> Phasors:
    """The positive (1) or negative (2) sequence of the first three phases, on the last axis."""
    given = phasors[..., :3]
    return np.asarray(given @ _TURNS[: given.shape[-1]] ** number / 3.0)


def overcurrent_times(relay: Relay, amps: Phasors) -> tuple[float, float]:
    """Seconds until the phase and the ground element trip."""

    def time(
        seen: Reals, curve: TCCCurve | None, dial: float, pickup: float, at_once: float
    ) -> float:
        if pickup <= 0.0 or not (curve or relay.delay > 0.0):
            return NEVER
        if is_instant(relay, seen, at_once):
            return INSTANT + relay.breakertime
        if curve and relay.delay <= 0.0:
            return curve_time(curve, seen, pickup, dial)
        return relay.delay if seen.max() >= pickup else NEVER

    residual = np.abs(amps.sum(keepdims=True))
    return (
        time(np.abs(amps), relay.phasecurve, relay.tdphase, relay.phasetrip, relay.phaseinst),
        time(residual, relay.groundcurve, relay.tdground, relay.groundtrip, relay.groundinst),
    )


def voltage_time(relay: Relay, pu: Reals) -> tuple[float, str]:
    """Seconds until it trips, and why."""
    over = relay.overvoltcurve.overvoltage_time(pu.max()) if relay.overvoltcurve else NEVER
    under = relay.undervoltcurve.undervoltage_time(pu.min()) if relay.undervoltcurve else NEVER
    seconds = soonest((over, under))
    causes = [name for name, time in (("UV", under), ("OV", over)) if time == seconds]
    return seconds, " + ".join(causes)


def directional_time(relay: Relay, volts: Phasors, amps: Phasors) -> float:
    """Seconds until the first phase trips, which may be zero."""
    against_voltage = amps * np.exp(-1j * np.angle(volts))
    times = [_directional_time(relay, complex(each)) for each in against_voltage]
    return min((seconds for seconds in times if seconds >= 0.0), default=NEVER)


def _directional_time(relay: Relay, current: complex) -> float:
    if _short_of(current, relay.doc_tripsettinglow, relay.doc_tiltanglelow) > 0.0:
        return NEVER
    size, circle, far = abs(current), relay.doc_tripsettingmag, relay.doc_tripsettinghigh
    is_past_line = far > 0.0 and _short_of(current, far, relay.doc_tiltanglehigh) < 0.0
    if is_past_line or 0.0 < circle < size or max(circle, far) <= 0.0:
        delay, curve, dial, pickup = relay.delay, relay.phasecurve, relay.tdphase, relay.phasetrip
    else:
        delay, curve = relay.doc_delayinner, relay.doc_phasecurveinner
        dial, pickup = relay.doc_tdphaseinner, relay.doc_phasetripinner
    if delay > 0.0:
        return delay
    if curve:
        return curve_time(curve, [size], pickup, dial)
    return relay.delay if delay == 0.0 else NEVER


def _short_of(current: complex, setting: float, tilt: float) -> float:
    """Positive on the forward side of a line that crosses the real axis at minus `setting`."""
    if tilt in (90.0, 270.0):
        return current.real + setting
    return current.imag - math.tan(math.radians(tilt)) * (current.real + setting)
