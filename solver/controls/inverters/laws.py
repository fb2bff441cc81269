"""Pieces of the laws of smart inverters.

Powers are delivered ones. Unless it is called kw or kvar, a quantity is in per unit.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.laws import common, law, share, where
from dssflow.model.inverters.pv_laws import run_pv
from dssflow.model.inverters.storage_laws import run_storage
from dssflow.model.inverters.units import Units
from dssflow.model.shapes.curve_table import Segments

# The size of an operation code, in a monitor's state variables, says what set the output.
FOLLOWING, AT_KVA_LIMIT, AT_KVAR_LIMIT = 1.0, 0.6, 0.2
# An automatic step factor moves by a twentieth. Whether it stops at 0.2 or goes on to 0.1 hangs on
# how OpenDSS rounds, with the 64-bit mantissas of x87. Its twentieth is the sum of these two.
_NOTCH, _NOTCH_REST = 0.05, -819 * 2.0**-68


class Inverters(NamedTuple):
    """The units of one bank, and their own curves."""

    units: Units
    curves: Segments


@law
def run(units: Units, curves: Segments) -> None:
    """Have units of one class apply their own limits to what they were asked."""
    if common(units.is_storage):
        run_storage(units)
    else:
        run_pv(units, curves)


@law
def clipped(value: Any, lowest: Any, highest: Any) -> Any:
    return np.minimum(np.maximum(value, lowest), highest)


@law
def remainder(kva: Any, used: Any) -> Any:
    """The kvar that some kW leaves of a rating, or the other way round."""
    return np.sqrt(np.maximum(kva * kva - used * used, 0.0))


@law
def limited_vars(wanted: Reals, kvar_cap: Reals, kva_cap: Reals) -> tuple[Any, Any]:
    """A target held within 1 pu and both caps, and the operation code of what holds it."""
    size, kvar_cap = abs(wanted), np.minimum(kvar_cap, 1.0)
    capped = np.minimum(size, kvar_cap)
    cause = where(kva_cap < capped, AT_KVA_LIMIT, where(size >= kvar_cap, AT_KVAR_LIMIT, FOLLOWING))
    return np.copysign(np.minimum(capped, kva_cap), wanted), cause


@law
def hysteresis(
    trend: Reals, on_lower: Flags, crossing: Flags, is_near: Flags
) -> tuple[Any, Any, Any]:
    """A rising voltage follows the curve, and a falling one the shifted curve.

    On a turn the kvar is held while it crosses from one to the other. The crossing ends at the next
    round with a trend, and that round still holds unless the voltage `is_near` the new curve.
    Returns the new `on_lower` and `crossing`, and whether to hold.
    """
    is_steady = trend == 0.0
    lower = where(is_steady, on_lower, trend < 0.0)
    still_crossing = (lower != on_lower) | (crossing & is_steady)
    return lower, still_crossing, still_crossing | (crossing & ~is_near)


@law
def kw_on_rating(slope: Reals, intercept: Reals, kva: Reals) -> Any:
    """The larger kW at which the line kvar = slope kW + intercept meets the circle of the kVA."""
    steepness = 1.0 + slope * slope
    reach = np.sqrt(np.maximum(steepness * kva * kva - intercept * intercept, 0.0))
    return (reach - slope * intercept) / steepness


@law
def watt_ceiling(wanted_kw: Reals, kva_room: Reals, allowed_kw: Reals, base: Reals) -> Any:
    """The per-unit kW that the allowed kW, or else the kVA, leaves of a request; 1 for neither."""
    room = where(kva_room < wanted_kw, share(kva_room, base), 1.0)
    return where(allowed_kw < wanted_kw, share(allowed_kw, base), room)


@law
def low_pass(wanted: Reals, last: Reals, step: float, tau: Reals) -> Any:
    """One step of a first-order lag from its last value."""
    kept = np.exp(-step / tau)
    return wanted * (1.0 - kept) + last * kept


@law
def _notched(factor: Reals, notches: Any) -> Any:
    """The factor and so many twentieths, rounded only once."""
    step = notches * _NOTCH
    total = factor + step
    added = total - factor
    return total + ((factor - (total - added)) + (step - added) + notches * _NOTCH_REST)


@law
def adapted_var_factor(factor: Reals, move: Reals, last_move: Reals) -> Any:
    """Shorten the kvar steps while the voltage's moves shrink slowly; lengthen them if fast."""
    ratio = move / last_move
    shorter = (1.0 * (ratio > 0.8) + (ratio > 0.6)) * (factor >= 0.2)
    longer = (1.0 * (ratio < 0.2) + (ratio < 0.4)) * (factor < 0.9)
    return _notched(factor, longer - shorter)


@law
def adapted_watt_factor(factor: Reals, move: Reals, last_move: Reals) -> Any:
    """The same for kW steps, which change less readily."""
    ratio = move / last_move
    shorter = 1.0 * ((ratio > 0.9) & (factor >= 0.2)) + ((ratio > 0.8) & (factor >= 0.1))
    return _notched(factor, ((ratio < 0.2) & (factor < 0.9)) - shorter)
