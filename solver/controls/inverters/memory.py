"""What inverter controls remember from round to round and from step to step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import law, some, where


class Members(Columns):
    """One row for each inverter of each control."""

    row: Index  # in its bank
    place: Index  # of its control
    unit_place: Index
    eventlog: Flag
    sensed: Real  # what its instrument reads
    is_moving: Flag  # at the last sample
    is_due: Flag  # to act when the queue next says so
    # How its voltage moved in the last two rounds.
    move: Real
    move_before: Real
    # What it last asked for; NaN for nothing.
    kvar_asked: Real
    kw_asked: Real


class Windows(Columns):
    """Rolling averages, which read 0 before their first sample."""

    row: Index  # among the samples
    seconds: Real
    mean: Real
    total: Real
    span: Real
    size: Index
    oldest: Index
    is_full: Flag


class Averages(NamedTuple):
    windows: Windows
    samples: Reals  # [window, sample]


@law
def add_sample(windows: Windows, samples: Reals, values: Reals, step: float) -> None:
    """As in OpenDSS, a window of n seconds grows until it spans more than n seconds or holds n
    samples, and keeps that many samples from then on."""
    if not some(~windows.is_full | (windows.size > 1)):
        samples[windows.row, 0] = windows.mean = windows.total = values * (windows.seconds > 0.0)
        return
    values = values * (windows.seconds > 0.0)
    place = where(windows.is_full, windows.oldest, windows.size)
    windows.size, windows.span = windows.size + ~windows.is_full, windows.span + step
    is_long = (windows.span > windows.seconds) | (windows.size == windows.seconds)
    windows.is_full = windows.is_full | is_long
    windows.total = windows.total + (values - samples[windows.row, place])
    samples[windows.row, place] = values
    windows.oldest, windows.mean = (place + 1) % windows.size, windows.total / windows.size


class Memory:
    """The members of a controller, and so many averages for each. Its controls keep it."""

    def __init__(self, members: Any, averages_each: int) -> None:
        self.members = members
        self._each, count = averages_each, averages_each * len(members)
        self.averages = Averages(Windows(count), np.zeros((count, 2)))
        self.averages.windows.row = np.arange(count)
        self._is_full = not count

    def adopt(self, names: list[str], rows: Indices, other: Memory, other_rows: Indices) -> None:
        """Take over what another memory holds of some inverters."""
        self.members.records()[names][rows] = other.members.records()[names][other_rows]
        mine, theirs = (
            (self._each * each[:, None] + np.arange(self._each)).ravel()
            for each in (rows, other_rows)
        )
        kept = ["mean", "total", "span", "size", "oldest", "is_full"]
        self.averages.windows.records()[kept][mine] = other.averages.windows.records()[kept][theirs]
        width = other.averages.samples.shape[1]
        self._widen(width)
        self.averages.samples[mine, :width] = other.averages.samples[theirs]

    def reserve(self, steps: int) -> bool:
        """Make room for so many more samples. True if that took a new array."""
        before = self.averages
        if not self._is_full:
            windows = self.averages.windows
            self._is_full = bool(windows.is_full.all())
            most = np.minimum(windows.size + steps, windows.seconds + 1.0) * ~windows.is_full
            self._widen(int(most.max()))
        return self.averages is not before

    def _widen(self, width: int) -> None:
        samples = self.averages.samples
        if width > (room := samples.shape[1]):
            wider = np.pad(samples, ((0, 0), (0, max(width - room, room))))
            self.averages = self.averages._replace(samples=wider)
