"""How a generator's current depends on its voltage.

Between vminpu and vmaxpu a leg delivers constant power, unless its model makes P or Q an impedance.
Outside that band it is the impedance that it was at the edge. Powers and currents here are drawn,
as for a load, so those of a running generator are negative.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.power.generator import CURRENT_LIMITED, HOLDS_VOLTAGE

_IMPEDANCE, _FIXED_Q, _FIXED_X = 2, 4, 5
_ROTATIONS = np.exp(-2j * np.pi / 3 * np.arange(3))


@dataclass(frozen=True)
class GeneratorLaw:
    """Each array has the leg as its last axis."""

    model: Indices
    rated_volts: Reals
    # The square of the voltage at which an impedance draws the rated power. OpenDSS takes every
    # delta leg for one of three, so a one-phase delta impedance has a third of its rating.
    impedance_volts_squared: Reals
    vmin: Reals
    vmax: Reals
    balanced: Indices  # [generator, 3]: legs that answer to the positive sequence alone

    @cached_property
    def has_fixed_q(self) -> Flags:
        """Legs whose reactive power follows no shape or multiplier."""
        return np.asarray((self.model == _FIXED_Q) | (self.model == _FIXED_X))

    @cached_property
    def _has_band(self) -> Flags:
        return np.asarray((self.model == 1) | self.has_fixed_q)

    def drawn(self, volts: Phasors, power: Phasors) -> Phasors:
        """Amperes [scenario, leg] for leg voltages and rated volt-amperes [scenario, leg]."""
        if len(self.balanced):
            volts = volts.copy()
            positive = volts[:, self.balanced] @ _ROTATIONS.conj() / 3.0
            volts[:, self.balanced] = positive[..., None] * _ROTATIONS
        magnitude = np.maximum(np.abs(volts), 1e-30)
        x = magnitude / self.rated_volts
        constant, impedance = magnitude**-2.0, 1.0 / self.impedance_volts_squared

        edge = np.where(x <= self.vmin, self.vmin, self.vmax)
        outside = self._has_band & ((x <= self.vmin) | (x > self.vmax))
        g = np.where(outside, impedance / np.where(edge > 0.0, edge, 1.0) ** 2, constant)
        g = np.where(self.model == _IMPEDANCE, impedance, g)
        b = np.where((self.model == _FIXED_X) | (self.has_fixed_q & outside), impedance, g)

        # At its current limit, model 7 reverses its reactive power, as it does in OpenDSS.
        limited = (self.model == CURRENT_LIMITED) & (x < self.vmin)
        if limited.any():
            g = np.where(limited, constant * x / np.where(limited, self.vmin, 1.0), g)
            b = np.where(limited, -g, b)
        return np.asarray((power.real * g - 1j * (power.imag * b)) * volts)

    def admittance(self, power: Phasors) -> Phasors:
        """What stands for each leg in Y. One that holds its voltage is left nearly out."""
        share = np.where(self.model == HOLDS_VOLTAGE, 0.01, 1.0)
        return np.asarray(power.conj() * share / self.impedance_volts_squared)


def regulated_vars(present: Reals, correction: Reals, least: Reals, most: Reals) -> Reals:
    """One step of a voltage-holding generator: at most a tenth of its range, and within it."""
    stride = 0.1 * (most - least)
    step = np.where(np.abs(correction) > stride, np.copysign(1.0, correction) * stride, correction)
    return within_limits(present + step, least, most)


def within_limits(reactive: Reals, least: Reals, most: Reals) -> Reals:
    """Unlike a clip, this lets the upper limit win when the two are crossed."""
    return np.where(reactive > most, most, np.maximum(reactive, least))
