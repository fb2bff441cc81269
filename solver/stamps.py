"""Primitive admittances, held class by class, and their sum: the Y-Bus."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import coo_array, csc_array

from ..model.arrays import Indices, Phasors, Reals
from ..model.element import Admittance, Delivery, Primitive
from ..model.matrices import kron_reduce
from ..model.options import Options
from .numbering import GROUND, Numbering

# What OpenDSS leaves to ground on each conductor of an element that has one open.
_LEAKAGE = 1e-12
LEG_BLOCK = np.array([[1, -1], [-1, 1]], complex)


class Stamp(NamedTuple):
    """Blocks y[block, k, k] that join nodes[block, k]."""

    nodes: Indices
    y: Phasors


@dataclass(frozen=True)
class Group:
    """Elements of one class and shape. An edit makes a new group, so solutions keep theirs."""

    elements: Sequence[Admittance]
    conductors: Indices  # [element, k], places in the numbering's flat sequence
    nodes: Indices
    total: Phasors
    series: Phasors

    @classmethod
    def compile(
        cls, elements: Sequence[Admittance], numbering: Numbering, options: Options
    ) -> Group:
        total, series = primitives(elements, options)
        starts = np.array([numbering.spans[element].start for element in elements])
        conductors = starts[:, None] + np.arange(total.shape[-1])
        return cls(elements, conductors, numbering.conductor_node[conductors], total, series)

    @cached_property
    def ratings(self) -> Reals:
        """[element, 2]: normal and emergency amperes; zeros for what is no delivery element."""
        if not isinstance(self.elements[0], Delivery):
            return np.zeros((len(self.elements), 2))
        return np.array([each.current_ratings() for each in cast(list[Delivery], self.elements)])

    def with_rows(self, changed: dict[int, Primitive]) -> Group:
        total, series = self.total.copy(), self.series.copy()
        for row, primitive in changed.items():
            total[row], series[row] = primitive
        return Group(self.elements, self.conductors, self.nodes, total, series)


def primitives(elements: Sequence[Admittance], options: Options) -> Primitive:
    total, series = type(elements[0]).primitives(elements, options)
    for row, element in enumerate(elements):
        if element.opened:
            total[row], series[row] = (_open(y[row], element.opened) for y in (total, series))
    finite = np.isfinite(total).all(axis=(1, 2))
    if not finite.all():
        raise elements[int(finite.argmin())].invalid("its data give no finite admittance")
    return Primitive(total, series)


def _open(y: Phasors, opened: Iterable[int]) -> Phasors:
    """No current enters an open conductor, so it is eliminated."""
    kept = list(range(len(y)))
    result = np.diag(np.full(len(y), _LEAKAGE, np.complex128))
    for conductor in sorted(set(opened).intersection(kept)):
        position = kept.index(conductor)
        kept.remove(conductor)
        y = y.copy()
        y[position, position] = y[position, position] or _LEAKAGE
        y = kron_reduce(y, position)
    result[np.ix_(kept, kept)] += y
    return result


def leg_stamp(plus: Indices, minus: Indices, y: Phasors) -> Stamp:
    """Admittances between pairs of nodes."""
    return Stamp(np.column_stack([plus, minus]), y[:, None, None] * LEG_BLOCK)


def assemble(stamps: Iterable[Stamp], size: int) -> csc_array[np.complex128]:
    rows, columns = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    values = [np.empty(0, complex)]
    for nodes, y in stamps:
        live = nodes != GROUND
        block, row, column = np.nonzero(live[:, :, None] & live[:, None, :] & (y != 0))
        rows.append(nodes[block, row])
        columns.append(nodes[block, column])
        values.append(y[block, row, column])
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return coo_array(entries, shape=(size, size)).tocsc()
