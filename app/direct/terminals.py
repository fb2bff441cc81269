"""Quantities at one element's terminals in the last solution, as [terminal, conductor]."""

from __future__ import annotations

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.solver.flow.element_y import primitive_y

from .context import Context
from .parts import AtElement
from .roles import Layout


class Terminals:
    def __init__(self, context: Context, element: CircuitElement) -> None:
        self._context, self._element = context, element

    def voltages(self) -> Phasors:
        return self._by_terminal(AtElement(self._context.frame, self._element).volts())

    def powers(self) -> Phasors:
        return self._by_terminal(AtElement(self._context.frame, self._element).volt_amperes())

    def primitive(self) -> Phasors | None:
        """The admittance that stands for the element in Y."""
        element, network = self._element, self._context.network
        if not isinstance(element, Connected) or element not in network.numbering.spans:
            return None
        return primitive_y(network, element)

    def _by_terminal(self, values: Phasors) -> Phasors:
        return values.reshape(-1, Layout(self._element).width)
