"""The current of an inverter's legs at any voltage."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.units import SQRT3
from dssflow.model.inverters.inverter import Inverter

_ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))


class InverterLaw:
    """Constant power between VMinpu and VMaxpu, and outside them the impedance at the edge.

    As in OpenDSS, a delta leg's impedance is three times that of a wye leg on the same rated
    volts, on a single phase too, where those volts are already line to line.
    """

    def __init__(self, settings: Reals, first_leg: Indices, *, limit_replaces_band: bool) -> None:
        """`settings` holds a row of `describe` for each element."""
        owner = np.repeat(np.arange(len(settings)), np.diff(first_leg))
        volts, phases, delta, vmin, vmax, impedance, limited, _ = settings[owner].T
        self._is_impedance = impedance > 0
        self._is_limited = (limited > 0) & ~self._is_impedance
        self._spread = np.where(delta > 0, SQRT3, 1.0)
        # Leg volts for each volt that is held against the band.
        scale = np.where(phases > 1, self._spread, 1.0)
        self._lowest, self._highest = vmin * volts * scale, vmax * volts * scale
        self.rated_squared: Reals = (volts * self._spread) ** 2
        self._low_squared = self.rated_squared * np.where(vmin > 0, vmin, 1.0) ** 2
        self._high_squared = self.rated_squared * np.where(vmax > 0, vmax, 1.0) ** 2
        self._knee = vmin * volts * self._spread
        self._held_volts = self._knee if limit_replaces_band else self._lowest
        self._skips_band = self._is_limited & limit_replaces_band
        self._is_plain = not (self._is_impedance | self._is_limited).any()
        balanced = (settings[:, -1] > 0) & (settings[:, 1] == 3)
        self._triples: Indices = first_leg[:-1][balanced, None] + np.arange(3)

    @staticmethod
    def describe(elements: Sequence[Inverter]) -> Reals:
        rows = [
            (
                *(unit.rated_volts, unit.phases, unit.conn == "delta", unit.vminpu, unit.vmaxpu),
                # With a conductor open, OpenDSS leaves the other legs as impedances.
                *(unit.flow_model == 2 or bool(unit.opened), unit.limitcurrent, unit.balanced),
            )
            for unit in elements
        ]
        return np.array(rows, float).reshape(len(rows), 8)

    def drawn(self, volts: Phasors, power: Phasors) -> Phasors:
        """Amperes [scenario, leg], for the volt-amperes that each leg is to draw."""
        if len(self._triples):
            volts = self._positive_sequence(volts)
        size = np.abs(volts)
        squared = np.where(size > self._highest, self._high_squared, size * size)
        squared = np.where(size <= self._lowest, self._low_squared, squared)
        if not self._is_plain:
            squared = np.where(self._is_impedance, self.rated_squared, self._limited(size, squared))
        return np.asarray(power.conj() * volts / squared)

    def _limited(self, size: Reals, squared: Reals) -> Reals:
        """LimitCurrent holds the current to that of full power at VMinpu."""
        squared = np.where(self._skips_band & (size > 0.0), size * size, squared)
        too_much = self._is_limited & (size * self._knee > squared)
        return np.where(too_much, size * self._held_volts, squared)

    def _positive_sequence(self, volts: Phasors) -> Phasors:
        positive = volts[:, self._triples] @ _ROTATION.conj() / 3.0
        volts = volts.copy()
        volts[:, self._triples] = positive[..., None] * _ROTATION
        return volts
