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

    def __init__(self, sources: Sequence[Any], options: Options) -> None:
        self._sources, self._options = sources, options
        self._values: Phasors = np.empty((0, 0), complex)
        self._fill(1)

    def from_now(self, steps: int) -> tuple[Reals, Reals, Phasors]:
        """The clocks, the hours and the signals of at least one step, and at most so many."""
        now = self._options.hour, self._options.sec
        row = self._rows.get(now)
        if row is None or (steps > 1 and row + 1 == len(self._values)):
            # The further a run has come, the further it looks ahead.
            self._fill(max(steps, 4 * len(self._values) * (now == self._following)))
            row = 0
        rows = slice(row, row + steps)
        return self._times[rows], self._hours[rows], self._values[rows]

    def _fill(self, steps: int) -> None:
        most = _MOST_BYTES // (16 * self._values.shape[1] + 1)
        *clocks, self._following = self._options.coming(max(min(steps, most, _MOST_STEPS), 1) + 1)
        self._rows = {clock: row for row, clock in reversed(list(enumerate(clocks)))}
        self._times: Reals = np.array(clocks, float)
        self._hours = hours = self._times[:, 0] + self._times[:, 1] / 3600.0
        parts = [source.signals(hours) for source in self._sources]
        self._values = np.ascontiguousarray(np.concatenate(parts, axis=1), complex)
        # The first column of each source.
        self.columns = list(accumulate((part.shape[1] for part in parts), initial=0))
