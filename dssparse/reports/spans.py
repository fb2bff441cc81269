"""The branches as a graph of buses, and how far each bus is from the head of its feeder."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.units import length_ratio
from dssflow.model.lines.line import Line
from dssflow.model.power.vsource import Vsource
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.analysis.terminals import Terminals

from .request import Request
from .zones import zone_distances


class Spans:
    """One from each branch's first terminal to each of its others that is on another bus."""

    def __init__(self, terminals: Terminals) -> None:
        is_branch = np.array([isinstance(each, Delivery) for each in terminals.elements])
        leading = terminals.first[terminals.owner]
        far = np.flatnonzero(is_branch[terminals.owner] & (terminals.bus != terminals.bus[leading]))
        self.terminals: Indices = np.column_stack([leading[far], far])
        self.leading: Indices = leading[far]
        self.buses: Indices = terminals.bus[self.terminals]
        self.elements = [terminals.elements[row] for row in terminals.owner[far]]
        self.km: Reals = np.array(
            [_km(each) if isinstance(each, Line) else 0.0 for each in self.elements]
        )
        self.is_closed: Flags = np.array(
            [
                not each.opened
                or any(
                    each.is_closed(1, n + 1) and each.is_closed(end, n + 1) for n in range(phases)
                )
                for each, end, phases in zip(
                    self.elements, terminals.number[far], terminals.phases[far], strict=True
                )
            ],
            bool,
        )


def _km(line: Line) -> float:
    """As in OpenDSS, a length without units counts as kilometres."""
    return abs(line.length) * length_ratio(line.units, "km")


def bus_distances(request: Request, point: OperatingPoint, spans: Spans) -> tuple[Reals, str]:
    """Kilometres to each bus, NaN for one that is not reached, and from what they count."""
    buses = point.numbering.buses
    if metered := zone_distances(request):
        return np.array([metered.get(bus, np.nan) for bus in buses]), "meter"
    terminals = point.terminals
    sources = terminals.leading(each for each in terminals.elements if isinstance(each, Vsource))
    # Branches side by side would add up, so one of them is kept. A zero would be no edge.
    ends, kept = np.unique(np.sort(spans.buses[spans.is_closed]), axis=0, return_index=True)
    lengths = spans.km[spans.is_closed][kept] + 1e-12
    graph = csr_array((lengths, tuple(ends.T.astype(np.int32))), shape=(len(buses), len(buses)))
    km = dijkstra(graph, directed=False, indices=terminals.bus[sources], min_only=True)
    return np.where(np.isfinite(km), km, np.nan), "source"
