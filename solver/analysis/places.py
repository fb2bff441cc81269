"""Where each element stands in its meter's zone."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from dssflow.model.core.element import CircuitElement, Delivery
from dssflow.model.core.model import Model
from dssflow.model.meters.sensor import Sensor
from dssflow.model.power.load import Load

from .zones import Zone


@dataclass
class Place:
    parent: Delivery | None = None
    from_terminal: int = 1
    customers: int = 0  # at its far buses
    total_customers: int = 0  # there and beyond
    sensor: CircuitElement | None = None  # the nearest measured element on the way to the meter


def places_in(model: Model, zones: Iterable[Zone]) -> dict[CircuitElement, Place]:
    found: dict[CircuitElement, Place] = {}
    measured = {each.element for each in model.enabled(Sensor)}
    for zone in zones:
        for number, branch in enumerate(zone.branches):
            parent = zone.branches[branch.parent].element if number else None
            customers = sum(each.numcust for each in branch.shunts if isinstance(each, Load))
            inherits = parent is not None and branch.element not in measured
            sensor = found[parent].sensor if parent and inherits else branch.element
            found[branch.element] = Place(
                parent, branch.from_terminal, customers, customers, sensor
            )
            found.update((shunt, Place(sensor=sensor)) for shunt in branch.shunts)
        for branch in reversed(zone.branches):
            place = found[branch.element]
            if place.parent:
                found[place.parent].total_customers += place.total_customers
    return found
