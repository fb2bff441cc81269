"""Voltages and currents of a solution at one element or bus, or at all, in the same form."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.solver.flow.frame import Frame

from .roles import Layout
from .survey import Survey


class AtElements:
    """All of them. Values are in the numbering's flat sequence of conductors."""

    is_enabled = True

    def __init__(self, frame: Frame, survey: Survey) -> None:
        self.frame, self._survey = frame, survey

    @property
    def terminals(self) -> Any:
        return self._survey.terminals

    def volts(self) -> Phasors:
        return np.asarray(self.frame.voltages[-1].take(self.frame.numbering.conductor_node))

    def amps(self) -> Phasors:
        return np.asarray(self.frame.currents[-1])

    def volt_amperes(self) -> Phasors:
        return np.asarray(self.volts() * self.amps().conj() * self.frame.power_scale)


class AtElement(AtElements):
    """One, which may be a control, a meter or disabled."""

    def __init__(self, frame: Frame, element: Any) -> None:
        self.frame, self._element, self.is_enabled = frame, element, element.enabled
        self._span = frame.numbering.spans.get(element)

    @property
    def terminals(self) -> Any:
        layout = Layout(self._element)
        return _own_terminals(len(layout.specs), layout.width, layout.phases)

    def volts(self) -> Phasors:
        numbering = self.frame.numbering
        places = self._span or Layout(self._element).places(numbering)
        if places is None:
            return self._zeros()
        return np.asarray(self.frame.voltages[-1].take(numbering.conductor_node[places]))

    def amps(self) -> Phasors:
        if self._span is None:
            return self._zeros()
        return np.asarray(self.frame.element_currents(self._element)[-1])

    def _zeros(self) -> Phasors:
        return np.zeros(Layout(self._element).size, complex)


class _OwnTerminals:
    """What the solver's `Terminals` offers, for the conductors of one element."""

    def __init__(self, count: int, width: int, phases: int) -> None:
        self.first, self.phases = np.array([0, count]), np.full(count, phases)
        self._starts, self._is_phase = width * np.arange(count), np.arange(3) < phases
        self._three = self._starts[:, None] + np.arange(3) * self._is_phase

    def sums(self, values: Phasors) -> Phasors:
        return np.add.reduceat(values, self._starts)

    def three_phases(self, values: Phasors) -> Phasors:
        return np.where(self._is_phase, values[self._three], 0)


_own_terminals = cache(_OwnTerminals)


class AtNodes:
    """Those of one bus, or of all, in the survey's order."""

    def __init__(self, frame: Frame, survey: Survey, bases: Reals, bus: str | None) -> None:
        self._voltages, self._survey, self._bases, self._bus = (
            frame.voltages[-1],
            survey,
            bases,
            bus,
        )
        order = survey.node_order
        self._nodes: Indices = order if bus is None else order[survey.bus_spans[bus]]
        self.volts: Phasors = self._voltages.take(self._nodes)

    def bases(self) -> Reals:
        return self._bases.take(self._nodes)

    def three_phases(self) -> tuple[Phasors, Flags]:
        """[bus, 3]: the volts of nodes 1, 2 and 3; and which buses have three nodes or more."""
        nodes, has_three = self._survey.phase_nodes
        if self._bus is not None:
            row = [self._survey.numbering.bus_index[self._bus]]
            nodes, has_three = nodes[row], has_three[row]
        return self._voltages.take(nodes), has_three
