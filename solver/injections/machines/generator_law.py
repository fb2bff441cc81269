"""How a generator's current depends on its voltage.

Between vminpu and vmaxpu a leg delivers constant power, unless its model makes P or Q an impedance.
Outside that band it is the impedance that it was at the edge. Powers and currents here are drawn,
as for a load, so those of a running generator are negative.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law, magnitude, some, where
from dssflow.model.power.generator import CURRENT_LIMITED

_IMPEDANCE, FIXED_Q, FIXED_X = 2, 4, 5


class GeneratorLegs(Columns):
    model: Index
    rated_volts: Real
    # One over the square of the voltage at which an impedance draws the rated power. OpenDSS takes
    # every delta leg for one of three, so a one-phase delta impedance has a third of its rating.
    impedance: Real
    vmin: Real
    vmax: Real
    has_fixed_q: Flag  # its reactive power follows no shape or multiplier
    fixed_vars: Real
    is_out_of_fuel: Flag
    balanced_phase: Index


@law
def generator_amps(legs: GeneratorLegs, volts: Phasors, power: Phasors) -> Any:
    """For leg voltages and rated volt-amperes."""
    size = np.maximum(magnitude(volts), 1e-30)
    x, constant, impedance = size / legs.rated_volts, 1.0 / (size * size), legs.impedance
    edge = where(x <= legs.vmin, legs.vmin, legs.vmax)
    outside = ((legs.model == 1) | legs.has_fixed_q) & ((x <= legs.vmin) | (x > legs.vmax))
    g = where(outside, impedance / where(edge > 0.0, edge * edge, 1.0), constant)
    g = where(legs.model == _IMPEDANCE, impedance, g)
    b = where((legs.model == FIXED_X) | (legs.has_fixed_q & outside), impedance, g)
    # At its current limit, model 7 reverses its reactive power, as it does in OpenDSS.
    limited = (legs.model == CURRENT_LIMITED) & (x < legs.vmin)
    if some(limited):
        g = where(limited, constant * x / legs.vmin, g)
        b = where(limited, -g, b)
    reactive = where(legs.has_fixed_q, legs.fixed_vars, power.imag)
    return (power.real * g - 1j * (reactive * b)) * volts * ~legs.is_out_of_fuel


def regulated_vars(present: Reals, correction: Reals, least: Reals, most: Reals) -> Reals:
    """One step of a voltage-holding generator: at most a tenth of its range, and within it."""
    stride = 0.1 * (most - least)
    step = np.where(np.abs(correction) > stride, np.copysign(1.0, correction) * stride, correction)
    return within_limits(present + step, least, most)


def within_limits(reactive: Reals, least: Reals, most: Reals) -> Reals:
    """Unlike a clip, this lets the upper limit win when the two are crossed."""
    return np.where(reactive > most, most, np.maximum(reactive, least))
