"""Where the calls find buses and groups of elements in the solver's arrays, for one wiring."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices
from dssflow.model.core.element import CircuitElement
from dssflow.solver.ybus.numbering import Numbering


class Survey:
    def __init__(self, numbering: Numbering) -> None:
        self.numbering = numbering
        self._conductors: dict[Callable[[Any], bool], Indices] = {}

    @cached_property
    def node_order(self) -> Indices:
        """Bus by bus, and within a bus in rising order of node number."""
        return np.lexsort((self.numbering.node_number, self.numbering.node_bus))

    @cached_property
    def node_numbers(self) -> list[int]:
        """In `node_order`."""
        return list(self.numbering.node_number[self.node_order].tolist())

    @cached_property
    def bus_spans(self) -> dict[str, slice]:
        """Each bus's part of `node_order`."""
        starts = self.numbering.bus_start.tolist()
        return dict(zip(self.numbering.buses, map(slice, starts, starts[1:]), strict=True))

    @cached_property
    def pair_spans(self) -> dict[Any, slice]:
        """Each element's, and by name each bus's, where a complex number takes two entries."""
        spans: list[tuple[Any, slice]] = [*self.numbering.spans.items(), *self.bus_spans.items()]
        return {key: slice(2 * span.start, 2 * span.stop) for key, span in spans}

    @cached_property
    def conductor_rows(self) -> Indices:
        """The row of OpenDSS's Y that each conductor is on, counted from 1; 0 for ground."""
        return np.append(self.numbering.y_order.argsort() + 1, 0)[self.numbering.conductor_node]

    def conductors(self, belongs: Callable[[Any], bool]) -> Indices:
        """Those of the enabled elements that pass a test."""
        if belongs not in self._conductors:
            spans = (span for each, span in self.numbering.spans.items() if belongs(each))
            places = [place for span in spans for place in range(span.start, span.stop)]
            self._conductors[belongs] = np.array(places, np.intp)
        return self._conductors[belongs]

    def bounds(self, elements: Iterable[CircuitElement]) -> Indices:
        """[element, 2]: where its conductors start and stop; 0 and 0 where it has none."""
        spans: dict[Any, slice] = self.numbering.spans
        found = (spans.get(each, slice(0, 0)) for each in elements)
        return np.array([(span.start, span.stop) for span in found], np.intp).reshape(-1, 2)
