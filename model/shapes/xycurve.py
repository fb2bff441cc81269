"""XYCurve: a piecewise-linear function."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.arrays import Reals
from dssflow.model.core.properties import number, series

from .points import Points


class XYCurve(Points):
    """Past either end, the end segment goes on."""

    kind = "XYcurve"
    order = """npts points yarray xarray csvfile sngfile dblfile x y xshift yshift xscale yscale
        like"""
    file_columns = ("xarray", "yarray")

    points = series("Points", "", "x1, y1, x2, y2, ...")
    yarray = series("YArray", "", "Y of each point")
    xarray = series("XArray", "", "X of each point, rising")
    x = number("X", 0.0, "", "Assign it to read the matching Y")
    y = number("Y", 0.0, "", "Assign it to read the matching X")
    xshift = number("XShift", 0.0, "", "Added to X; affects only the properties X and Y")
    yshift = number("YShift", 0.0, "", "Added to Y, likewise")
    xscale = number("XScale", 1.0, "", "Multiplies X, likewise")
    yscale = number("YScale", 1.0, "", "Multiplies Y, likewise")

    def get_points(self) -> Reals:
        return np.column_stack(self.table()).ravel()

    def set_points(self, values: Reals) -> None:
        self.npts = len(values) // 2
        self.set_xarray(values[0::2])
        self.set_yarray(values[1::2])

    def set_xarray(self, values: Reals) -> None:
        self.xarray = self.fitted(values)
        self.set_x(float(self.xarray[0]))

    def set_yarray(self, values: Reals) -> None:
        self.yarray = self.fitted(values)
        self.set_y(float(self.yarray[0]))

    def get_x(self) -> float:
        return self.x * self.xscale + self.xshift

    def get_y(self) -> float:
        return self.y * self.yscale + self.yshift

    def set_x(self, value: float) -> None:
        self.x = (value - self.xshift) / self.xscale
        self.y = float(self.y_at(self.x))

    def set_y(self, value: float) -> None:
        self.y = (value - self.yshift) / self.yscale
        xs, ys = self.table()
        rising = np.argsort(ys, kind="stable")
        self.x = float(_piecewise(self.y, ys[rising], xs[rising]))

    def table(self) -> tuple[Reals, Reals]:
        """X and Y of the points; empty until both are given."""
        if self.xarray is None or self.yarray is None:
            return np.empty(0), np.empty(0)
        count = min(self.npts, len(self.xarray), len(self.yarray))
        return self.xarray[:count], self.yarray[:count]

    def y_at(self, x: ArrayLike) -> Reals:
        return _piecewise(x, *self.table())


def _piecewise(at: ArrayLike, xs: Reals, ys: Reals) -> Reals:
    x = np.asarray(at, float)
    if len(xs) < 2:
        return np.full(x.shape, ys[0] if len(xs) else 0.0)
    left = np.searchsorted(xs[1:-1], x)
    width = xs[left + 1] - xs[left]
    slope = (ys[left + 1] - ys[left]) / np.where(width == 0.0, np.inf, width)
    return np.asarray(ys[left] + (x - xs[left]) * slope)
