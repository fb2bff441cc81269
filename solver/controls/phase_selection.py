"""Reduce a reading on each phase to the one figure that a control acts on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Reals


class PhaseSelection:
    """For each control: a phase number, or the min, max or avg of its first few phases."""

    def __init__(self, choices: Sequence[int | str], phases: Sequence[int], width: int) -> None:
        numbers = [choice if isinstance(choice, int) else 1 for choice in choices]
        self._fixed: Indices = np.minimum(numbers, width) - 1
        self._rows = np.arange(len(choices))
        self._counted = np.arange(width) < np.array(phases)[:, None]
        self._lowest, self._highest, self._mean = (
            np.array([choice == word for choice in choices]) for word in ("min", "max", "avg")
        )
        self._is_fixed = not (self._lowest | self._highest | self._mean).any()

    def phase(self, magnitudes: Reals) -> Indices:
        """The chosen phase [scenario, control], from magnitudes [scenario, control, phase]."""
        if self._is_fixed:
            return self._fixed[None]
        lowest = np.where(self._counted, magnitudes, np.inf).argmin(axis=2)
        highest = np.where(self._counted, magnitudes, -np.inf).argmax(axis=2)
        return np.where(self._lowest, lowest, np.where(self._highest, highest, self._fixed))

    def index(self, magnitudes: Reals) -> tuple[Indices, Indices, Indices]:
        """Picks the chosen phase out of any array shaped like the magnitudes."""
        return np.arange(len(magnitudes))[:, None], self._rows, self.phase(magnitudes)

    def value(self, magnitudes: Reals) -> Reals:
        chosen = magnitudes[self.index(magnitudes)]
        if self._is_fixed:
            return chosen
        mean = (magnitudes * self._counted).sum(axis=2) / self._counted.sum(axis=1)
        return np.where(self._mean, mean, chosen)
