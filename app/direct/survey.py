"""Where the calls find buses and elements in the solver's arrays, for one wiring."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices
from dssflow.solver.analysis.terminals import Terminals
from dssflow.solver.ybus.numbering import GROUND, Numbering


class Survey:
    def __init__(self, numbering: Numbering) -> None:
        self.numbering = numbering
        self._conductors: dict[Callable[[Any], bool], Indices] = {}
        self._spans: dict[tuple[str, int], dict[Any, slice]] = {}

    @cached_property
    def terminals(self) -> Terminals:
        return Terminals(self.numbering)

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
        return _between(self.numbering.buses, self.numbering.bus_start)

    @cached_property
    def phase_nodes(self) -> tuple[Indices, Flags]:
        """[bus, 3]: its nodes 1, 2 and 3, or GROUND; and which buses have three nodes or more."""
        numbering = self.numbering
        nodes = np.full((len(numbering.buses), 3), GROUND, np.intp)
        phases = np.flatnonzero(numbering.node_number <= 3)
        nodes[numbering.node_bus[phases], numbering.node_number[phases] - 1] = phases
        return nodes, np.diff(numbering.bus_start) >= 3

    @cached_property
    def conductor_numbers(self) -> list[int]:
        return list(self.numbering.conductor_number.tolist())

    @cached_property
    def conductor_rows(self) -> list[int]:
        """The row of OpenDSS's Y that each conductor is on, counted from 1; 0 for ground."""
        rows = np.append(self.numbering.y_order.argsort() + 1, 0)
        return list(rows[self.numbering.conductor_node].tolist())

    def conductors(self, belongs: Callable[[Any], bool]) -> Indices:
        """Those of the enabled elements that pass a test."""
        if belongs not in self._conductors:
            spans = self.numbering.spans.items()
            self._conductors[belongs] = joined(span for each, span in spans if belongs(each))
        return self._conductors[belongs]

    def spans(self, shape: tuple[str, int]) -> dict[Any, slice]:
        """The floats of each enabled element, or of each bus by name, in a quantity of all."""
        if shape not in self._spans:
            unit, floats = shape
            self._spans[shape] = {
                key: slice(floats * span.start, floats * span.stop)
                for key, span in self._units(unit).items()
            }
        return self._spans[shape]

    def _units(self, unit: str) -> dict[Any, slice]:
        numbering = self.numbering
        if unit == "conductor":
            return numbering.spans
        if unit == "terminal":
            return _between(numbering.spans, self.terminals.first)
        if unit == "node":
            return self.bus_spans
        keys = numbering.buses if unit == "bus" else numbering.spans
        return _between(keys, np.arange(len(keys) + 1))


def _between(keys: Iterable[Any], bounds: Indices) -> dict[Any, slice]:
    listed = bounds.tolist()
    return dict(zip(keys, map(slice, listed, listed[1:]), strict=True))


def joined(spans: Iterable[slice]) -> Indices:
    return np.array([place for span in spans for place in range(span.start, span.stop)], np.intp)
