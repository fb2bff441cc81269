"""Follow one bus's curve from no power up to the first limit, asking for each load flow in turn."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Generator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .curve import crossing, is_clear, predicted
from .flows import Flows, LoadFlow, Point, Trend
from .plants import Plant

COLLAPSE, NOTHING = -1, -2
# The search ends when load flows within the limits and past them are this near: a share, or kW.
_RESOLUTION, _LEAST_KW = 0.003, 1e-3
# No step moves a voltage further, in per unit, so that an excess bends one way within it.
_STRIDE = 0.1
# Rows that are still further than this from their limit play no part in choosing the next step.
_FAR_WITHIN = -0.9
# Where a load's current jumps, a stretch of the curve may have no solution. These shares of the
# power are tried beyond it, unless the curve has grown so many times steeper, as at its nose.
_LEAPS, _STEEP = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32), 3.0


class Found(NamedTuple):
    kw: float  # of a load flow within every limit
    row: int  # that is passed first, or COLLAPSE or NOTHING


Steps = Generator[LoadFlow, Point | None, Found]


class Search:
    """It keeps the solved points in order of power, from two before the last that is cleared:
    up to there, no limit is passed.
    """

    def __init__(self, flows: Flows, plant: Plant, ceiling: float, *, has_jumps: bool) -> None:
        self._flows, self._plant, self._ceiling = flows, plant, ceiling
        self._leaps = _LEAPS if has_jumps else ()
        self._points: list[Point] = []
        self._cleared = 1
        self._failed = math.inf  # the least power beyond that at which there was no solution
        self._widths = [math.inf, math.inf]  # of the last two brackets

    def run(self, trend: Trend) -> Steps:
        kw = self._begin(*trend)
        del trend
        yield from self._try(kw)
        while True:
            low, ahead = self._advance()
            if low.kw >= self._ceiling:
                return Found(low.kw, NOTHING)
            if not _is_near(low.kw, min(self._failed, ahead.kw if ahead else math.inf)):
                yield from self._try(self._next_kw(low, ahead))
            elif ahead and ahead.kw < self._failed:
                return Found(low.kw, _first_passed(low, ahead))
            elif not (beyond := (yield from self._leap(low))):
                return Found(low.kw, COLLAPSE)
            elif _is_past(beyond):
                return Found(low.kw, _first_passed(low, beyond))
            else:
                self._cleared, self._failed = self._cleared + 1, math.inf

    def _begin(self, behind: Point, ahead: Point) -> float:
        """The estimate. The sensitivities stand in the list as a point just before the start."""
        start = Point(0.0, np.zeros_like(ahead.moves), np.full_like(ahead.excess, -1.0))
        stride = ahead.kw * _STRIDE / self._flows.reach(ahead.moves)
        kw = float(min(_aim(0.0, crossing(start, behind, ahead, np.s_[:])), stride, self._ceiling))
        back = -0.02 * kw / ahead.kw
        excess = (ahead.excess - behind.excess) * np.float32(0.5 * back) - np.float32(1.0)
        self._points = [Point(back * ahead.kw, back * ahead.moves, excess), start]
        return kw

    def _try(self, kw: float) -> Generator[LoadFlow, Point | None, Point | None]:
        nearest = sorted(self._points, key=lambda each: abs(each.kw - kw))[:3]
        point = yield LoadFlow(self._plant, kw, predicted(nearest, kw))
        if point:
            insort(self._points, point, key=attrgetter("kw"))
        else:
            self._failed = min(self._failed, kw)
        return point

    def _leap(self, low: Point) -> Generator[LoadFlow, Point | None, Point | None]:
        """The first solution beyond a failure, which may have come of a start from too far."""
        del self._points[self._cleared + 1 :]
        before, reach = self._points[-2], self._flows.reach
        slope = reach(low.moves - before.moves) / (low.kw - before.kw)
        leaps = () if slope * low.kw > _STEEP * reach(low.moves) else self._leaps
        tries = {min(self._failed * (1.0 + leap), self._ceiling) for leap in (0.0, *leaps)}
        for kw in sorted(tries):
            if point := (yield LoadFlow(self._plant, kw, low.moves)):
                self._points.append(point)
                return point
        return None

    def _advance(self) -> tuple[Point, Point | None]:
        """Clear what can be cleared. The last such point, and the next if there is one."""
        points = self._points
        while True:
            before, low, ahead, after, *_ = *points[self._cleared - 1 :], None, None
            assert before and low
            if not ahead or ahead.kw > self._failed or _is_past(ahead):
                break
            slack = _RESOLUTION * low.kw
            if not (_is_near(low.kw, ahead.kw) or is_clear(before, low, ahead, after, slack)):
                break
            self._cleared += 1
        if self._cleared > 2:
            del points[: self._cleared - 2]
            self._cleared = 2
        return low, ahead

    def _next_kw(self, low: Point, ahead: Point | None) -> float:
        points, at = self._points, self._cleared
        if ahead and ahead.kw < self._failed and not _is_past(ahead):
            # It waits for a neighbour beyond it or, if it has one or can have none, for one before.
            if ahead is not points[-1] or _is_near(ahead.kw, min(self._failed, self._ceiling)):
                return 0.5 * (low.kw + ahead.kw)
            return self._onward(ahead, low, points[at - 1])
        if not ahead or ahead.kw > self._failed:
            return self._onward(low, points[at - 1], points[at - 2] if at > 1 else None)
        width, other = ahead.kw - low.kw, points[at - 1]
        if ahead is not points[-1] and points[at + 2].kw - ahead.kw < low.kw - other.kw:
            other = points[at + 2]
        kw = _aim(low.kw, crossing(low, ahead, other, np.flatnonzero(ahead.excess > 0)), ahead.kw)
        is_slow, self._widths = width > 0.5 * self._widths[0], [self._widths[1], width]
        return kw if low.kw < kw < ahead.kw and not is_slow else low.kw + 0.5 * width

    def _onward(self, last: Point, before: Point, earlier: Point | None) -> float:
        """The next power beyond every solved one."""
        reach, width = self._flows.reach, last.kw - before.kw
        stride = _STRIDE * (1.0 + reach(last.moves)) * width / reach(last.moves - before.moves)
        kw = min(last.kw + max(stride, _LEAST_KW), 0.5 * (last.kw + self._failed), self._ceiling)
        if earlier:
            rows = np.flatnonzero(last.excess > _FAR_WITHIN)
            kw = min(kw, _aim(last.kw, crossing(last, before, earlier, rows)))
        return float(kw)


def _is_past(point: Point) -> bool:
    return bool(point.excess.max(initial=0.0) > 0.0)


def _is_near(low: float, high: float) -> bool:
    return high - low <= 1.001 * max(_RESOLUTION * low, _LEAST_KW)


def _aim(low: float, root: float, high: float = math.inf) -> float:
    """Where to try, so that the fewest load flows bracket this root closely."""
    above, below = low + max(_RESOLUTION * low, _LEAST_KW), high / (1.0 + _RESOLUTION)
    if above > root:
        return above
    return below if below < root else root * (1.0 - 0.5 * _RESOLUTION)


def _first_passed(within: Point, past: Point) -> int:
    rows = np.flatnonzero(past.excess > 0.0)
    return int(rows[(within.excess[rows] / past.excess[rows]).argmax()])
