"""What a few load flows say of the curve between and beyond them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Reals

from .flows import Point


def crossing(start: Point, one: Point, other: Point, rows: Indices | slice) -> float:
    """The kW after `start` at which a parabola through the points first passes a row's limit."""
    here = start.excess[rows]
    slopes = [(each.excess[rows] - here) / (each.kw - start.kw) for each in (one, other)]
    square = (slopes[0] - slopes[1]) / (one.kw - other.kw)
    linear, room = slopes[0] - square * (one.kw - start.kw), np.maximum(-here, 1e-20)
    inverses = (linear + np.sqrt(linear * linear + 4.0 * square * room)) / room
    nearest = 0.5 * float(np.fmax.reduce(inverses, initial=0.0))
    return start.kw + 1.0 / nearest if nearest > 0.0 else math.inf


def predicted(points: Sequence[Point], kw: float) -> Reals:
    """The moves at this power, by the polynomial through the points."""
    moves = np.zeros_like(points[0].moves)
    for point in points:
        others = (each.kw for each in points if each is not point)
        moves += math.prod((kw - each) / (point.kw - each) for each in others) * point.moves
    return moves


def is_clear(before: Point, left: Point, right: Point, after: Point | None, slack: float) -> bool:
    """Whether no limit can be passed between two points that are within all.

    An excess that bends up lies below its ends. One that bends down lies below the lines through
    the neighbouring points, so these must meet below the limit. One that fell short of the first
    line without bending has jumped, and may have been past the limit for more than `slack` kW.
    """
    width = right.kw - left.kw
    rise = (left.excess - before.excess) * (width / (left.kw - before.kw))
    rows = np.flatnonzero(left.excess + rise > 0.0)
    if not len(rows) or after is None:
        return not len(rows)
    first, last, rise = left.excess[rows], right.excess[rows], rise[rows]
    later_rise = (after.excess[rows] - last) * (width / (after.kw - right.kw))
    shortfall, bend = first + rise - last, rise - later_rise
    has_jumped = (bend < 0.5 * shortfall) & ((first + rise) * width > slack * rise)
    has_peak = (later_rise < 0.0) & (first + rise * (1.0 - shortfall / bend) > 0.0)
    return not (has_jumped | has_peak).any()
