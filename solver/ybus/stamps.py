"""Primitive admittances, held class by class, and their sum: the Y-Bus."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Admittance, Delivery, Primitive
from dssflow.model.core.options import Options

from .numbering import Numbering

# What OpenDSS leaves to ground on each conductor of an element that has one open.
_LEAKAGE = 1e-12
LEG_BLOCK = np.array([[1, -1], [-1, 1]], complex)

# Values, rows and columns, not yet summed.
Entries = tuple[Phasors, NDArray[np.int32], NDArray[np.int32]]
_NO_ENTRIES: Entries = np.empty(0, complex), np.empty(0, np.int32), np.empty(0, np.int32)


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

    def without(self, gone: Collection[Admittance]) -> Group:
        kept = [row for row, element in enumerate(self.elements) if element not in gone]
        if len(kept) == len(self.elements):
            return self
        return Group([self.elements[row] for row in kept], *(each[kept] for each in self._arrays))

    def joined(self, other: Group) -> Group:
        arrays = map(np.concatenate, zip(self._arrays, other._arrays, strict=True))
        return Group([*self.elements, *other.elements], *arrays)

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self.conductors, self.nodes, self.total, self.series

    def with_rows(self, changed: dict[int, Primitive]) -> Group:
        total, series = self.total.copy(), self.series.copy()
        for row, primitive in changed.items():
            total[row], series[row] = primitive
        return Group(self.elements, self.conductors, self.nodes, total, series)


def primitives(elements: Sequence[Admittance], options: Options) -> Primitive:
    closed = type(elements[0]).primitives(elements, options)
    return as_switched(elements, closed, opened_rows(elements))


def opened_rows(elements: Sequence[Admittance]) -> list[int]:
    return [row for row, element in enumerate(elements) if element.opened]


def as_switched(elements: Sequence[Admittance], closed: Primitive, rows: list[int]) -> Primitive:
    """Take the open conductors of some rows out of the elements' primitives, in place."""
    total, series = closed
    for row in rows:
        both = np.array([total[row], series[row]])
        total[row], series[row] = with_open(both, elements[row].opened)
    if not np.isfinite(total.sum()):
        finite = np.isfinite(total).all(axis=(1, 2))
        raise elements[int(finite.argmin())].invalid("its data give no finite admittance")
    return Primitive(total, series)


def with_open(y: Phasors, opened: Iterable[int]) -> Phasors:
    """For y [..., k, k]. No current enters an open conductor, so it is eliminated."""
    conductors = sorted(each for each in opened if each < y.shape[-1])
    for conductor in conductors:
        column, row = y[..., conductor, None], y[..., None, conductor, :]
        pivot = row[..., conductor, None]
        y = y - column * row / (pivot + _LEAKAGE * (pivot == 0))
    if conductors:
        is_closed = np.ones(y.shape[-1])
        is_closed[conductors] = 0.0
        y = y * (is_closed[:, None] * is_closed) + _LEAKAGE * np.eye(len(is_closed))
    return y


def was_opened(y: Phasors) -> bool:
    return _LEAKAGE in y.diagonal()


def leg_stamp(plus: Indices, minus: Indices, y: Phasors) -> Stamp:
    """Admittances between pairs of nodes."""
    return Stamp(np.column_stack([plus, minus]), y[:, None, None] * LEG_BLOCK)


def _places(stamp: Stamp) -> tuple[Indices, NDArray[np.int32], NDArray[np.int32]]:
    """Of the entries that are neither zero nor on ground: the flat index, the row, the column."""
    nodes, width = stamp.nodes.astype(np.int32), stamp.nodes.shape[1]
    across = np.arange(width * width)
    rows, columns = nodes.take(across // width, axis=1), nodes.take(across % width, axis=1)
    # Ground is the one negative number.
    kept = np.flatnonzero(((rows | columns) >= 0) & (stamp.y.reshape(rows.shape) != 0))
    return kept, rows.take(kept), columns.take(kept)


def _entries(stamp: Stamp) -> Entries:
    kept, rows, columns = _places(stamp)
    return stamp.y.take(kept), rows, columns


def _joined(entries: Iterable[Entries]) -> Entries:
    values, rows, columns = map(np.concatenate, zip(_NO_ENTRIES, *entries, strict=True))
    return values, rows, columns


def _summed(entries: Entries, size: int) -> csc_array[np.complex128]:
    values, rows, columns = entries
    # scipy 1.13.0 sums the entries of one place only by way of COO.
    return coo_array((values, (rows, columns)), shape=(size, size)).tocsc()


def assemble(stamps: Iterable[Stamp], size: int) -> csc_array[np.complex128]:
    return _summed(_joined(map(_entries, stamps)), size)


class Assembly:
    """Sums the same stamps again and again, as some of their values change."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._parts: dict[int, tuple[Phasors, Indices, Entries]] = {}
        self._zeros: dict[int, bytes] = {}
        self._matrix: csc_array[np.complex128] | None = None
        self._slots: Indices | None = None  # where each entry goes in the matrix

    def matrix(self, stamps: Iterable[Stamp]) -> csc_array[np.complex128]:
        """It shares its `indices` with the last matrix if no entry has come or gone."""
        for index, stamp in enumerate(stamps):
            known, kept, entries = self._parts.get(index, (None, None, _NO_ENTRIES))
            if known is stamp.y:
                continue
            is_zero = (stamp.y == 0).tobytes()
            if kept is None or is_zero != self._zeros[index]:
                kept, rows, columns = _places(stamp)
                if not all(map(np.array_equal, entries[1:], (rows, columns))):
                    self._matrix = self._slots = None
                self._zeros[index], entries = is_zero, (entries[0], rows, columns)
            self._parts[index] = stamp.y, kept, (stamp.y.take(kept), entries[1], entries[2])
        values, rows, columns = entries = _joined(each for _, _, each in self._parts.values())
        if self._matrix is None:
            self._matrix = _summed(entries, self._size)
            return self._matrix
        matrix, size = copy.copy(self._matrix), np.intp(self._size)
        if self._slots is None:
            keys = np.arange(size).repeat(np.diff(matrix.indptr)) * size + matrix.indices
            self._slots = np.searchsorted(keys, columns * size + rows)
        matrix.data = np.zeros_like(matrix.data)
        np.add.at(matrix.data, self._slots, values)
        return matrix
