"""A quantity that colours a map, in a plot or on the page of `dssflow report`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dssflow.dssparse.reports.results import Columns
from dssflow.model.core.arrays import Reals


@dataclass(frozen=True)
class Layer:
    title: str
    unit: str
    #: By bus, or by "Class.name" with `is_by_branch`. What is missing or NaN is drawn grey.
    values: Mapping[str, float]
    is_by_branch: bool = False
    #: The lowest and the highest value that is allowed. What lies outside is outlined.
    limits: tuple[float, float] = (-np.inf, np.inf)
    #: The scale goes no further, so that one wild value does not wash out all the rest.
    widest: tuple[float, float] = (-np.inf, np.inf)
    #: Which end of the scale is dark, to draw the eye.
    is_low_dark: bool = True
    is_logarithmic: bool = False
    #: Shown on the page under the title, where columns `bus` and `element` point to the map.
    table: Columns | None = None
    note: str = ""

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def marks(self) -> list[float]:
        """The limits that there are."""
        return [float(limit) for limit in self.limits if np.isfinite(limit)]

    def of(self, names: Sequence[str]) -> Reals:
        return np.array([self.values.get(name, np.nan) for name in names], float)

    def scale(self) -> tuple[float, float]:
        """The ends of the colour scale, which takes in the limits. Infinity is drawn as its end."""
        span = np.append(np.clip(list(self.values.values()), *self.widest), self.marks)
        span = span[np.isfinite(span) & ((span > 0) | (not self.is_logarithmic))]
        low, high = (float(span.min()), float(span.max())) if len(span) else (1.0, 1.0)
        if self.is_logarithmic:
            return low / 1.02, high * 1.02
        margin = 0.02 * (high - low or abs(high) or 1.0)
        least, most = self.widest
        if low >= 0:
            least = max(least, 0.0)
        return max(low - margin, min(least, low)), min(high + margin, max(most, high))


def voltage_layer(
    title: str, pu: Mapping[str, float], band: tuple[float, float], note: str = ""
) -> Layer:
    return Layer(title, "pu", pu, limits=band, widest=(0.8, 1.2), note=note)


def worst_phase_layer(
    title: str, lowest: Mapping[str, float], highest: Mapping[str, float], band: tuple[float, float]
) -> Layer:
    shown = {
        bus: highest[bus] if low >= band[0] and highest[bus] > band[1] else low
        for bus, low in lowest.items()
    }
    note = "The lowest phase of each bus, or the highest where that alone is outside the limits."
    return voltage_layer(title, shown, band, note)


def loading_layer(title: str, percent: Mapping[str, float]) -> Layer:
    return Layer(
        title,
        "% of normal rating",
        percent,
        is_by_branch=True,
        limits=(-np.inf, 100.0),
        widest=(0.0, 200.0),
        is_low_dark=False,
    )
