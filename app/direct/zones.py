"""Where each element stands in its meter's zone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import CircuitElement, Delivery
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.power.load import Load
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.studies import metering

from .accessors import name_of
from .context import Context


@dataclass
class Place:
    parent: Delivery | None = None
    from_terminal: int = 1
    customers: int = 0  # at its far buses
    total_customers: int = 0  # there and beyond
    sensor: CircuitElement | None = None  # the nearest measured element on the way to the meter


def zones(context: Context) -> dict[EnergyMeter, Zone]:
    with context.solving() as simulation:
        return metering.zones(simulation)


def bus_distances(context: Context) -> Reals:
    with context.solving() as simulation:
        return metering.bus_distances(simulation)


def places(context: Context) -> dict[CircuitElement, Place]:
    found: dict[CircuitElement, Place] = {}
    watchers: list[Any] = context.model.circuit_elements
    measured = {each.element for each in watchers if each.kind == "Sensor" and each.enabled}
    for zone in context.derived(zones).values():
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


def place_of(context: Context, element: CircuitElement) -> Place:
    return context.derived(places).get(element) or Place()


def branch_figure(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(place_of(self._context, self._active), attribute)


def sensor_of(context: Context, element: CircuitElement) -> str:
    return name_of(place_of(context, element).sensor, full=True).lower()


def activate_parent(context: Context, element: CircuitElement) -> int:
    """Return the parent's number within its class, or 0 if there is none."""
    parent = place_of(context, element).parent
    if parent is None:
        return 0
    context.choose(parent)
    return context.cursor(type(parent)).places[parent] + 1
