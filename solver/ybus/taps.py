"""A regulator's primitive Y at each of its taps, without working it out from the nameplate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Primitive
from dssflow.model.core.options import Options
from dssflow.model.core.units import QUASI_DC_HERTZ
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.model.transformers.transformer import Transformer

from .stamps import primitives

_MOST_REMEMBERED = 2000


class TapTable:
    """Valid while nothing but the taps of the transformer changes."""

    def __init__(self, unit: TappedTransformer, present: Primitive, options: Options) -> None:
        self._unit = unit
        self._first_taps, self._first = unit.taps, present
        self._options = options
        is_plain = options.antifloat == "ppm" and options.frequency >= QUASI_DC_HERTZ
        self.is_scaled = type(unit) is Transformer and not unit.opened and is_plain
        self._known: dict[tuple[int, ...], Primitive] = {}

    def now(self) -> Primitive:
        """A regulator comes back to the same few taps, give or take rounding, all year."""
        taps = tuple([round(tap * 1e13) for tap in self._unit.taps])
        if taps not in self._known:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            self._known[taps] = (
                self.scaled(np.array(self._unit.taps)) if self.is_scaled else self._computed()
            )
        return self._known[taps]

    def _computed(self) -> Primitive:
        total, series = primitives([self._unit], self._options)
        return Primitive(total[0], series[0])

    def ratios(self, taps: Reals) -> Reals:
        """[..., conductor]: what multiplies the coils' rows and columns at taps [..., winding]."""
        return np.divide(self._first_taps, taps).repeat(self._unit.conductors(), axis=-1)

    def scaled(self, taps: Reals) -> Primitive:
        (coils, to_ground), ratios = self.parts, self.ratios(taps)
        factors = ratios[..., :, None] * ratios[..., None, :]
        return Primitive(coils[0] * factors + to_ground, coils[1] * factors + to_ground)

    @cached_property
    def parts(self) -> tuple[Phasors, Phasors]:
        """The coils, which go with the taps, and the paths to ground, which do not.

        A coil joins two conductors of one terminal, so it adds nothing to the sum of a row.
        """
        to_ground = np.diag(self._first.series.sum(axis=1))
        return np.array(self._first) - to_ground, to_ground
