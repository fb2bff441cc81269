"""Induced voltages as Norton equivalents. Their admittance is stamped like any branch's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.gic.gicline import GICLine
from dssflow.model.gic.gicsource import GICsource
from dssflow.model.gic.induced import Induced

from .bank import Bank, Demand
from .series import series_legs, series_siemens


class InducedBank(Bank[Induced]):
    def legs(self, element: Induced) -> Sequence[tuple[int, int]]:
        return series_legs(element)

    def derive(self, rows: Sequence[int]) -> None:
        frequency = self.model.options.frequency
        emf = np.array([each.emf(frequency) for each in self.elements])
        self._amps = -emf[self.owner] * series_siemens(self)

    def demand(self, hours: Reals) -> Demand:
        return Demand(np.tile(self._amps, (len(hours), 1)))

    @property
    def source_ends(self) -> Indices:
        frequency = self.model.options.frequency
        is_driven = np.array([each.is_driven_at(frequency) for each in self.elements])
        return np.asarray(self.ends[is_driven[self.owner]])


class GICLineBank(InducedBank):
    """As in OpenDSS it is no source, so a direct solution leaves its voltage out."""

    kind = GICLine


class GICsourceBank(InducedBank):
    kind = GICsource
    is_source = True
