"""What reports take from the meters' zones."""

from __future__ import annotations

from dssflow.model.core.element import Delivery
from dssflow.model.power.load import Load
from dssflow.solver.studies.metering import zones

from .request import Request


def zone_distances(request: Request) -> dict[str, float]:
    """Kilometres from its meter, for each bus in a zone."""
    simulation = request.simulation
    return simulation.records.survey(simulation.network.numbering).distances


def customer_counts(request: Request) -> dict[Delivery, tuple[int, int]]:
    """For each branch in a zone: the customers at its far end, and all those that it feeds."""
    counts = {}
    for zone in zones(request.simulation).values():
        fed = [0] * len(zone.branches)
        for place, branch in reversed(list(enumerate(zone.branches))):
            own = sum(each.numcust for each in branch.shunts if isinstance(each, Load))
            fed[place] += own
            counts[branch.element] = own, fed[place]
            if branch.parent >= 0:
                fed[branch.parent] += fed[place]
    return counts
