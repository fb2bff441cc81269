"""What shapes and seasons give at the steps to come. A hundred take little longer than one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.options import Options

_MOST_BYTES, _MOST_STEPS = 8 << 20, 1024


class Signals:
    """Valid until a shape, an option, or an element that follows one is edited."""

    def __init__(self, sources: Sequence[Any], options: Options, *, moves_on: bool) -> None:
        self._sources, self._options = sources, options
        self._growth = 4 if moves_on else 0
        self._rows: dict[tuple[int, float], int] = {}
        self._values: Phasors = np.empty((0, 0), complex)

    def from_now(self, steps: int) -> tuple[Reals, Phasors]:
        """The times and the signals of at least one step, and at most so many."""
        options = self._options
        row = self._rows.get((options.hour, options.sec))
        if row is None or (steps > 1 and row):
            self._fill(max(steps, self._growth * len(self._values)))
            row = 0
        return self._times[row : row + steps], self._values[row : row + steps]

    def _fill(self, steps: int) -> None:
        most = _MOST_BYTES // (16 * self._values.shape[1] + 1) if len(self._values) else 32
        clocks = self._options.coming(max(min(steps, most, _MOST_STEPS), 1))
        self._rows = {clock: row for row, clock in reversed(list(enumerate(clocks)))}
        self._times: Reals = np.array(clocks, float)
        hours = self._times[:, 0] + self._times[:, 1] / 3600.0
        parts = [source.signals(hours) for source in self._sources]
        self._values = np.ascontiguousarray(np.concatenate(parts, axis=1), complex)
        # The first column of each source.
        self.columns = list(accumulate((part.shape[1] for part in parts), initial=0))
