"""What reports take from the meters' zones."""

from __future__ import annotations

from dssflow.model.core.element import CircuitElement
from dssflow.solver.analysis.places import places_in
from dssflow.solver.studies.metering import zones

from .request import Request


def zone_distances(request: Request) -> dict[str, float]:
    """Kilometres from its meter, for each bus in a zone."""
    simulation = request.simulation
    return simulation.records.survey(simulation.network.numbering).distances


def customer_counts(request: Request) -> dict[CircuitElement, tuple[int, int]]:
    """For each branch in a zone: the customers at its far end, and all those that it feeds."""
    places = places_in(request.simulation.model, zones(request.simulation).values())
    return {element: (place.customers, place.total_customers) for element, place in places.items()}
