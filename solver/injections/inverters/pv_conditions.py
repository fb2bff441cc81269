"""Look up the sunlight and panel temperature of many PV systems at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.solver.injections.shapes import ShapeTable


class PVConditions:
    """The shapes of one mode. Each is looked up once, however many systems share it."""

    def __init__(self, elements: Sequence[PVSystem], shape_class: str) -> None:
        self._elements, self.shape_class = elements, shape_class
        self._sunlight = [each.sunlight(shape_class) for each in elements]
        self._heat = [each.heat(shape_class) for each in elements]
        by_offset = defaultdict[float, list[int]](list)
        for row, (shape, ahead) in enumerate(self._sunlight):
            if shape:
                by_offset[ahead].append(row)
        self._tables = [
            (ahead, np.array(rows), ShapeTable([self._sunlight[row][0] for row in rows]))
            for ahead, rows in by_offset.items()
        ]
        self._tshapes = {
            shape: i for i, shape in enumerate(dict.fromkeys(filter(None, self._heat)))
        }
        self._heated = np.flatnonzero([shape is not None for shape in self._heat])
        self._tshape_of = np.array([self._tshapes[each] for each in self._heat if each], np.intp)

    def holds_for(self, elements: Sequence[PVSystem], rows: Sequence[int]) -> bool:
        """Whether it outlasts the edits of these systems; with no rows, a shape itself changed."""
        return (
            bool(rows)
            and elements is self._elements
            and all(
                self._sunlight[row] == self._elements[row].sunlight(self.shape_class)
                and self._heat[row] is self._elements[row].heat(self.shape_class)
                for row in rows
            )
        )

    def at(self, hours: Reals, temperature: Reals) -> tuple[Reals, Reals]:
        """The factor on irradiance and the temperature, as [time, system]."""
        sunlight = np.ones((len(hours), len(temperature)))
        for ahead, rows, table in self._tables:
            sunlight[:, rows] = table.at(hours + ahead).real
        degrees = temperature[None].repeat(len(hours), axis=0)
        if self._tshapes:
            each = np.array([shape.at(hours) for shape in self._tshapes])
            degrees[:, self._heated] = each[self._tshape_of].T
        return sunlight, degrees
