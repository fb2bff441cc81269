"""What each type of relay makes of its voltages and currents."""

from __future__ import annotations

import cmath
import math
from itertools import combinations

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.protection.relay import Relay
from dssflow.model.protection.tcc_curve import NEVER, TCCCurve

from .device import INSTANT, curve_time, is_instant, soonest

_TURNS = np.exp(2j * np.pi / 3.0 * np.arange(3))
# A distance relay ignores a loop that carries less, in amperes.
_LEAST_LOOP_CURRENT = math.sqrt(0.1)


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


def faulted_loops(relay: Relay, volts: Phasors, amps: Phasors) -> dict[str, float]:
    """The loops whose impedance is within reach, and the square of each one's share of it."""
    z1 = cmath.rect(relay.z1mag, math.radians(relay.z1ang))
    z0 = cmath.rect(relay.z0mag, math.radians(relay.z0ang))
    amps = -amps if relay.distreverse else amps
    compensated = amps + (z0 - z1) / (3.0 * z1) * amps.sum()
    phases = range(len(amps))
    loops = [(f"G{i + 1}", volts[i], compensated[i], relay.mground * z1) for i in phases]
    loops += [
        (f"P{i + 1}{j + 1}", volts[i] - volts[j], amps[i] - amps[j], relay.mphase * z1)
        for i, j in combinations(phases, 2)
    ]
    seen = [(name, v / i, reach) for name, v, i, reach in loops if abs(i) > _LEAST_LOOP_CURRENT]
    return {
        name: float(np.abs(z / reach) ** 2)
        for name, z, reach in seen
        if 0.0 <= z.real <= reach.real and -1e-8 <= z.imag <= reach.imag
    }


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
