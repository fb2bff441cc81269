"""Voltage sources as Norton equivalents. Their admittance is stamped like any branch's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.power.vsource import Vsource
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Group

from .bank import Bank, Demand
from .shapes import Schedule, source_shape_class


class VsourceBank(Bank[Vsource]):
    kind = Vsource
    columns = ("pu",)
    is_source = True

    def legs(self, element: Vsource) -> Sequence[tuple[int, int]]:
        return [(conductor, GROUND) for conductor in range(2 * element.phases)]

    def derive(self, rows: Sequence[int]) -> None:
        options = self.model.options
        self._schedule = Schedule().reviewed(self.elements, rows)
        self._rated_volts = np.array([source.rated_volts() for source in self.elements])
        self._amps_per_volt = np.concatenate(
            [
                -Group.compile([source], self.numbering, options).total[0, :, : source.phases]
                @ source.unit_phasors(options.frequency)
                for source in self.elements
            ]
        )

    def demand(self, hours: Reals) -> Demand:
        volts = np.tile(self.column("pu") * self._rated_volts, (len(hours), 1))
        if (shape_class := source_shape_class(self.model.options)) != "none":
            table = self._schedule.table(shape_class)
            if table.has_shape.any():
                # A shape replaces pu; one with actual values gives the kV of each phase.
                scale = np.where(table.is_actual, 1000.0, self._rated_volts)
                volts = np.where(table.has_shape, table.at(hours).real * scale, volts)
        return Demand(volts[:, self.owner] * self._amps_per_volt)
