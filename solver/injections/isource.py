"""Current sources."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.power.isource import Isource

from .bank import Bank, Demand
from .shapes import Schedule, source_shape_class


class IsourceBank(Bank[Isource]):
    kind = Isource
    is_source = True

    def legs(self, element: Isource) -> Sequence[tuple[int, int]]:
        return [(phase, element.phases + phase) for phase in range(element.phases)]

    def derive(self, rows: Sequence[int]) -> None:
        frequency = self.model.options.frequency
        self._schedule = Schedule().reviewed(self.elements, rows)
        self._amps = -np.concatenate([source.injected(frequency) for source in self.elements])

    def demand(self, hours: Reals) -> Demand:
        table = self._schedule.table(source_shape_class(self.model.options))
        return Demand(table.at(hours).real[:, self.owner] * self._amps)
