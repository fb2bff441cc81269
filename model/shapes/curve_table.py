"""Evaluate the XY curves of many elements at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals

from .xycurve import XYCurve


class CurveTable:
    """One curve for each element, or None for a constant. Arguments are [..., element]."""

    def __init__(self, curves: Sequence[XYCurve | None], default: float = 1.0) -> None:
        self.curves = list(curves)
        numbers = {curve: number for number, curve in enumerate(dict.fromkeys(curves))}
        self.has_curve: Flags = np.array([curve is not None for curve in curves], bool)
        self._number: Indices = np.array([numbers[curve] for curve in curves], np.intp)
        each = [_segments(curve, default) for curve in numbers]
        starts, self._slopes, self._intercepts = np.concatenate([np.empty((3, 0)), *each], axis=1)
        # Complex numbers sort by real part first, so one search finds both curve and segment.
        owners = np.repeat(np.arange(len(each)), [segments.shape[1] for segments in each])
        self._keys = owners + 1j * starts
        self._is_straight = len(starts) == len(each)

    def lines(self, x: Reals) -> tuple[Reals, Reals]:
        """Slope and intercept of the segment that each x falls on."""
        if self._is_straight:
            return self._slopes[self._number], self._intercepts[self._number]
        segment = np.searchsorted(self._keys, self._number + 1j * x, side="right") - 1
        return self._slopes[segment], self._intercepts[segment]

    def at(self, x: Reals) -> Reals:
        slope, intercept = self.lines(x)
        return slope * x + intercept


def _segments(curve: XYCurve | None, default: float) -> Reals:
    """Rows of start, slope and intercept. The first segment starts far to the left."""
    far_left = np.finfo(float).min
    xs, ys = curve.table() if curve else (np.zeros(1), np.array([default]))
    if len(xs) < 2:
        return np.array([[far_left], [0.0], [ys[0] if len(ys) else 0.0]])
    width = np.diff(xs)
    slopes = np.diff(ys) / np.where(width == 0.0, np.inf, width)
    starts = np.maximum.accumulate(np.r_[far_left, xs[1:-1]])
    return np.array([starts, slopes, ys[1:] - slopes * xs[1:]])
