"""When a storage unit charges or discharges, and what becomes of the energy.

A direction is +1 for discharging, 0 for idling and -1 for charging.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals

if TYPE_CHECKING:
    from .storage_units import StorageUnits

CHARGING, IDLING, DISCHARGING = -1, 0, 1
_TINY_KWH = 1e-12
# Rounding must not decide the segment of a power that lies on a point of the curve.
_ON_A_POINT = 1e-9
_MOST_SEGMENT_CHANGES = 10


def possible(units: StorageUnits, direction: Indices) -> Indices:
    """A full unit cannot charge, nor one at its reserve discharge; it idles instead."""
    has_room, has_energy = units.kwhstored < units.kwhrated, units.kwhstored > units.reserve_kwh
    return np.asarray(direction * np.where(direction == CHARGING, has_room, has_energy))


def following(units: StorageUnits, level: Reals) -> Indices:
    """Discharge where the shape is positive, and charge where it is negative."""
    discharges = (level > 0.0) & (units.kwhstored - units.reserve_kwh > _TINY_KWH)
    charges = (level < 0.0) & (units.kwhrated - units.kwhstored > _TINY_KWH)
    return discharges.astype(np.intp) - charges


def triggered(units: StorageUnits, level: Reals, is_charge_time: Flags) -> Indices:
    """Discharge above one trigger; charge below the other, or at the set time of day.

    A trigger of 0 is off: it neither starts nor ends anything.
    """
    high, low, direction = units.dischargetrigger, units.chargetrigger, units.direction
    has_room, has_energy = units.kwhstored < units.kwhrated, units.kwhstored > units.reserve_kwh
    stops_charging = (direction == CHARGING) & (low != 0.0) & ((level > low) | ~has_room)
    stops_discharging = (direction == DISCHARGING) & (high != 0.0) & ((level < high) | ~has_energy)
    discharges = (high != 0.0) & (level > high) & has_energy
    charges = (low != 0.0) & (level < low) & has_room
    fresh = np.where(is_charge_time, CHARGING, np.where(discharges, DISCHARGING, -1 * charges))
    return np.where(stops_charging | stops_discharging | (direction == IDLING), fresh, direction)


def dc_kw(units: StorageUnits, ac_kw: Reals) -> Reals:
    """Power on the DC side, positive when discharging, from the kW at the terminal.

    Efficiency is a straight line in DC power on each segment of its curve, so the answer is exact
    once the segment is right. As in OpenDSS, a charging unit whose AC and DC powers fall on
    different segments loses once for each segment that is tried.
    """
    discharging, ac_kw = units.direction == DISCHARGING, np.abs(ac_kw)
    curves, dc, moving = units.efficiency_curves, ac_kw, units.efficiency_curves.has_curve
    slope, intercept = curves.lines(dc / units.base_kva - _ON_A_POINT)
    for _ in range(_MOST_SEGMENT_CHANGES):
        if not moving.any():
            break
        rise = slope / units.base_kva
        drawn = 2.0 * ac_kw / (intercept + np.sqrt(intercept**2 + 4.0 * rise * ac_kw))
        stored = np.abs(dc * intercept / (1.0 - rise * dc))
        dc = np.where(moving & (dc > 0.0), np.where(discharging, drawn, stored), dc)
        tried = slope, intercept
        slope, intercept = curves.lines(dc / units.base_kva)
        moving = moving & (slope != tried[0]) & (intercept != tried[1])
    return np.where(discharging, dc, -dc)


def cell_kw(units: StorageUnits, dc: Reals) -> Reals:
    """The rate at which the stored energy grows. An idle unit's losses come from the circuit."""
    surplus = -dc - units.idling_dc_kw
    rate = np.where(
        surplus >= 0.0,
        surplus * units.pct_effcharge / 100.0,
        surplus / (units.pct_effdischarge / 100.0),
    )
    return np.where(units.direction == IDLING, 0.0, rate)
