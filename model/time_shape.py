"""Values over time, at a fixed interval or at given hours. Both repeat past their end."""

from __future__ import annotations

import numpy as np

from .arrays import Indices, Reals
from .points import Points
from .properties import number, series


class TimeShape(Points):
    interval = number("Interval", 1.0, "h", "Time between points; 0 to use Hour", least=0.0)
    hour = series("Hour", "h", "Time of each point")
    mean = number("Mean", 0.0, "", "Mean of the values; computed unless given")
    stddev = number("StdDev", 0.0, "", "Their standard deviation; computed unless given")
    sinterval = number("SInterval", 3600.0, "s", "Interval in seconds", least=0.0)
    minterval = number("MInterval", 60.0, "min", "Interval in minutes", least=0.0)

    # "avg" takes the nearest point or interpolates; "edge" holds the last point passed.
    interpolation: str = "avg"

    def values(self) -> Reals | None:
        """The main column."""
        raise NotImplementedError

    def columns_in_file(self) -> tuple[str, ...]:
        return self.file_columns if self.interval else ("hour", *self.file_columns)

    def set_hour(self, hours: Reals) -> None:
        self.hour, self.interval = self.fitted(hours), 0.0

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
        return self.mean if self.mean or values is None else float(values.mean())

    def get_stddev(self) -> float:
        values = self.values()
        if self.stddev or values is None or len(values) < 2:
            return self.stddev
        return float(values.std(ddof=1))

    def rows_at(self, hours: Reals) -> Indices:
        """At a fixed interval, the point for each time. The first lies one interval after 0."""
        steps = hours / self.interval
        whole = np.floor(steps) if self.interpolation == "edge" else np.rint(steps)
        return np.asarray((whole - 1) % self.npts, np.intp)

    def sample(self, column: Reals | None, hours: Reals) -> Reals:
        if column is None or len(column) < self.npts or not self.npts:
            raise self.invalid(f"it holds fewer than its {self.npts or 'needed'} points")
        if self.npts == 1:
            return np.full(len(hours), column[0], float)
        if self.interval:
            return np.asarray(column[self.rows_at(hours)], float)
        if self.hour is None or len(self.hour) < self.npts or self.hour[self.npts - 1] <= 0:
            raise self.invalid("with an interval of 0 it needs rising hours")
        times = self.hour[: self.npts]
        hours = np.where(hours > times[-1], hours % times[-1], hours)
        if self.interpolation == "edge":
            passed = np.searchsorted(times, hours + 1e-5)
            return np.where(passed > 0, column[passed - 1], 0.0)
        return np.asarray(np.interp(hours, times, column[: self.npts]))
