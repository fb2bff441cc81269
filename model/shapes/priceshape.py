"""PriceShape: the price of energy over time."""

from __future__ import annotations

from dssflow.model.core.arrays import Reals
from dssflow.model.core.properties import series

from .value_shape import ValueShape


class PriceShape(ValueShape):
    """Named by the option PriceCurve, it dispatches generators and storage."""

    kind = "PriceShape"
    order = """npts interval price hour mean stddev csvfile sngfile dblfile sinterval minterval
        action like"""
    file_columns = ("price",)

    price = series("Price", "per MWh", "Price at each point")

    def values(self) -> Reals | None:
        return self.price

    def set_price(self, values: Reals) -> None:
        self.price = self.fitted(values)

    def set_hour(self, hours: Reals) -> None:
        super().set_hour(hours)
        self.interval = 0.0
