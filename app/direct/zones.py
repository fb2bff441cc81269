"""What the calls read from the meters' zones: places in them, and their reliability."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import CircuitElement
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.places import Place, places_in
from dssflow.solver.analysis.reliability import Reliability
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.studies import metering

from .accessors import name_of
from .context import Context


def zones(context: Context) -> dict[EnergyMeter, Zone]:
    with context.solving() as simulation:
        return metering.zones(simulation)


def bus_distances(context: Context) -> Reals:
    with context.solving() as simulation:
        return metering.bus_distances(simulation)


def places(context: Context) -> dict[CircuitElement, Place]:
    return places_in(context.model, context.derived(zones).values())


def place_of(context: Context, element: CircuitElement) -> Place:
    return context.derived(places).get(element) or Place()


def branch_figure(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(place_of(self._context, self._active), attribute)


def reliability_of(context: Context) -> Reliability:
    return context.simulation.records.reliability


def bus_reliability(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(reliability_of(self._context).buses[self._name], attribute)


def branch_reliability(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(reliability_of(self._context).branches[self._active], attribute)


def sensor_of(context: Context, element: CircuitElement) -> str:
    return name_of(place_of(context, element).sensor, full=True).lower()


def activate_parent(context: Context, element: CircuitElement) -> int:
    """Return the parent's number within its class, or 0 if there is none."""
    parent = place_of(context, element).parent
    if parent is None:
        return 0
    context.choose(parent)
    return context.cursor(type(parent)).places[parent] + 1
