"""Where each bus goes on a map: at its coordinates, by its neighbours, or in a diagram."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from dssflow.dssparse.reports.spans import Spans
from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.model import Model

from .schematic import mesh_places, tree_places

_WIDTH_TO_HEIGHT = 1.5
_MOST_STRETCH = 2.5
# An island with more loops than this for each bus is drawn as a mesh, if time allows.
_MESHED, _LARGEST_MESH = 1 / 12, 1500
# Turning by this each time keeps any number of directions apart.
_GOLDEN_TURN = np.exp(1j * np.pi * (3.0 - np.sqrt(5.0)))


class Placement:
    def __init__(self, model: Model, buses: list[str], spans: Spans) -> None:
        given = np.array([complex(*model.coordinates.get(bus, (np.nan, np.nan))) for bus in buses])
        is_given = _usable(given)
        graph = _graph(spans, len(buses))
        #: Whether the script's coordinates are too few to go by.
        self.is_schematic = len(np.unique(given[is_given])) < 2
        self.guessed = len(buses) if self.is_schematic else int((~is_given).sum())
        if self.is_schematic:
            given = _diagram(graph)
        elif self.guessed:
            given = _completed(graph, given, is_given)
        #: [bus, x or y]
        self.places: Reals = np.column_stack([given.real, given.imag])

    @property
    def note(self) -> str:
        """What a reader must know so as not to take a guess for geography."""
        if self.is_schematic:
            return "Laid out automatically, not to scale; BusCoords gives a map."
        if self.guessed == 1:
            return "1 bus has no coordinates, and is placed by its neighbours."
        if self.guessed:
            return (
                f"{self.guessed:,} buses have no coordinates, and are placed by their neighbours."
            )
        return ""


def _usable(given: Phasors) -> Flags:
    """Converters write 0, 0 for a place that they do not know, far from all the rest."""
    is_given = np.isfinite(given)
    others = given[is_given & (given != 0)]
    if len(others) > 2 and np.abs(others).min() > 10.0 * _extent(others) > 0:
        is_given &= given != 0
    return is_given


def _extent(places: Phasors) -> float:
    return float(max(np.ptp(places.real), np.ptp(places.imag)))


def _graph(spans: Spans, count: int) -> csr_array:
    """An open branch is so long that a tree takes it only where there is no other way."""
    closed_first = np.argsort(~spans.is_closed, kind="stable")
    ends, kept = np.unique(np.sort(spans.buses[closed_first]), axis=0, return_index=True)
    lengths = np.where(spans.is_closed[closed_first][kept], 1.0, count)
    graph = csr_array((lengths, tuple(ends.T.astype(np.int32))), shape=(count, count))
    return csr_array(graph + graph.T)


def _parents(graph: csr_array, roots: Indices) -> Indices:
    found = dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)
    return np.maximum(found[1], -1).astype(np.intp)


def _diagram(graph: csr_array) -> Phasors:
    """Each island grows from its first bus, which is the source's, and they are set in rows."""
    _, islands = connected_components(graph)
    places, _ = tree_places(_parents(graph, np.unique(islands, return_index=True)[1]))
    members = np.split(np.argsort(islands, kind="stable"), np.cumsum(np.bincount(islands))[:-1])
    width = max(_extent(places), 2.0 * np.sqrt(len(members)))
    degrees, x, top, bottom = np.diff(graph.indptr), 0.0, 0.0, 0.0
    for rows in members:
        loops = degrees[rows].sum() // 2 - len(rows) + 1
        if loops > _MESHED * len(rows) and len(rows) <= _LARGEST_MESH:
            places[rows] = mesh_places(dijkstra(graph[rows][:, rows], unweighted=True))
        island = places[rows]
        if x and x + np.ptp(island.real) > width:
            x, top = 0.0, bottom - 2.0
        places[rows] += complex(x - island.real.min(), top - island.imag.max())
        x, bottom = x + np.ptp(island.real) + 2.0, min(bottom, top - np.ptp(island.imag))
    stretch = np.ptp(places.real) / _WIDTH_TO_HEIGHT / max(-bottom, 1.0)
    return np.asarray(places.real + 1j * places.imag * np.clip(stretch, 1.0, _MOST_STRETCH))


def _completed(graph: csr_array, given: Phasors, is_given: Flags) -> Phasors:
    """Buses between placed ones are spread evenly, and those beyond hang from the last as twigs."""
    centre, extent = given[is_given].mean(), _extent(given[is_given])
    places = np.where(is_given, given - centre, 0.0)
    parents = _parents(graph, np.flatnonzero(is_given))
    free, apart = np.flatnonzero(parents >= 0), np.flatnonzero((parents < 0) & ~is_given)
    if len(free):
        links = (graph > 0).astype(complex)
        springs = csr_array(diags_array(links.sum(axis=1)) - links)[free]
        places[free] = spsolve(springs[:, free].tocsc(), -(springs @ places))

    # With nothing to pull it away, a twig has shrunk into the bus that it hangs from.
    is_twig = (parents >= 0) & (np.abs(places - places[parents]) < 1e-7 * extent)
    twigs, roots = tree_places(np.where(is_twig, parents, -1))
    lengths = np.abs(np.subtract(*(places[ends] for ends in graph.nonzero())))
    lengths = lengths[lengths > 1e-7 * extent]
    step = min(0.4 * np.median(lengths), extent / 30.0) if len(lengths) else extent / 30.0
    places = places[roots] + step * twigs * _GOLDEN_TURN ** (roots + 1)

    if len(apart):
        beneath = step * _diagram(graph[apart][:, apart])
        places[apart] = beneath + complex(places.real.min(), places.imag.min() - 4.0 * step)
    return np.where(is_given, given, places + centre)
