"""TShape: temperature over time."""

from __future__ import annotations

from dssflow.model.core.arrays import Reals
from dssflow.model.core.properties import series

from .value_shape import ValueShape


class TShape(ValueShape):
    """The panel temperature that a PVSystem follows."""

    kind = "TShape"
    order = """npts interval temp hour mean stddev csvfile sngfile dblfile sinterval minterval
        action like"""
    file_columns = ("temp",)

    temp = series("Temp", "deg C", "Temperature at each point")

    def values(self) -> Reals | None:
        return self.temp

    def set_temp(self, values: Reals) -> None:
        self.temp = self.fitted(values)
