"""Derivatives of a solution: to power injected between nodes, and to taps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Delivery
from dssflow.solver.flow.frame import Frame

from .equations import Equations
from .jacobian import Jacobian
from .parts import joined, picking, split
from .taps import TapChanger, tap_terms

# Columns are solved in parts of about this many values, which stay in the cache.
_PART_VALUES = 300_000


class Derivatives(NamedTuple):
    """Each has the cause as its last axis."""

    volts: Phasors  # [node, cause]
    amps: Phasors  # [chosen conductor, cause]
    losses: Phasors  # volt-amperes


class Linearised:
    """One factorisation, from which any number of columns follow."""

    def __init__(self, frame: Frame, conductors: Indices) -> None:
        self._equations = equations = Equations(frame)
        self._jacobian = Jacobian(equations)
        self._conductors, self._amps = conductors, equations.conductor_amps[conductors]
        is_counted = np.zeros(len(frame.numbering.conductor_node), bool)
        for group in frame.groups:
            counted = [isinstance(each, Delivery) and not each.is_shunt for each in group.elements]
            is_counted[group.conductors[counted]] = True
        # The losses are the sum of volts times conjugate amperes, and both of those change.
        scale = is_counted * frame.power_scale
        self._counted_volts = equations.conductor_volts @ equations.solution * scale
        self._by_volts = equations.conductor_volts.T @ (frame.currents[0].conj() * scale)
        self._by_amps = equations.conductor_amps.T @ self._counted_volts.conj()

    def to_power(self, plus: Indices, minus: Indices, volt_amperes: complex) -> Derivatives:
        """For this power delivered across each pair of nodes."""
        equations, size = self._equations, self._equations.size
        across = picking(plus, size) - picking(minus, size)
        amps = np.conj(volt_amperes / (across @ equations.solution))
        found, width = self._empty(len(plus)), max(_PART_VALUES // size, 8)
        for first in range(0, len(plus), width):
            part = slice(first, first + width)
            self._enter(found, part, across[part].toarray().T * amps[part])
        return found

    def to_taps(self, changers: Sequence[TapChanger]) -> Derivatives:
        """For one step up of each."""
        found = self._empty(len(changers))
        for column, changer in enumerate(changers):
            terms, amps = tap_terms(self._equations, changer)
            self._enter(found, slice(column, column + 1), -terms[:, None])
            found.amps[:, column] += amps[self._conductors]
            found.losses[column] += self._counted_volts @ amps.conj()
        return found

    def _empty(self, causes: int) -> Derivatives:
        shapes = (self._equations.nodes, causes), (len(self._conductors), causes), (causes,)
        return Derivatives(*(np.empty(shape, complex) for shape in shapes))

    def _enter(self, found: Derivatives, columns: slice, terms: Phasors) -> None:
        changes = joined(self._jacobian.solve(self._equations.rows @ split(terms)))
        found.volts[:, columns] = changes[: self._equations.nodes]
        found.amps[:, columns] = self._amps @ changes
        found.losses[columns] = self._by_volts @ changes + np.conj(self._by_amps @ changes)


def of_magnitudes(phasors: Phasors, derivatives: Phasors) -> Reals:
    """From those [row, cause] of phasors. A magnitude of zero has none, and is given 0."""
    sizes = np.abs(phasors)
    along = np.divide(phasors, sizes, out=np.zeros_like(phasors), where=sizes > 0)[:, None]
    return np.asarray(along.real * derivatives.real + along.imag * derivatives.imag)
