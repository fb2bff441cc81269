"""Spectrum: the harmonic content of a source, a load or a machine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.element import Conversion
from dssflow.model.core.errors import ScriptError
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
_DEFAULTS = {
    "Load": "defaultload", "Generator": "defaultgen", "Vsource": "defaultvsource",
    "WindGen": "defaultgen",
    **dict.fromkeys("Isource IndMach012 UPFC VCCS VSConverter".split(), "default"),
}  # fmt: skip
# A harmonic this near to one of a spectrum's counts as that one.
_NEAR = 0.01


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

    def set_npts(self, count: int) -> None:
        """As in OpenDSS, the angles start again from zero."""
        if count > 1 and self.angle is not None and self.angle[:count].any():
            self.warn("as in OpenDSS, NumHarm sets every angle to zero; give Angle after it")
        self.npts = count
        self.angle = None if self.angle is None else read_only(np.zeros(len(self.angle[:count])))

    def finish(self) -> None:
        if self.harmonic is not None and not self.harmonic[: self.npts].all():
            raise ScriptError(f"{self.full_name}: a harmonic cannot be zero")

    def harmonics(self) -> Reals:
        if not self.npts:
            return np.empty(0)
        if self.harmonic is None or self.pct_mag is None or len(self.harmonic) < self.npts:
            raise self.invalid(f"it needs a Harmonic and a %Mag for each of its {self.npts} points")
        return self.harmonic[: self.npts]

    def at(self, harmonics: Reals) -> Phasors:
        """Per unit of the fundamental, with time counted so that the fundamental's angle is 0."""
        own = self.harmonics()
        if not len(own):
            return np.zeros(len(harmonics), complex)
        is_near = np.abs(harmonics[:, None] - own) < _NEAR
        rows, (sizes, angles) = (
            is_near.argmax(axis=1),
            map(self._column, (self.pct_mag, self.angle)),
        )
        shift = angles[np.rint(own) == 1.0][:1].sum()
        turned = np.exp(1j * np.radians(angles[rows] - own[rows] * shift))
        return np.asarray(sizes[rows] / 100.0 * turned * is_near.any(axis=1))

    def _column(self, values: Reals | None) -> Reals:
        column = np.zeros(self.npts)
        if values is not None:
            column[: len(values)] = values[: self.npts]
        return column


def spectrum_of(element: Conversion) -> Spectrum | None:
    """The one that it names, or else that of its class. An inverter has none."""
    if isinstance(element.spectrum, Spectrum):
        return element.spectrum
    return element.model.named(Spectrum).get(_DEFAULTS.get(element.kind, ""))
