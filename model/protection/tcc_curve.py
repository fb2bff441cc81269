"""TCC_Curve: how long a protective device takes to operate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.properties import series
from dssflow.model.shapes.points import Points

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_INVERSE = "1.1 1.3 1.5 2 3 4 5 6 7 8 9 10 20 50 100"
_BUILT_IN = {
    "a": ("1 2.5 4.5 8 14", ".15 .07 .05 .045 .045"),
    "d": ("1 2.5 4.5 8 14", "6 .7 .2 .06 .02"),
    "tlink": ("2 2.1 3 4 6 22 50", "300 100 10.1 4 1.4 .1 .02"),
    "klink": ("2 2.2 3 4 6 30", "300 20 4 1.3 .41 .02"),
    "uv1547": (".5 .9", ".166 2"),
    "ov1547": ("1.1 1.2", "2 .166"),
    "mod_inv": (
        _INVERSE,
        "27.1053 9.9029 6.439 3.8032 2.4322 1.9458 1.6883 1.5255 1.4117 1.3267 1.2604 1.2068 "
        ".9481 .7468 .6478",
    ),
    "very_inv": (
        _INVERSE,
        "93.872 28.9113 16.179 7.0277 2.9423 1.7983 1.3081 1.0513 .8995 .8023 .7361 .6891 .5401 "
        ".4988 .493",
    ),
    "ext_inv": (
        _INVERSE,
        "134.4074 40.9913 22.6817 9.5217 3.6467 2.0017 1.2967 .9274 .7092 .5693 .4742 .4065 .1924 "
        ".133 .1245",
    ),
    "definite": ("1 1.001 100", "300 1 1"),
}
NEVER = -1.0


class TCCCurve(Points):
    """Seconds against multiples of a pickup current or of a rated voltage."""

    kind = "TCC_Curve"
    order = "npts c_array t_array like"

    c_array = series("C_Array", "", "Multiple of the pickup value at each point, rising")
    t_array = series("T_Array", "s", "Time to operate at each point")

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        curves = [cls(name, model) for name in _BUILT_IN]
        for curve, columns in zip(curves, _BUILT_IN.values(), strict=True):
            multiples, times = (read_only(np.array(text.split(), float)) for text in columns)
            curve.npts, curve.c_array, curve.t_array = len(times), multiples, times
        return curves

    def set_c_array(self, values: Reals) -> None:
        self.c_array = self.fitted(values)

    def set_t_array(self, values: Reals) -> None:
        self.t_array = self.fitted(values)

    def table(self) -> tuple[Reals, Reals]:
        if self.c_array is None or self.t_array is None or not self.npts:
            raise self.invalid("it needs NPts, C_Array and T_Array")
        count = min(self.npts, len(self.c_array), len(self.t_array))
        return self.c_array[:count], self.t_array[:count]

    def overcurrent_time(self, multiple: float) -> float:
        """Straight between points on log-log paper; NEVER below the first, flat past the last."""
        multiples, times = self.table()
        if not multiple >= multiples[0]:
            return NEVER
        if multiple in multiples[1:]:
            return float(times[multiples == multiple][-1])
        at, xs, ys = (np.log(np.where(v > 0, v, 1e-3)) for v in (np.array(multiple), *self.table()))
        return float(np.exp(np.interp(at, xs, ys)))

    def overvoltage_time(self, pu: float) -> float:
        """The time of the highest point that is passed."""
        levels, times = self.table()
        return float(times[levels < pu][-1]) if pu > levels[0] else NEVER

    def undervoltage_time(self, pu: float) -> float:
        """The time of the lowest point that is passed."""
        levels, times = self.table()
        return float(times[levels > pu][0]) if pu < levels[-1] else NEVER
