"""From sunlight and temperature to the kW and kvar of a PV system."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.laws import law, some, where
from dssflow.model.shapes.curve_table import Segments, y_at

from .limits import deliver, efficiency_at, limit_vars, switched_on
from .units import Units


@law
def expose(units: Units, curves: Segments, shape_value: Reals, degrees: Reals) -> None:
    """Set the conditions: what multiplies Irradiance, and the panels' temperature."""
    units.shape_value = shape_value
    units.temperature_factor = y_at(curves, units.ptcurve, degrees)


@law
def _panel_kw(units: Units) -> Any:
    return units.irradiance * units.shape_value * units.rated_kw * units.temperature_factor


@law
def irradiate(units: Units, curves: Segments, shape_value: Any, degrees: Reals) -> None:
    """In dynamics only the panels answer. As in OpenDSS, the shape is forgotten at once."""
    expose(units, curves, shape_value, degrees)
    units.panel_kw, units.shape_value = _panel_kw(units), 1.0


@law
def run_pv(units: Units, curves: Segments) -> None:
    """Work out the output and state under the conditions that it holds."""
    panel = _panel_kw(units)
    on = switched_on(units.inverter_on, panel, units.cut_in_kw, units.cut_out_kw)
    units.panel_kw, units.inverter_on = panel, on
    if some(units.has_effcurve):
        units.efficiency = where(on, efficiency_at(units, curves, panel), 1.0)
    else:
        units.efficiency = 1.0
    is_told = units.vw_mode | units.wv_mode
    ceiling = where(is_told, units.kw_requested, units.rated_kw * units.kw_share)
    kw = where(on, np.minimum(panel * units.efficiency, ceiling), 0.0)
    limited_kw, kvar = limit_vars(units, kw, units.cut_out_kw * units.cut_out_efficiency)
    deliver(units, kw, limited_kw, kvar)


def carry_switching(units: Units) -> None:
    """For conditions of [step, unit]: a step keeps the state of the last one outside the band."""
    kw = _panel_kw(units)
    starts = kw >= units.cut_in_kw
    decided = starts | (kw < units.cut_out_kw)
    if not decided.all():
        last = np.maximum.accumulate(np.where(decided, np.arange(len(kw))[:, None], -1), axis=0)
        starts = np.where(last < 0, units.inverter_on, np.take_along_axis(starts, last, axis=0))
    units.inverter_on = starts


def has_memory(units: Units) -> bool:
    """Whether some output depends on the step before by more than cut-in and cut-out."""
    holding_below = np.minimum(units.cut_out_kw * units.cut_out_efficiency, units.full_vars_kw)
    holds = units.holds_kvar & (holding_below > units.no_vars_kw)
    return bool((holds | (units.cut_in_kw < units.cut_out_kw)).any())
