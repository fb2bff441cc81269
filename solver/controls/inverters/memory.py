"""What inverter controls remember from round to round and from step to step."""

from __future__ import annotations

from typing import Self

import numpy as np

from dssflow.model.core.arrays import Indices, Reals


class Memory:
    """Arrays with the inverter as their first axis, and other memories."""

    def adopt(self, rows: Indices, other: Self, other_rows: Indices) -> None:
        """Take over what another memory holds of some inverters."""
        for name, mine in vars(self).items():
            if isinstance(mine, Memory):
                mine.adopt(rows, getattr(other, name), other_rows)
            elif mine.ndim == 1:
                mine[rows] = getattr(other, name)[other_rows]


class RollingAverage(Memory):
    """The mean of each inverter's last few samples; 0 before the first.

    As in OpenDSS, a window of n seconds grows until it spans more than n seconds or holds n
    samples, and keeps that many samples from then on.
    """

    def __init__(self, count: int) -> None:
        self.mean, self._total, self._span = np.zeros((3, count))
        self._size, self._oldest = np.zeros((2, count), np.intp)
        self._is_full = np.zeros(count, bool)
        self._samples = np.zeros((count, 2))

    def add(self, values: Reals, step: float, seconds: Reals) -> None:
        values = values * (seconds > 0.0)
        place, growing = self._oldest, ~self._is_full
        if growing.any():
            self._reserve(int(self._size.max()) + 1)
            place = np.where(growing, self._size, place)
            self._size += growing
            self._span += step
            self._is_full |= (self._span > seconds) | (self._size == seconds)
        cells = np.arange(len(values)), place
        self._total += values - self._samples[cells]
        self._samples[cells] = values
        self._oldest = (place + 1) % self._size
        self.mean = self._total / self._size

    def adopt(self, rows: Indices, other: Self, other_rows: Indices) -> None:
        super().adopt(rows, other, other_rows)
        width = other._samples.shape[1]
        self._reserve(width)
        self._samples[rows, :width] = other._samples[other_rows]

    def _reserve(self, width: int) -> None:
        room = self._samples.shape[1]
        if width > room:
            self._samples = np.pad(self._samples, ((0, 0), (0, max(width - room, room))))
