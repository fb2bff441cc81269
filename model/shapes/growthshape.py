"""GrowthShape: load growth from year to year."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.properties import series

from .points import Points

if TYPE_CHECKING:
    from dssflow.model.core.model import Model


class GrowthShape(Points):
    """Each multiplier applies every year from its own until the next."""

    kind = "GrowthShape"
    order = "npts year mult csvfile sngfile dblfile like"
    file_columns = ("year", "mult")

    year = series("Year", "", "Years at which the rate changes; the first is the base year")
    mult = series("Mult", "", "Load over that of the year before")

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        default = cls("default", model)
        default.npts = 2
        default.set_year(np.array([1.0, 20.0]))
        default.set_mult(np.array([1.025, 1.025]))
        return [default]

    def set_year(self, years: Reals) -> None:
        self.year = self.fitted(years)

    def set_mult(self, values: Reals) -> None:
        self.mult = self.fitted(values)

    def factor(self, year: int) -> float:
        """Load in a year over load in the base year."""
        if self.year is None or self.mult is None:
            return 1.0
        changes = np.rint(self.year[: len(self.mult)])
        ends = np.minimum(np.append(changes[1:], year), year)
        return float(np.prod(self.mult[: len(changes)] ** np.maximum(ends - changes, 0.0)))
