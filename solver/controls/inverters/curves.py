"""The curves of a fleet's controls, read forwards and backwards."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.shapes.curve_table import CurveTable
from dssflow.model.shapes.xycurve import XYCurve

from .laws import share


class Curves(CurveTable):
    """One curve for each inverter; where there is none it reads 1."""

    def __init__(self, curves: Sequence[XYCurve | None]) -> None:
        super().__init__(curves)
        self._sources = {
            curve: (curve.npts, curve.xarray, curve.yarray) for curve in filter(None, curves)
        }
        for curve in self._sources:
            if not len(curve.table()[0]):
                raise curve.invalid("an inverter control reads it, but it has no points")

    def is_outdated(self) -> bool:
        return any(
            curve.npts != count or curve.xarray is not xs or curve.yarray is not ys
            for curve, (count, xs, ys) in self._sources.items()
        )

    @cached_property
    def _points(self) -> Reals:
        """[x or y, inverter, point]. A shorter curve repeats its first point."""
        tables = {curve: np.array(curve.table()) for curve in self._sources}
        width = max(2, *(table.shape[1] for table in tables.values()))
        padded: dict[XYCurve | None, Reals] = {
            curve: np.pad(table, ((0, 0), (width - table.shape[1], 0)), mode="edge")
            for curve, table in tables.items()
        }
        return np.stack([padded[curve] for curve in self.curves], axis=1)

    def inverse(self, y: Reals) -> Reals:
        """The x on the first segment that reaches y, or else on the end segment nearer to it."""
        (xs, ys), rows = self._points, np.arange(len(y))
        reaches = (ys[:, :-1] - y[:, None]) * (ys[:, 1:] - y[:, None]) <= 0.0
        before_start = np.where(ys[:, 0] <= ys[:, -1], y <= ys[:, 0], y >= ys[:, 0])
        end = np.where(before_start, (np.diff(xs) != 0.0).argmax(axis=1), xs.shape[1] - 2)
        left = np.where(reaches.any(axis=1), reaches.argmax(axis=1), end)
        (x0, y0), (x1, y1) = self._points[:, rows, left], self._points[:, rows, left + 1]
        return np.asarray(x0 + share(y - y0, y1 - y0) * (x1 - x0))
