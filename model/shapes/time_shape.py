"""Values over time, at a fixed interval or at given hours. Both repeat past their end."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals, read_only
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.properties import number, series

from .points import Points, TimeColumn

_SAME_HOUR = 1e-5


class TimeShape(Points):
    interval = number("Interval", 1.0, "h", "Time between points; 0 to use Hour", least=0.0)
    hour = series("Hour", "h", "Time of each point")
    mean = number("Mean", 0.0, "", "Mean of the values; computed unless given")
    stddev = number("StdDev", 0.0, "", "Their standard deviation; computed unless given")
    sinterval = number("SInterval", 3600.0, "s", "Interval in seconds", least=0.0)
    minterval = number("MInterval", 60.0, "min", "Interval in minutes", least=0.0)

    # "avg" takes the nearest point or interpolates; "edge" holds the last point passed.
    interpolation: str = "avg"
    # Before the first of irregular hours; otherwise the first slope is extended back.
    rises_from_zero: ClassVar[bool] = False

    _hour_assigned = False

    def values(self) -> Reals | None:
        """The main column."""
        raise NotImplementedError

    def columns_in_file(self) -> tuple[str, ...]:
        return self.file_columns if self.interval else ("hour", *self.file_columns)

    def set_hour(self, hours: Reals) -> None:
        self.hour, self._hour_assigned = self.fitted(np.asarray(hours)), True

    def fitted(self, values: Reals) -> Reals:
        if not self.npts:
            self.warn("as in OpenDSS, values given before NPts are dropped; give NPts first")
            return read_only(np.empty(0))
        if isinstance(values, TimeColumn):
            self.warn(
                f"as in OpenDSS, the file's column {values[0]:g}, {values[1]:g}, {values[2]:g}... "
                "gives the values, though it looks like time; choose another with (file=name "
                "col=2), or put Interval=0 before a file of hours and values"
            )
        return super().fitted(values)

    def get_sinterval(self) -> float:
        return self.interval * 3600.0

    def set_sinterval(self, seconds: float) -> None:
        self.interval = seconds / 3600.0

    def get_minterval(self) -> float:
        return self.interval * 60.0

    def set_minterval(self, minutes: float) -> None:
        self.interval = minutes / 60.0

    def get_mean(self) -> float:
        values = self.values()
        if self.mean or values is None or not len(values):
            return self.mean
        values = self.filled(values)
        return float(np.average(values, weights=self._durations(len(values))))

    def get_stddev(self) -> float:
        values = self.values()
        if self.stddev or values is None or len(values) < 2:
            return self.stddev
        values = self.filled(values)
        weights = self._durations(len(values))
        if weights is None:
            return float(values.std(ddof=1, dtype=float))
        squares = (values - np.average(values, weights=weights)) ** 2
        return float(np.sqrt(np.average(squares, weights=weights)))

    def _durations(self, count: int) -> Reals | None:
        """With irregular hours, the time that each point stands for."""
        if self.interval or self.hour is None or len(self.hour) != count:
            return None
        gaps = np.diff(self.hour)
        return (np.append(gaps, 0.0) + np.append(0.0, gaps)) / 2.0 if gaps.sum() > 0 else None

    def rows_at(self, hours: Reals) -> Indices:
        """At a fixed interval, the point for each time. The first lies one interval after 0."""
        steps = hours / self.interval
        whole = np.floor(steps) if self.interpolation == "edge" else np.rint(steps)
        return np.asarray((whole - 1) % self.npts, np.intp)

    def sample(self, column: Reals | None, hours: Reals) -> Reals:
        if column is None or max(len(column), self._zeros_until) < self.npts or not self.npts:
            raise self.invalid(f"it holds fewer than its {self.npts or 'needed'} points")
        if self.npts == 1:
            return np.full(len(hours), column[0], float)
        if self.interval:
            return np.asarray(column[np.minimum(self.rows_at(hours), len(column) - 1)], float)
        if self.hour is None or len(self.hour) < self.npts or self.hour[self.npts - 1] <= 0:
            raise self.invalid("with an interval of 0 it needs rising hours")
        times, column = self.hour[: self.npts], self.filled(column)
        hours = _wrapped(hours, times)
        if self.interpolation == "edge":
            passed = np.searchsorted(times, hours + _SAME_HOUR)
            return np.where(passed > 0, column[passed - 1], 0.0).astype(float)
        # Only the points on either side are read, since the column may be long and on disk.
        after = np.clip(np.searchsorted(times, hours - _SAME_HOUR), 1, self.npts - 1)
        start, end = times[after - 1].astype(float), times[after].astype(float)
        share = (hours - start) / np.where(end > start, end - start, np.inf)
        share = np.where(np.abs(end - hours) < _SAME_HOUR, 1.0, share)
        values = np.asarray(column[after - 1] * (1.0 - share) + column[after] * share)
        is_early = hours < times[0] - _SAME_HOUR
        if self.rises_from_zero and is_early.any():
            self.warn_at_definition(
                f"as in OpenDSS, it rises from zero until its first point, at hour {times[0]:g}; "
                "give a point at hour 0"
            )
            values[is_early] = hours[is_early] * (float(column[0]) / float(times[0]))
        return values

    def is_at_point(self, hours: Reals) -> Flags:
        """With irregular hours, whether each time is one of them."""
        if self.hour is None or self.npts < 2:
            return np.ones(len(hours), bool)
        times = self.hour[: self.npts]
        hours = _wrapped(hours, times)
        before, after = (np.searchsorted(times, hours + side) for side in (-_SAME_HOUR, _SAME_HOUR))
        return after > before

    def finish(self) -> None:
        if self._hour_assigned and self.interval:
            self.warn("as in OpenDSS, Hour is ignored unless Interval is 0")
        hours, self._hour_assigned = self.hour, False
        if not self.interval and hours is not None and (np.diff(hours[: self.npts]) < 0).any():
            raise ScriptError(f"{self.full_name}: its hours must not fall from point to point")


def _wrapped(hours: Reals, times: Reals) -> Reals:
    return np.where(hours > times[-1], hours % float(times[-1]), hours)
