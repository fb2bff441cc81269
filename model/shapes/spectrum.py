"""Spectrum: harmonic content. Scripts define and name it; a load flow does not use it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.limits import MAX_POINTS
from dssflow.model.core.properties import integer, series

from .points import Points

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

# Percent and degrees of the odd harmonics, from the fundamental up.
_BUILT_IN = {
    "default": ("100 33 20 14 11 9 7", "0 0 0 0 0 0 0"),
    "defaultload": ("100 1.5 20 14 1 9 7", "0 180 180 180 180 180 180"),
    "defaultgen": ("100 5 3 1.5 1 0.7 0.5", "0 0 0 0 0 0 0"),
    "defaultvsource": ("100", "0"),
    "linear": ("100", "0"),
    "pwm6": (
        "100 4.4 76.5 62.7 2.9 24.8 12.7 0.5 7.1 8.4 0.9 4.4 3.3",
        "-103 -5 28 -180 -33 -59 79 36 -253 -124 3 -30 86",
    ),
    "dc6": ("100 1.2 33.6 1.6 0.4 8.7 1.2 0.3 4.5 1.3", "-75 28 156 29 -91 49 54 148 -57 -46"),
}


class Spectrum(Points):
    """The size and angle of each harmonic."""

    kind = "Spectrum"
    order = "npts harmonic pct_mag angle csvfile like"
    file_columns = ("harmonic", "pct_mag", "angle")

    npts = integer("NumHarm", 0, "Number of harmonics", least=0, most=MAX_POINTS)
    harmonic = series("Harmonic", "", "Multiples of the fundamental")
    pct_mag = series("%Mag", "%", "Magnitude of each")
    angle = series("Angle", "degrees", "Angle of each")

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        spectra = [cls(name, model) for name in _BUILT_IN]
        for spectrum in spectra:
            sizes, angles = (np.array(row.split(), float) for row in _BUILT_IN[spectrum.name])
            spectrum.npts = len(sizes)
            spectrum.harmonic = spectrum.fitted(np.arange(1.0, 2 * len(sizes), 2))
            spectrum.pct_mag, spectrum.angle = spectrum.fitted(sizes), spectrum.fitted(angles)
        return spectra
