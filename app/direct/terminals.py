"""Quantities at one element's terminals in the last solution."""

from __future__ import annotations

import cmath

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import DSSError
from dssflow.solver.flow.element_y import primitive_y

from . import readings
from .context import Context
from .roles import Layout

_TURN = cmath.exp(2j * cmath.pi / 3.0)
_TURN_BACK = _TURN.conjugate()


def symmetrical(a: complex, b: complex, c: complex) -> list[complex]:
    """The zero, positive and negative sequence of three phases."""
    return [
        (a + b + c) / 3.0,
        (a + _TURN * b + _TURN_BACK * c) / 3.0,
        (a + _TURN_BACK * b + _TURN * c) / 3.0,
    ]


class Terminals:
    """Lists, and not arrays, since a few numbers take numpy longer than they take Python."""

    __slots__ = ("_context", "_element", "layout")

    def __init__(self, context: Context, element: CircuitElement) -> None:
        self._context, self._element, self.layout = context, element, Layout(element)

    def places(self) -> slice:
        """Where its conductors are in the numbering's flat sequence."""
        places = self.layout.places(self._context.numbering)
        if places is None:
            raise DSSError(f"{self._element.full_name} is on no nodes", hint="is it disabled?")
        return places

    def voltages(self) -> Phasors:
        """[terminal, conductor]"""
        flat = self._context.readings.at_element(readings.volts, self._element)
        return flat.reshape(-1, self.layout.width)

    def powers(self) -> Phasors:
        flat = self._context.readings.at_element(readings.volt_amperes, self._element)
        return flat.reshape(-1, self.layout.width)

    def rows(self, quantity: readings.AtConductors) -> list[list[complex]]:
        """One for each terminal."""
        flat = self._context.readings.at_element(quantity, self._element)
        rows: list[list[complex]] = flat.reshape(-1, self.layout.width).tolist()
        return rows

    def sequences(self, quantity: readings.AtConductors) -> list[complex]:
        """Zero, positive and negative sequence of each terminal, or -1 where there are none."""
        found: list[complex] = []
        for row in self.rows(quantity):
            if self.layout.phases == 3:
                found += symmetrical(row[0], row[1], row[2])
            else:
                found += (0j, row[0], 0j) if self._has_sequences else (-1.0 + 0j,) * 3
        return found

    def sequence_kva(self) -> list[complex]:
        volts, amps = self.sequences(readings.volts), self.sequences(readings.amps)
        if not self._has_sequences:
            return [-1.0 - 1j] * len(volts)
        return [0.003 * v * i.conjugate() for v, i in zip(volts, amps, strict=True)]

    def primitive(self) -> Phasors | None:
        """The admittance that stands for the element in Y."""
        element, network = self._element, self._context.network
        if not isinstance(element, Connected) or element not in network.numbering.spans:
            return None
        return primitive_y(network, element)

    @property
    def _has_sequences(self) -> bool:
        phases = self.layout.phases
        return phases == 3 or (phases == 1 and self._element.model.options.cktmodel == "positive")
