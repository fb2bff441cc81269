"""What an inverter delivers when it is asked for more than it can.

Powers are in kW and kvar, and positive when delivered.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.laws import law, some, where
from dssflow.model.shapes.curve_table import NO_CURVE, Segments, y_at

from .units import Units


def derive_limits(units: Units, curves: Segments) -> None:
    """Work out what follows from the settings."""
    units.base_kva = np.where(units.kva > 0.0, units.kva, np.inf)
    units.has_effcurve = units.effcurve != NO_CURVE
    units.cut_in_kw = units.pct_cutin * units.kva / 100.0
    units.cut_out_kw = units.pct_cutout * units.kva / 100.0
    units.cut_in_efficiency = efficiency_at(units, curves, units.cut_in_kw)
    units.cut_out_efficiency = efficiency_at(units, curves, units.cut_out_kw)
    units.lower_kvar_limit = np.minimum(units.kvarmax, units.kvarmaxabs)
    units.no_vars_kw = units.pct_pminnovars * units.rated_kw / 100.0
    units.full_vars_kw = units.pct_pminkvarmax * units.rated_kw / 100.0
    units.has_low_power_limits = (units.no_vars_kw > 0) | (units.full_vars_kw > 0)
    units.reactive_ratio = np.sqrt(1.0 / units.pf**2 - 1.0) * np.sign(units.pf)


@law
def efficiency_at(units: Units, curves: Segments, dc_kw: Reals) -> Any:
    return y_at(curves, units.effcurve, abs(dc_kw) / units.base_kva)


@law
def switched_on(was_on: Flags, kw: Reals, cut_in: Reals, cut_out: Reals) -> Any:
    """A running inverter stops below its cut-out; a stopped one starts at its cut-in."""
    return kw >= where(was_on, cut_out, cut_in)


@law
def asked_kvar(units: Units, kw: Reals) -> Any:
    """The kvar that is held, or that the power factor gives."""
    return where(units.holds_kvar, units.kvar_requested, kw * units.reactive_ratio)


@law
def limit_vars(units: Units, kw: Reals, cut_out_ac: Reals) -> tuple[Any, Any]:
    """kW and kvar within the var limits, which are noted for the controls.

    A unit has none of its vars below %PMinNoVars and all from %PMinkvarMax. Between the two its
    share grows in proportion to kW.
    """
    asked = asked_kvar(units, kw)
    limited_kw, kvar = _within_kvar_max(units, kw, asked)
    units.kvar_limit, units.kvar_limit_abs = units.kvarmax, units.kvarmaxabs
    if not some(units.has_low_power_limits):
        return limited_kw, kvar
    size = abs(kw)
    barred = size < units.no_vars_kw
    part = where(barred, 0.0, where(size < units.full_vars_kw, size / units.full_vars_kw, 1.0))
    is_low = part < 1.0
    ramps = is_low & (size >= cut_out_ac)
    ramped = np.minimum(np.maximum(asked, -part * units.kvarmaxabs), part * units.kvarmax)
    noted = ramps & (units.holds_kvar | ~units.is_storage | (ramped != asked))
    units.kvar_limit = units.kvarmax * where(barred | (noted & (asked > 0)), part, 1.0)
    units.kvar_limit_abs = units.kvarmaxabs * where(barred | (noted & (asked < 0)), part, 1.0)
    # As in OpenDSS, below the cut-out a unit that holds kvar stays at what it last gave.
    low = where(ramps | barred, ramped, where(units.holds_kvar, units.kvar_out, asked))
    return where(is_low, kw, limited_kw), where(is_low, low, kvar)


@law
def _within_kvar_max(units: Units, kw: Reals, asked: Reals) -> tuple[Any, Any]:
    """Cut kvar to kvarMax or kvarMaxAbs. With PF priority kW falls in step.

    As in OpenDSS, a unit on a power factor that passes either limit goes to the limit of its own
    direction, even when that is the higher one; and a PV system passes a limit by reaching it.
    """
    size = abs(asked)
    if not some(size >= units.lower_kvar_limit):
        return kw, asked
    limit = where(asked > 0.0, units.kvarmax, units.kvarmaxabs)
    passes = where(units.is_storage, size > limit, size >= limit) & (size > 0.0)
    over = where(units.holds_kvar, passes, size > units.lower_kvar_limit)
    follows_curve = units.holds_kvar & units.wp_mode
    ratio = where(follows_curve, np.tan(np.arccos(abs(units.wp_pf))), size / abs(kw))
    in_step = where(ratio > 0.0, limit / ratio * np.sign(kw), kw)
    return where(over & units.pfpriority, in_step, kw), where(over, limit * np.sign(asked), asked)


@law
def deliver(units: Units, kw_before: Reals, kw: Reals, kvar: Reals) -> None:
    """Apply the last limits: no vars while off, if so set, and the kVA rating.

    On the kVA circle a unit keeps its power factor, or its kW, or else its kvar. Idle storage
    always keeps its kW.
    """
    kva = units.kva
    if some(units.varfollowinverter):
        kvar = where(units.varfollowinverter & ~units.inverter_on, 0.0, kvar)
    over = np.hypot(kw, kvar) > kva
    if some(over):
        angle = np.arcsin(np.minimum(abs(kvar) / units.base_kva, 1.0))
        if some(units.pfpriority):
            angle = where(units.pfpriority, _kept_angle(units, kw_before, kw, kvar), angle)
        is_idle = units.is_storage & (units.direction == 0)
        keeps_kw = is_idle | (units.wattpriority & ~units.pfpriority)
        angle = where(keeps_kw, np.arccos(np.minimum(abs(kw) / units.base_kva, 1.0)), angle)
        kw = where(over, kva * np.cos(angle) * np.sign(kw), kw)
        kvar = where(over, kva * np.sin(angle) * np.sign(kvar), kvar)
    units.kw_out, units.kvar_out, units.is_current = kw, kvar, True


@law
def _kept_angle(units: Units, kw_before: Reals, kw: Reals, kvar: Reals) -> Any:
    """The angle that PF priority keeps: of PF, of the watt-PF curve, or of the kvar asked for."""
    against = where(abs(kvar) == units.kvarmax, kw_before, kw)
    angle = np.arctan2(abs(units.kvar_requested), abs(against))
    angle = where(units.wp_mode, np.arccos(abs(units.wp_pf)), angle)
    return where(units.holds_kvar, angle, np.arccos(abs(units.pf)))
