"""The XY curves of many elements as one table of straight segments."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Phasor, Real
from dssflow.model.core.laws import law, share, some, where

from .xycurve import XYCurve

# A curve goes by the row of its first segment. This one reads 1 everywhere.
NO_CURVE = 0


class Segments(Columns):
    # The curve + j times where the segment starts. Complex numbers sort by their real part first,
    # so one search finds both.
    key: Phasor
    slope: Real
    intercept: Real
    x0: Real
    y0: Real
    x1: Real
    y1: Real
    is_last: Flag
    first_wide: Index  # the curve's first segment that is not upright


class CurveTable:
    def __init__(self) -> None:
        self.segments = Segments(_segments(NO_CURVE, np.zeros(1), np.ones(1)))
        self._rows: dict[XYCurve | None, int] = {None: NO_CURVE}

    def enter(self, curves: Iterable[XYCurve | None]) -> list[int]:
        """The number of each curve. Those not met before are read now."""
        return [self._rows[each] if each in self._rows else self._add(each) for each in curves]

    def _add(self, curve: Any) -> int:
        row = self._rows[curve] = len(self.segments)
        added = _segments(row, *curve.table())
        self.segments = self.segments.grown(len(added))
        self.segments.records()[row:] = added
        return row


def _segments(curve: int, xs: Reals, ys: Reals) -> Any:
    if len(xs) < 2:
        xs, ys = np.resize(xs, 2), np.resize(ys, 2)
    width, table = np.diff(xs), Segments(len(xs) - 1)
    table.x0, table.y0, table.x1, table.y1 = xs[:-1], ys[:-1], xs[1:], ys[1:]
    table.key = curve + 1j * np.maximum.accumulate(np.append(np.finfo(float).min, xs[1:-1]))
    table.slope = share(np.diff(ys), width)
    table.intercept = ys[1:] - table.slope * xs[1:]
    table.is_last = np.arange(len(width)) == len(width) - 1
    table.first_wide = curve + (width != 0.0).argmax()
    return table.records()


def segment_at(segments: Segments, curve: Indices, x: Reals) -> Any:
    """The row of the segment that x falls on. Compiled code walks along the curve instead."""
    return segments.key.searchsorted(curve + 1j * x, side="right") - 1


@law
def line_at(segments: Segments, curve: Indices, x: Reals) -> tuple[Reals, Reals]:
    """The slope and intercept at x."""
    segment = segments[segment_at(segments, curve, x)]
    return segment.slope, segment.intercept


@law
def y_at(segments: Segments, curve: Indices, x: Reals) -> Any:
    if not some(curve != NO_CURVE):
        return 0.0 * x + 1.0
    slope, intercept = line_at(segments, curve, x)
    return slope * x + intercept


@law
def x_at(segments: Segments, curve: Indices, y: Reals) -> Any:
    """The x on the first segment that reaches y, or else on the end segment nearer to it."""
    row = curve
    while True:
        segment = segments[row]
        misses = ~((segment.y0 - y) * (segment.y1 - y) <= 0.0)
        if not some(misses & ~segment.is_last):
            break
        row = row + (misses & ~segment.is_last)
    first = segments[curve]
    is_before = where(first.y0 <= segment.y1, y <= first.y0, y >= first.y0)
    found = segments[where(misses & is_before, first.first_wide, row)]
    return found.x0 + share(y - found.y0, found.y1 - found.y0) * (found.x1 - found.x0)
