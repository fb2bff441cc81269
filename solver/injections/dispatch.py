"""The two circuit-wide signals that turn generators and storage on and off."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.model import Model
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.model.shapes.time_shape import TimeShape


def load_level(model: Model, hours: Reals) -> Reals:
    """Growth times LoadMult times the default shape. Yearly and AutoAdd leave LoadMult out."""
    options = model.options
    multiplier = 1.0 if options.mode in ("yearly", "autoadd") else options.loadmult
    level = np.full(len(hours), options.growth_factor * multiplier)
    if options.mode in (*TIME_SERIES_MODES, "m2", "m3", "ld1", "ld2"):
        level *= default_shape(model, yearly=options.mode == "yearly").at(hours).real
    return level


def default_shape(model: Model, *, yearly: bool = False) -> LoadShape:
    shape = model.options.defaultyearly if yearly else model.options.defaultdaily
    return shape if isinstance(shape, LoadShape) else model.find(LoadShape, "default")


def price(model: Model, hours: Reals) -> Reals:
    """PriceCurve in the modes that follow it, and otherwise PriceSignal."""
    options = model.options
    curve = options.pricecurve
    if isinstance(curve, TimeShape) and options.mode in ("daily", "yearly", "peakday"):
        return curve.sample(curve.values(), hours)
    return np.full(len(hours), options.pricesignal)
