"""What the sources deliver, and what the elements lose."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.element import CircuitElement, Delivery
from dssflow.model.core.errors import DSSError
from dssflow.solver.analysis.roles import is_source

from .arrays import pairs
from .context import Context
from .interface import Interface
from .quantities import kva, losses


def _is_series(element: CircuitElement) -> bool:
    return isinstance(element, Delivery) and not element.is_shunt


def _is_line(element: CircuitElement) -> bool:
    return element.kind == "Line"


def _is_transformer(element: CircuitElement) -> bool:
    return element.kind == "Transformer"


def _rows(context: Context) -> Indices:
    """Of each circuit element among the enabled ones that have terminals; else -1."""
    rows: dict[Any, int] = context.survey.terminals.row
    return np.array([rows.get(each, -1) for each in context.model.circuit_elements], np.intp)


class Totals(Interface):
    """Calls of `Circuit`."""

    def TotalPower(self) -> list[float]:
        kw = kvar = 0.0
        for source in self._context.walk(is_source).members:
            powers, stop = self._context.readings.read(kva, source), 2 * source.conductors()
            kw, kvar = kw + sum(powers[:stop:2]), kvar + sum(powers[1:stop:2])
        return [kw, kvar]

    def Losses(self) -> list[float]:
        """In watts, where the other totals are in kilowatts."""
        return pairs(self._volt_amperes_lost(_is_series))

    def LineLosses(self) -> list[float]:
        return pairs(self._volt_amperes_lost(_is_line) / 1e3)

    def SubstationLosses(self) -> list[float]:
        readings, units = self._context.readings, self._context.walk(_is_transformer).members
        return pairs(sum(complex(*readings.read(losses, unit)) for unit in units if unit.sub) / 1e3)

    def AllElementLosses(self) -> list[float]:
        return pairs(self._kva_lost(slice(None)))

    def ElementLosses(self, Value: Sequence[int]) -> list[float]:
        """Of the elements with these handles."""
        count = len(self._elements)
        if not all(1 <= handle <= count for handle in Value):
            raise DSSError(f"the handles of elements run from 1 to {count}")
        return pairs(self._kva_lost(np.array(Value, np.intp) - 1))

    @property
    def _elements(self) -> list[CircuitElement]:
        self._context.interpreter.require_circuit()
        return self._context.model.circuit_elements

    def _volt_amperes_lost(self, belongs: Callable[[Any], bool]) -> complex:
        readings = self._context.readings
        return complex(readings.frame.powers[-1].take(readings.survey.conductors(belongs)).sum())

    def _kva_lost(self, places: Indices | slice) -> Phasors:
        """Of the elements in these places."""
        context = self._context
        lost = np.append(context.readings.everywhere(losses).view(complex), 0.0) / 1e3
        rows = context.remembered(_rows, (context.survey, len(self._elements)))
        return np.asarray(lost.take(rows[places]))
