"""What the calls read from one solution.

The first few readings of a quantity are worked out one by one. Once that has cost as much as all
of them would, they are worked out together, and each further reading is a slice. What was read
often in one solution is worked out together at once in the next.
"""

from __future__ import annotations

from typing import Any

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.solver.flow.frame import Frame

from .arrays import flat
from .parts import AtElement, AtElements, AtNodes
from .quantities import SHAPES, Quantity
from .survey import Survey

_NODES_FOR_ONE_READING = 150


class Readings:
    def __init__(self, frame: Frame, survey: Survey, bases: Reals, last: Readings | None) -> None:
        self.frame, self.survey = frame, survey
        self.bases = bases  # of each node; 1 where its bus has none
        self.node_volts: Phasors = frame.voltages[-1, :-1]
        # Those that were read often: all their floats, and where each element's or bus's are.
        self.listed: dict[Quantity, tuple[list[float], dict[Any, slice]]] = {}
        self._tables: dict[Quantity, Reals] = {}
        self._counts: dict[Quantity, int] = {}
        self._last_counts: dict[Quantity, int] = last._counts if last else {}

    def read(self, quantity: Quantity, where: Any) -> list[float]:
        """At an element, or at a bus given by name."""
        count = self._counts[quantity] = self._counts.get(quantity, 0) + 1
        few = 2 + len(self.bases) // _NODES_FOR_ONE_READING
        if count > few or self._last_counts.get(quantity, 0) > few:
            spans = self.survey.spans(SHAPES[quantity])
            if span := spans.get(where):
                if count > few and quantity not in self.listed:
                    self.listed[quantity] = self.everywhere(quantity).tolist(), spans
                return self.everywhere(quantity)[span].tolist()  # type: ignore[no-any-return]
        return self.alone(quantity, where).tolist()  # type: ignore[no-any-return]

    def alone(self, quantity: Quantity, where: Any) -> Reals:
        if isinstance(where, str):
            return flat(quantity(AtNodes(self.frame, self.survey, self.bases, where)))
        return flat(quantity(AtElement(self.frame, where)))

    def everywhere(self, quantity: Quantity) -> Reals:
        """The array is kept, and must not be changed."""
        if quantity not in self._tables:
            part: AtNodes | AtElements
            if SHAPES[quantity][0] in ("node", "bus"):
                part = AtNodes(self.frame, self.survey, self.bases, None)
            else:
                part = AtElements(self.frame, self.survey)
            self._tables[quantity] = flat(quantity(part))
        return self._tables[quantity]
