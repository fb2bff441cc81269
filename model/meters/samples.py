"""Rows of numbers that accumulate as time passes."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.errors import ModelError
from dssflow.model.core.limits import MAX_RECORDED_BYTES


def require_room(rows: int, width: int, what: str, hint: str = "") -> None:
    """Refuse to keep more than the limit, counted in 64-bit numbers."""
    if 8 * rows * width > MAX_RECORDED_BYTES:
        raise ModelError(
            f"{rows:,} steps of {what} would take {rows * width / 2**27:,.1f} GiB, "
            f"past the limit of {MAX_RECORDED_BYTES >> 30} GiB",
            hint=hint or "take fewer steps, and read and reset the results between runs",
        )


class Samples:
    """A time and a row of values for each sample. Rows once handed out never change."""

    def __init__(self, width: int = 0) -> None:
        self.width = width
        self.clear()

    def __len__(self) -> int:
        return self._count

    @property
    def hours(self) -> Reals:
        return read_only(self._rows[: self._count, 0])

    @property
    def values(self) -> Reals:
        """[sample, column]"""
        return read_only(self._rows[: self._count, 1:])

    def clear(self) -> None:
        self._rows: Reals = np.empty((0, 1 + self.width))
        self._count = 0

    def append(self, hours: Reals, values: Reals) -> None:
        start, stop = self._count, self._count + len(hours)
        if stop > len(self._rows):
            require_room(stop, 1 + self.width, "recorded values")
            grown = np.empty((stop + stop // 2 + 16, 1 + self.width))
            grown[:start] = self._rows[:start]
            self._rows = grown
        self._rows[start:stop, 0] = hours
        self._rows[start:stop, 1:] = values
        self._count = stop

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_rows": self._rows[: self._count]}


def split_hours(hours: Reals) -> tuple[Reals, Reals]:
    """Times as the clock shows them: whole hours, and seconds past the hour."""
    whole, seconds = np.divmod(np.round(hours * 3600.0, 6), 3600.0)
    return whole, np.asarray(np.round(seconds, 6), float)
