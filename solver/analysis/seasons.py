"""Which of a branch's ratings is in force, under `Set SeasonRating`."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.model import Model
from dssflow.model.core.names import fold
from dssflow.model.shapes.xycurve import XYCurve


def seasons_at(model: Model, hours: Reals) -> Any:
    """The season of each hour, from 0; None unless seasonal ratings are on."""
    options = model.options
    signal = model.named(XYCurve).get(fold(options.seasonsignal)) if options.seasonrating else None
    return signal and np.asarray(signal.y_at(np.floor(hours))).astype(np.intp)


def present_season(model: Model) -> int:
    """-1 unless seasonal ratings are on."""
    if not model.options.seasonrating:
        return -1
    seasons = seasons_at(model, np.array([model.options.hour], float))
    return -1 if seasons is None else int(seasons[0])


def season_amps(branch: Delivery, season: int) -> float | None:
    """None for a branch that has no rating of its own in that season."""
    ratings: tuple[float, ...] = getattr(branch, "ratings", ())
    return ratings[season] if len(ratings) > 1 and 0 <= season < len(ratings) else None
