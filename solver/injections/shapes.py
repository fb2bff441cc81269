"""Look up the load shapes of many elements at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.options import Options
from dssflow.model.shapes.loadshape import LoadShape

# Stacking copies the values, which pays only when it saves a loop over several shapes.
_FEWEST_STACKED = 4
_STRETCH_VALUES = 1 << 19


class Shaped(Protocol):
    yearly: LoadShape | None
    daily: LoadShape | None
    duty: LoadShape | None


def source_shape_class(options: Options) -> str:
    """As in OpenDSS, sources follow shapes in fewer modes than loads do."""
    return options.shape_class if options.mode in ("daily", "yearly", "duty", "dynamic") else "none"


def followed_shape(element: Shaped, shape_class: str) -> LoadShape | None:
    if shape_class == "duty":
        return element.duty or element.daily
    return {"yearly": element.yearly, "daily": element.daily}.get(shape_class)


class _Stack:
    """Shapes side by side. Only a stretch of their points is copied, since a year's are many."""

    def __init__(self, shapes: Sequence[LoadShape]) -> None:
        self.shapes = shapes
        self._stretch: tuple[int, Reals] = 0, np.empty((0, len(shapes)))

    def at(self, hours: Reals) -> Reals:
        """[time, shape]"""
        rows, count = self.shapes[0].rows_at(hours), self.shapes[0].npts
        first, values = self._stretch
        if ((rows - first) % count >= len(values)).any():
            first = int(rows[0])
            needed = int(((rows - first) % count).max()) + 1
            length = min(max(needed, _STRETCH_VALUES // len(self.shapes)), count)
            points = (first + np.arange(length)) % count
            columns = [np.asarray(each.mult, float)[points] for each in self.shapes]
            values = np.array(columns).T.copy()
            self._stretch = first, values
        return values[(rows - first) % count]


class ShapeTable:
    """Shapes with the same points in time are stacked, so that one row serves them all."""

    def __init__(self, shapes: Sequence[LoadShape | None]) -> None:
        self.shapes = list(shapes)
        self.is_actual: Flags = np.array([bool(shape and shape.useactual) for shape in shapes])
        self.has_shape: Flags = np.array([shape is not None for shape in shapes])
        alike = defaultdict[object, list[LoadShape]](list)
        for shape in dict.fromkeys(filter(None, shapes)):
            alike[_stack_key(shape)].append(shape)

        self._stacks: list[_Stack] = []
        self._single: list[LoadShape] = []
        stacked: list[LoadShape] = []
        for key, members in alike.items():
            if key is None or len(members) < _FEWEST_STACKED:
                self._single += members
            else:
                self._stacks.append(_Stack(members))
                stacked += members
        columns = {shape: index for index, shape in enumerate([*stacked, *self._single, None])}
        self.width = len(columns)
        self.columns: Indices = np.array([columns[shape] for shape in shapes], np.intp)

    def at(self, hours: Reals) -> Phasors:
        """[time, element]: P as the real part, Q as the imaginary; 1 + 1j without a shape."""
        return self.distinct(hours).take(self.columns, axis=1)

    def distinct(self, hours: Reals) -> Phasors:
        """The same with a column for each shape, and a last one for none."""
        values = np.full((len(hours), self.width), 1 + 1j)
        start = 0
        for stack in self._stacks:
            stop, rows = start + len(stack.shapes), stack.at(hours)
            values.real[:, start:stop] = rows
            values.imag[:, start:stop] = 0.0 if stack.shapes[0].useactual else rows
            start = stop
        for column, shape in enumerate(self._single, start):
            values[:, column] = shape.at(hours)
        return values


def _stack_key(shape: LoadShape) -> object:
    is_plain = shape.interval and shape.qmult is None and not shape.memorymapping
    if is_plain and shape.mult is not None and len(shape.mult) == shape.npts:
        return shape.npts, shape.interval, shape.interpolation, shape.useactual
    return None


class Schedule:
    """The shape tables of some elements, one for each mode, built when first needed."""

    def __init__(self, follows: Callable[[Any, str], LoadShape | None] = followed_shape) -> None:
        self._follows = follows
        self._elements: Sequence[Any] = ()
        self._tables: dict[str, ShapeTable] = {}

    def table(self, shape_class: str) -> ShapeTable:
        if shape_class not in self._tables:
            shapes = [self._follows(element, shape_class) for element in self._elements]
            self._tables[shape_class] = ShapeTable(shapes)
        return self._tables[shape_class]

    def reviewed(self, elements: Sequence[Any], rows: Sequence[int]) -> Schedule:
        """Itself, unless the edits of these elements outdate it. No rows: a shape changed."""
        fresh = Schedule(self._follows)
        fresh._elements = elements
        if rows and elements is self._elements:
            fresh._tables = {
                mode: table
                for mode, table in self._tables.items()
                if all(table.shapes[row] is self._follows(elements[row], mode) for row in rows)
            }
            if fresh._tables == self._tables:
                return self
        return fresh
