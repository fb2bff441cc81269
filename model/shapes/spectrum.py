"""Spectrum: harmonic content. Scripts define and name it; a load flow does not use it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from dssflow.model.core.limits import MAX_POINTS
from dssflow.model.core.properties import integer, series

from .points import Points

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_BUILT_IN = "default defaultload defaultgen defaultvsource linear pwm6 dc6"


class Spectrum(Points):
    """The built-in spectra exist by name only."""

    kind = "Spectrum"
    order = "npts harmonic pct_mag angle csvfile like"
    file_columns = ("harmonic", "pct_mag", "angle")

    npts = integer("NumHarm", 0, "Number of harmonics", least=0, most=MAX_POINTS)
    harmonic = series("Harmonic", "", "Multiples of the fundamental")
    pct_mag = series("%Mag", "%", "Magnitude of each")
    angle = series("Angle", "degrees", "Angle of each")

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        return [cls(name, model) for name in _BUILT_IN.split()]
