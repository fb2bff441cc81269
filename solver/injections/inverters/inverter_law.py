"""The current of an inverter's legs at any voltage.

It is constant power between VMinpu and VMaxpu, and outside them the impedance at the edge. As in
OpenDSS, a delta leg's impedance is three times that of a wye leg on the same rated volts, on a
single phase too, where those volts are already line to line.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law, magnitude, some, where
from dssflow.model.core.units import SQRT3


class InverterLegs(Columns):
    owner: Index
    share: Real  # volt-amperes drawn for each kVA that its unit delivers
    lowest: Real  # the band, in leg volts
    highest: Real
    rated_squared: Real
    low_squared: Real
    high_squared: Real
    is_impedance: Flag
    is_limited: Flag
    is_special: Flag  # either of those
    skips_band: Flag
    knee: Real
    limit_volts: Real
    balanced_phase: Index
    is_port: Flag  # one that `port_amps` serves
    is_forming: Flag


def inverter_legs(settings: Mapping[str, Reals], *, limit_replaces_band: bool) -> InverterLegs:
    """`settings` holds the bank's columns, leg by leg."""
    volts, vmin, vmax = settings["rated_volts"], settings["vminpu"], settings["vmaxpu"]
    legs, spread = InverterLegs(len(volts)), np.where(settings["is_delta"], SQRT3, 1.0)
    legs.share = -1000.0 / settings["phases"]
    legs.is_impedance = settings["is_impedance"]
    legs.is_limited = (settings["limitcurrent"] > 0) & ~legs.is_impedance
    legs.is_special = legs.is_limited | legs.is_impedance
    legs.skips_band = legs.is_limited & limit_replaces_band
    band_volts = volts * np.where(settings["phases"] > 1, spread, 1.0)
    legs.lowest, legs.highest = vmin * band_volts, vmax * band_volts
    legs.rated_squared = (volts * spread) ** 2
    legs.low_squared = legs.rated_squared * np.where(vmin > 0, vmin, 1.0) ** 2
    legs.high_squared = legs.rated_squared * np.where(vmax > 0, vmax, 1.0) ** 2
    legs.knee = vmin * volts * spread
    legs.limit_volts = legs.knee if limit_replaces_band else legs.lowest
    return legs


@law
def inverter_amps(legs: InverterLegs, volts: Phasors, power: Phasors) -> Any:
    """For leg voltages, and the volt-amperes that each leg is to draw."""
    size = magnitude(volts)
    squared = where(size > legs.highest, legs.high_squared, size * size)
    squared = where(size <= legs.lowest, legs.low_squared, squared)
    if some(legs.is_special):
        # LimitCurrent holds the current to that of full power at VMinpu.
        squared = where(legs.skips_band & (size > 0.0), size * size, squared)
        too_much = legs.is_limited & (size * legs.knee > squared)
        squared = where(too_much, size * legs.limit_volts, squared)
        squared = where(legs.is_impedance, legs.rated_squared, squared)
    return power.conjugate() * volts * (1.0 / squared)


@law
def port_amps(legs: InverterLegs, volts: Phasors, given: Phasors, stamped: Phasors) -> Any:
    """A forming leg is given the volts behind its admittance, and any other port its current."""
    return where(legs.is_forming, stamped * (volts - given), given)
