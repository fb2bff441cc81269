"""How a load's current depends on its voltage.

At x per unit, a leg is the admittance (P g(x) - j Q h(x)) / V_rated^2. Between vminpu and vmaxpu,
g and h mix constant impedance (1), current (1 / x) and power (1 / x^2), or follow an exponent.
Above vmaxpu they keep their value there. Between vlowpu and vminpu the current falls along a
straight line to that of the rated impedance, which holds below vlowpu.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.laws import some

_Z, _I, _P, _NONE = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0)
# Impedance, current and power shares of P and of Q for models 1 to 8, in and out of the band.
_SHARES_INSIDE = np.array(
    [(_P, _P), (_Z, _Z), (_P, _Z), (_NONE, _NONE), (_I, _I), (_P, _P), (_P, _Z), (_NONE, _NONE)]
)
_SHARES_OUTSIDE = np.array(
    [(_P, _P), (_Z, _Z), (_P, _P), (_P, _P), (_I, _I), (_P, _Z), (_P, _Z), (_NONE, _NONE)]
)
_EXPONENTIAL, _FIXED_Q, _FIXED_X, _ZIP = 4, 6, 7, 8
_IS_PLAIN = np.isin(np.arange(9), (1, 2, 5))


@dataclass(frozen=True)
class LoadLaw:
    """Each array has the leg as its last axis."""

    model: Indices
    rated_volts: Reals
    vlow: Reals
    vmin: Reals
    vmax: Reals
    zipv: Reals  # [7, leg]
    exponents: Phasors  # of P as the real part, of Q as the imaginary
    nameplate_vars: Reals

    @cached_property
    def inside(self) -> Reals:
        """[P or Q, share, leg]"""
        return self._shares(_SHARES_INSIDE)

    @cached_property
    def outside(self) -> Reals:
        return self._shares(_SHARES_OUTSIDE)

    @cached_property
    def has_fixed_q(self) -> Flags:
        """Legs whose reactive power follows no shape or multiplier."""
        return np.asarray((self.model == _FIXED_Q) | (self.model == _FIXED_X))

    @cached_property
    def extra(self) -> Phasors:
        """What a demand may vary besides power: the exponents, or j times the fixed vars."""
        return np.where(self.has_fixed_q, 1j * self.nameplate_vars, self.exponents)

    @cached_property
    def exponential(self) -> Indices:
        return np.flatnonzero(self.model == _EXPONENTIAL)

    @cached_property
    def cutoff(self) -> Reals:
        """The voltage around which a ZIP load drops out; 0 for none."""
        return np.where(self.model == _ZIP, self.zipv[6], 0.0)

    @cached_property
    def has_jumps(self) -> bool:
        """Models 3, 4 and 6 jump at the edges of the band, 7 below it, and 8 at its cut-off."""
        is_smooth = _IS_PLAIN[self.model] | ((self.model == _ZIP) & (self.cutoff == 0.0))
        return bool((~is_smooth | (self.vlow >= self.vmin)).any())

    @cached_property
    def _is_plain(self) -> bool:
        """Whether every leg has one law for P and Q, in the band and above it."""
        return bool((_IS_PLAIN[self.model] & (self.vmax > 0.0)).all())

    @cached_property
    def _plain_shares(self) -> tuple[Reals, ...]:
        """For voltages in volts."""
        z, i, p = self.inside[0]
        return z / self.rated_volts**2, i / self.rated_volts, p.copy()

    @cached_property
    def above(self) -> Reals:
        """g and h of each leg above the band."""
        at_top = 1.0 / np.where(self.vmax > 0.0, self.vmax, 1.0)
        return np.array([z + (i + p * at_top) * at_top for z, i, p in self.outside])

    @cached_property
    def _top_volts(self) -> Reals:
        return self.vmax * self.rated_volts

    @cached_property
    def _floor_volts(self) -> Reals:
        return np.maximum(self.vlow, self.vmin) * self.rated_volts

    def _shares(self, table: Reals) -> Reals:
        shares = table[self.model - 1].transpose(1, 2, 0)
        return np.where(self.model == _ZIP, self.zipv[:6].reshape(2, 3, -1), shares)

    def drawn(self, volts: Phasors, power: Phasors, extra: Phasors | None = None) -> Phasors:
        """Amperes [scenario, leg] for leg voltages and rated volt-amperes [scenario, leg]."""
        magnitude = np.abs(volts)
        if self._is_plain:
            z, i, p = self._plain_shares
            inverse = 1.0 / np.minimum(magnitude + 1e-30, self._top_volts)
            y, reactive = power.conj(), power.imag
            y *= z + (i + p * inverse) * inverse
        else:
            extra = self.extra if extra is None else extra
            g, h = self._mixed(magnitude / self.rated_volts, extra)
            reactive = np.where(self.has_fixed_q, extra.imag, power.imag)
            y = np.asarray((power.real * g - 1j * (reactive * h)) / self.rated_volts**2, complex)
        if some(is_low := magnitude <= self._floor_volts):
            low = np.nonzero(is_low)
            rated = self.rated_volts[low[1]]
            below = self._below_band(low[1], magnitude[low] / rated, power[low], reactive[low])
            y[low] = below / rated**2
        if not self._is_plain and self.cutoff.any():
            x = magnitude / self.rated_volts
            fading = (self.cutoff > 0.0) & (x > self.vlow)
            y *= np.where(fading, 0.5 + 0.5 * np.tanh(500.0 * (x - self.cutoff)), 1.0)
        y *= volts
        return y

    def _mixed(self, x: Reals, extra: Phasors) -> tuple[Reals, Reals]:
        inverse = 1.0 / np.maximum(x, 1e-30)
        g, h = (z + (i + p * inverse) * inverse for z, i, p in self.inside)
        legs = self.exponential
        if len(legs):
            g[:, legs] = inverse[:, legs] ** (2.0 - extra[..., legs].real)
            h[:, legs] = inverse[:, legs] ** (2.0 - extra[..., legs].imag)
        if some(is_high := x > self.vmax):
            return np.where(is_high, self.above[0], g), np.where(is_high, self.above[1], h)
        return g, h

    def _below_band(self, legs: Indices, x: Reals, power: Phasors, reactive: Reals) -> Phasors:
        low, least = self.vlow[legs], self.vmin[legs]
        with np.errstate(divide="ignore", invalid="ignore"):
            along = (x - low) / (least - low)
            current = (low + (1.0 - low) * along) / x
            # Models 6 and 7 skip the straight line and keep the impedance they had at vminpu.
            ramp = (low + (1.0 / least - low) * along) / x
            constant = np.where(self.has_fixed_q[legs], least**-2.0, ramp)
            g, h = (z + i * current + p * constant for z, i, p in self.outside[:, :, legs])
            return np.where(x <= low, power.conj(), power.real * g - 1j * (reactive * h))
