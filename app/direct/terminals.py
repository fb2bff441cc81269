"""Quantities at one element's terminals in the last solution, as [terminal, conductor]."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import DSSError
from dssflow.solver.flow.element_y import primitive_y
from dssflow.solver.ybus.numbering import GROUND

from .arrays import TO_SEQUENCE
from .context import Context
from .roles import watched_terminal


class Terminals:
    """A control or meter has one terminal, on the phases it watches, and carries no current."""

    def __init__(self, context: Context, element: CircuitElement) -> None:
        self._context, self._element = context, element
        self.specs: tuple[str, ...] = ("",)
        self.phases = self.width = 3
        self._host: Connected | None = None
        self._start = 0
        if isinstance(element, Connected):
            self._host, self.specs = element, element.bus_specs()
            self.phases, self.width = element.phases, element.conductors()
        elif watched := watched_terminal(element):
            self._host, terminal = watched
            self.specs = (self._host.bus_specs()[terminal - 1],)
            self.phases = self.width = self._host.phases
            self._start = (terminal - 1) * self._host.conductors()
            if element.kind in ("Monitor", "EnergyMeter", "Sensor"):
                self.width = self._host.conductors()
        self._size = len(self.specs) * self.width

    def places(self) -> slice:
        """Where its conductors are in the numbering's flat sequence."""
        span = self._context.numbering.spans.get(self._host) if self._host else None
        if span is None:
            raise DSSError(f"{self._element.full_name} is on no nodes", hint="is it disabled?")
        return slice(span.start + self._start, span.start + self._start + self._size)

    def nodes(self) -> Indices:
        return self._context.numbering.conductor_node[self.places()]

    def voltages(self) -> Phasors:
        frame = self._context.frame
        is_wired = self._host in frame.numbering.spans
        nodes = self.nodes() if is_wired else np.full(self._size, GROUND)
        return np.asarray(frame.voltages[-1, nodes].reshape(-1, self.width))

    def currents(self) -> Phasors:
        frame = self._context.frame
        if self._host is not self._element or self._host not in frame.numbering.spans:
            return np.zeros((len(self.specs), self.width), complex)
        return frame.currents[-1, self.places()].reshape(-1, self.width)

    def powers(self) -> Phasors:
        return self.voltages() * self.currents().conj() * self._context.frame.power_scale

    def sequences(self, values: Phasors) -> Phasors | None:
        """Zero, positive and negative sequence of each terminal, where there are such."""
        if self.phases == 3:
            return np.asarray(values[:, :3] @ TO_SEQUENCE.T)
        if self.phases == 1 and self._context.model.options.cktmodel == "positive":
            return np.asarray(values[:, :1] * np.array([0, 1, 0]))
        return None

    def sequences_or_marks(self, values: Phasors) -> Phasors:
        found = self.sequences(values)
        return np.full((len(self.specs), 3), -1.0 + 0j) if found is None else found

    def sequence_kva(self) -> Phasors:
        volts, amps = self.sequences(self.voltages()), self.sequences(self.currents())
        if volts is None or amps is None:
            return np.full((len(self.specs), 3), -1.0 - 1j)
        return 0.003 * volts * amps.conj()

    def primitive(self) -> Phasors | None:
        """The admittance that stands for the element in Y."""
        element, network = self._element, self._context.network
        if not isinstance(element, Connected) or element not in network.numbering.spans:
            return None
        return primitive_y(network, element)
