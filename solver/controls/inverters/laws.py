"""The laws of smart inverters, each over arrays with one entry for each inverter.

Powers are delivered ones. Unless it is called kw or kvar, a quantity is in per unit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Reals

# The size of an operation code, in a monitor's state variables, says what set the output.
FOLLOWING, AT_KVA_LIMIT, AT_KVAR_LIMIT = 1.0, 0.6, 0.2
# An automatic step factor moves by this. Whether it stops at 0.2 or goes on to 0.1 hangs on
# rounding, so it is worked out as OpenDSS does, in the platform's extended precision.
_NOTCH = np.longdouble(1) / 20


def share(part: Reals, whole: Reals) -> Reals:
    """part / whole, and 0 of nothing."""
    return part / np.where(whole == 0.0, np.inf, whole)


def remainder(kva: Reals, used: Reals) -> Reals:
    """The kvar that some kW leaves of a rating, or the other way round."""
    return np.sqrt(np.maximum(kva * kva - used * used, 0.0))


class Sided(NamedTuple):
    """A magnitude for delivering kvar, and another for absorbing it."""

    delivering: Reals
    absorbing: Reals

    def at(self, signed: Reals) -> Reals:
        return np.where(signed >= 0.0, self.delivering, self.absorbing)


def var_base(available: Reals, limits: Sided, of_limits: Flags) -> Sided:
    """The kvar of 1 pu: what the kW leaves available, or the limits if asked or none is left."""
    of_limits = of_limits | (available == 0.0)
    return Sided(*(np.where(of_limits, limit, available) for limit in limits))


def limited_vars(wanted: Reals, kvar_cap: Reals, kva_cap: Reals) -> tuple[Reals, Reals]:
    """A target held within 1 pu and both caps, and the operation code of what holds it."""
    size, kvar_cap = np.abs(wanted), np.minimum(kvar_cap, 1.0)
    capped = np.minimum(size, kvar_cap)
    cause = np.where(size >= kvar_cap, AT_KVAR_LIMIT, FOLLOWING)
    cause = np.where(kva_cap < capped, AT_KVA_LIMIT, cause)
    return np.copysign(np.minimum(capped, kva_cap), wanted), cause


def hysteresis(
    trend: Reals, on_lower: Flags, crossing: Flags, is_near: Flags
) -> tuple[Flags, Flags, Flags]:
    """A rising voltage follows the curve, and a falling one the shifted curve.

    On a turn the kvar is held while it crosses from one to the other. The crossing ends at the next
    round with a trend, and that round still holds unless the voltage `is_near` the new curve.
    Returns the new `on_lower` and `crossing`, and whether to hold.
    """
    is_steady = trend == 0.0
    lower = np.where(is_steady, on_lower, trend < 0.0)
    still_crossing = (lower != on_lower) | (crossing & is_steady)
    return lower, still_crossing, still_crossing | (crossing & ~is_near)


def dynamic_reactive_current(
    volts: Reals, average: Reals, band: tuple[Reals, Reals], gains: tuple[Reals, Reals]
) -> Reals:
    """q = -gain (v - average), with one gain below the dead band and another above it."""
    gain = np.where(volts < band[0], gains[0], np.where(volts > band[1], gains[1], 0.0))
    return np.where(average == 0.0, 0.0, gain * (average - volts))


def vars_at_power_factor(kw: Reals, pf: Reals) -> Reals:
    """kvar = kW tan(acos |pf|), with the sign of the power factor."""
    return kw * share(remainder(np.ones_like(pf), pf), pf)


def kw_on_rating(slope: Reals, intercept: Reals, kva: Reals) -> Reals:
    """The larger kW at which the line kvar = slope kW + intercept meets the circle of the kVA."""
    steepness = 1.0 + slope * slope
    reach = np.sqrt(np.maximum(steepness * kva * kva - intercept * intercept, 0.0))
    return (reach - slope * intercept) / steepness


def regulating_step(sensitivity: Reals, error: Reals, longest: Reals) -> Reals:
    """A fifth of the change of kvar that dq/dv says would cancel a voltage error, up to a cap."""
    return np.clip(0.2 * sensitivity * error, -longest, longest)


def watt_ceiling(wanted_kw: Reals, kva_room: Reals, allowed_kw: Reals, base: Reals) -> Reals:
    """The per-unit kW that the allowed kW, or else the kVA, leaves of a request; 1 for neither."""
    room = np.where(kva_room < wanted_kw, share(kva_room, base), 1.0)
    return np.where(allowed_kw < wanted_kw, share(allowed_kw, base), room)


def low_pass(wanted: Reals, last: Reals, step: float, tau: Reals) -> Reals:
    """One step of a first-order lag from its last value."""
    kept = np.exp(-step / tau)
    return np.asarray(wanted * (1.0 - kept) + last * kept)


def ramp(wanted: Reals, last: Reals, step: float, rate: Reals) -> Reals:
    """As near the wanted value as a rate of change allows in one step."""
    return np.clip(wanted, last - rate * step, last + rate * step)


def adapted_var_factor(factor: Reals, move: Reals, last_move: Reals) -> Reals:
    """Shorten the kvar steps while the voltage's moves shrink slowly; lengthen them if fast."""
    ratio = move / last_move
    shorter = (1 * (ratio > 0.8) + (ratio > 0.6)) * (factor > 4 * _NOTCH)
    longer = (1 * (ratio < 0.2) + (ratio < 0.4)) * (factor < 18 * _NOTCH)
    return np.asarray(factor + (longer - shorter) * _NOTCH, float)


def adapted_watt_factor(factor: Reals, move: Reals, last_move: Reals) -> Reals:
    """The same for kW steps, which change less readily."""
    ratio = move / last_move
    shorter = 1 * ((ratio > 0.9) & (factor > 4 * _NOTCH)) + ((ratio > 0.8) & (factor > 2 * _NOTCH))
    longer = (ratio < 0.2) & (factor < 18 * _NOTCH)
    return np.asarray(factor + (longer - shorter) * _NOTCH, float)


def droop(volts: Reals, reference: Reals, slope: Reals, bias: Reals, caps: Sided) -> Reals:
    """q = bias - slope (v - reference), within the caps."""
    return np.minimum(np.maximum(bias - slope * (volts - reference), -caps[1]), caps[0])


def clipped_recurrence(first: Reals, gain: Reals, offset: Reals, low: Reals, high: Reals) -> Reals:
    """x after each step of x <- clip(gain x + offset, low, high), for gains [step, inverter] >= 0.

    Two such steps make one of the same form, so spans are joined in pairs, then fours, and so on.
    """
    gain, offset, low, high = np.array(np.broadcast_arrays(gain, offset, low, high))
    span = 1
    while span < len(gain):
        later_gain, later_offset, floor, ceiling = (
            each[span:] for each in (gain, offset, low, high)
        )
        low[span:], high[span:] = [
            np.minimum(np.maximum(later_gain * bound[:-span] + later_offset, floor), ceiling)
            for bound in (low, high)
        ]
        offset[span:] += later_gain * offset[:-span]
        gain[span:] = later_gain * gain[:-span]
        span *= 2
    return np.asarray(np.minimum(np.maximum(gain * first + offset, low), high))
