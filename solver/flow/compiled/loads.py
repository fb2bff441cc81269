"""The law of `LoadLaw`, for the scenarios in one set of lanes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.solver.injections.load_law import LoadLaw

from .lanes import exp, get, internal, log, put, sqrt, where
from .ordering import Places

# The columns of `Loads.band`: squares of volts, then g and h above the band.
_RATED, _FLOOR, _TOP, _G_ABOVE, _H_ABOVE = range(5)
# The columns of `Loads.law`. The shares are those of P and then of Q.
_LOW, _LEAST, _CUTOFF, _HAS_FIXED_Q, _FIXED_VARS, _IS_EXPONENTIAL, _P_POWER, _Q_POWER = range(8)
_INSIDE, _OUTSIDE = 8, 14


class Loads(NamedTuple):
    """Each array has the leg as its first axis."""

    plus: Places
    minus: Places
    stamped: Phasors
    is_constant_power: Flags
    band: Reals
    law: Reals


def tabulate(law: LoadLaw, plus: Places, minus: Places, stamped: Phasors) -> Loads:
    limits = np.array([np.ones(len(plus)), np.maximum(law.vlow, law.vmin), law.vmax])
    limits *= law.rated_volts
    is_exponential = np.zeros(len(plus))
    is_exponential[law.exponential] = 1.0
    columns = [
        *(law.vlow, law.vmin, law.cutoff, law.has_fixed_q, law.nameplate_vars, is_exponential),
        *(law.exponents.real - 2.0, law.exponents.imag - 2.0),
        *law.inside.reshape(6, -1),
        *law.outside.reshape(6, -1),
    ]
    band = np.column_stack([*(limits * np.abs(limits)), *law.above])
    return Loads(plus, minus, stamped.copy(), law.model == 1, band, np.column_stack(columns))


NO_LOADS = Loads(
    plus=np.empty(0, np.uint32),
    minus=np.empty(0, np.uint32),
    stamped=np.empty(0, complex),
    is_constant_power=np.empty(0, bool),
    band=np.empty((0, 0)),
    law=np.empty((0, 0)),
)


@internal
def _mix(law: Reals, leg: int, first: int, current: Any, constant: Any) -> Any:
    return law[leg, first] + law[leg, first + 1] * current + law[leg, first + 2] * constant


@internal
def inject(loads: Loads, power: Reals, voltages: Reals, currents: Reals, ground: int) -> None:
    """Add to the nodes' currents what each leg injects beyond its stamped admittance."""
    plus, minus, stamped, is_constant_power, band, law = loads
    for leg in range(len(plus)):
        real, imaginary = get(voltages, plus[leg])
        if minus[leg] != ground:
            other_real, other_imaginary = get(voltages, minus[leg])
            real, imaginary = real - other_real, imaginary - other_imaginary
        squared, rated = real * real + imaginary * imaginary, band[leg, _RATED]
        watts, rated_vars = get(power, leg)
        reactive = rated_vars
        g = h = rated / squared
        if not is_constant_power[leg]:
            if law[leg, _IS_EXPONENTIAL]:
                log_x = -0.5 * log(g)
                g, h = exp(law[leg, _P_POWER] * log_x), exp(law[leg, _Q_POWER] * log_x)
            else:
                inverse = sqrt(g)
                g, h = _mix(law, leg, _INSIDE, inverse, g), _mix(law, leg, _INSIDE + 3, inverse, h)
            if law[leg, _HAS_FIXED_Q]:
                reactive = where(-1, law[leg, _FIXED_VARS], reactive)
        above = squared > band[leg, _TOP]
        g, h = where(above, band[leg, _G_ABOVE], g), where(above, band[leg, _H_ABOVE], h)

        if squared <= band[leg, _FLOOR]:
            x, low, least = sqrt(squared / rated), law[leg, _LOW], law[leg, _LEAST]
            along = (x - low) / (least - low)
            current = (low + (1.0 - low) * along) / x
            constant = (low + (1.0 / least - low) * along) / x
            if law[leg, _HAS_FIXED_Q]:
                constant = where(-1, 1.0 / (least * least), constant)
            sagging, collapsed = x <= least, x <= low
            g = where(sagging, _mix(law, leg, _OUTSIDE, current, constant), g)
            h = where(sagging, _mix(law, leg, _OUTSIDE + 3, current, constant), h)
            g, h = where(collapsed, 1.0, g), where(collapsed, 1.0, h)
            reactive = where(collapsed, rated_vars, reactive)
        if not is_constant_power[leg] and law[leg, _CUTOFF] > 0.0:
            x = sqrt(squared / rated)
            kept = 1.0 / (1.0 + exp(1000.0 * (law[leg, _CUTOFF] - x)))
            kept = where(x > law[leg, _LOW], kept, 1.0)
            g, h = g * kept, h * kept

        per_volt = 1.0 / rated
        conductance = stamped[leg].real - watts * g * per_volt
        susceptance = stamped[leg].imag + reactive * h * per_volt
        amps_real = conductance * real - susceptance * imaginary
        amps_imaginary = conductance * imaginary + susceptance * real
        real, imaginary = get(currents, plus[leg])
        put(currents, plus[leg], real + amps_real, imaginary + amps_imaginary)
        if minus[leg] != ground:
            real, imaginary = get(currents, minus[leg])
            put(currents, minus[leg], real - amps_real, imaginary - amps_imaginary)
