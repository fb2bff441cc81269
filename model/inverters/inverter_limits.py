"""What an inverter delivers when it is asked for more than it can.

Powers are [..., unit], in kW and kvar, and positive when delivered.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals

if TYPE_CHECKING:
    from .inverter_units import InverterUnits

    Units = InverterUnits[Any]


def switched_on(was_on: Flags, kw: Reals, cut_in: Reals, cut_out: Reals) -> Flags:
    """A running inverter stops below its cut-out; a stopped one starts at its cut-in."""
    return kw >= np.where(was_on, cut_out, cut_in)


def switched_on_over_time(was_on: Flags, kw: Reals, cut_in: Reals, cut_out: Reals) -> Flags:
    """The same for [step, unit]: a step keeps the state of the last one outside the band."""
    starts = kw >= cut_in
    decided = starts | (kw < cut_out)
    if decided.all():
        return starts
    last = np.maximum.accumulate(np.where(decided, np.arange(len(kw))[:, None], -1), axis=0)
    return np.where(last < 0, was_on, np.take_along_axis(starts, last, axis=0))


def asked_kvar(units: Units, kw: Reals) -> Reals:
    """The kvar that is held, or that the power factor gives."""
    return np.where(units.holds_kvar, units.kvar_requested, kw * units.reactive_ratio)


def within_kvar_max(units: Units, kw: Reals, asked: Reals) -> tuple[Reals, Reals]:
    """Cut kvar to kvarMax or kvarMaxAbs. With PF priority kW falls in step.

    As in OpenDSS, a unit on a power factor that passes either limit goes to the limit of its own
    direction, even when that is the higher one.
    """
    size = np.abs(asked)
    limit = np.where(asked > 0.0, units.kvarmax, units.kvarmaxabs)
    passes = size >= limit if units.is_cut_at_the_limit else size > limit
    lower = np.minimum(units.kvarmax, units.kvarmaxabs)
    over = np.where(units.holds_kvar, passes & (size > 0.0), size > lower)
    if not over.any():
        return kw, asked
    ratio = np.where(units.holds_wp_pf, np.tan(np.arccos(np.abs(units.wp_pf))), size / np.abs(kw))
    in_step = np.where(ratio > 0.0, limit / ratio * np.sign(kw), kw)
    kvar = np.where(over, limit * np.sign(asked), asked)
    return np.where(over & units.pfpriority, in_step, kw), kvar


def low_power_share(units: Units, kw: Reals) -> Reals:
    """The share of its var limits that a unit has: 0 below %PMinNoVars, 1 from %PMinkvarMax.

    Between the two it grows in proportion to kW.
    """
    size = np.abs(kw)
    ramp = np.where(size < units.full_vars_kw, size / units.full_vars_kw, 1.0)
    return np.where(size < units.no_vars_kw, 0.0, ramp)


def within_kva(
    units: Units, kw: Reals, kvar: Reals, aim: Reals, idle: Flags
) -> tuple[Reals, Reals]:
    """Bring kW and kvar onto the kVA circle, keeping the power factor, or kW, or else kvar.

    `aim` is the angle of the power factor to keep. An idle unit always keeps its kW.
    """
    kva = units.kva
    over = np.hypot(kw, kvar) > kva
    if not over.any():
        return kw, kvar
    angle = np.where(
        units.pfpriority, aim, np.arcsin(np.minimum(np.abs(kvar) / units.base_kva, 1.0))
    )
    keeps_kw = idle | (units.wattpriority & ~units.pfpriority)
    angle = np.where(keeps_kw, np.arccos(np.minimum(np.abs(kw) / units.base_kva, 1.0)), angle)
    return (
        np.where(over, kva * np.cos(angle) * np.sign(kw), kw),
        np.where(over, kva * np.sin(angle) * np.sign(kvar), kvar),
    )


def kept_angle(units: Units, kw_before: Reals, kw: Reals, kvar: Reals) -> Reals:
    """The angle that PF priority keeps: of PF, of the watt-PF curve, or of the kvar asked for."""
    against = np.where(np.abs(kvar) == units.kvarmax, kw_before, kw)
    angle = np.arctan2(np.abs(units.kvar_requested), np.abs(against))
    angle = np.where(units.wp_mode, np.arccos(np.abs(units.wp_pf)), angle)
    return np.where(units.holds_kvar, angle, np.arccos(np.abs(units.pf)))
