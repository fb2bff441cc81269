"""The page's charts: the voltage profile, and curves over time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dssflow.dssparse.reports.plots.monitor import channel_axis, sample_axis
from dssflow.dssparse.reports.plots.profile import profile_curves
from dssflow.dssparse.reports.plots.shapes import envelope
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.arrays import Reals
from dssflow.model.core.model import Model
from dssflow.model.meters.monitor import Monitor
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.diagnosis.review import Review

from .document import Data, numbers

# A year of hours is drawn whole, unless the monitors together would make the page too large.
_MOST_POINTS, _FEWEST_POINTS, _MONITOR_POINTS = 9000, 48, 400_000

Panels = Mapping[str, Mapping[str, Reals]]  # curves by their axis, and then by their name


def profile(request: Request, point: OperatingPoint) -> Data | None:
    curves, origin = profile_curves(request, point, "all")
    drawn = [
        {
            "name": curve.name,
            "colour": curve.colour,
            "ends": curve.ends.round(5).reshape(-1, 4).tolist(),
            "buses": curve.buses.tolist(),
        }
        for curve in curves
    ]
    return {"curves": drawn, "origin": origin, "limits": point.normal_band} if drawn else None


def course(review: Review, band: tuple[float, float]) -> Data:
    steps, voltage, loading = review.course(), "Voltage (pu)", "Loading (%)"
    powers = {"Source": steps.source_kw, "Loads": steps.load_kw, "Losses": steps.loss_kw}
    if steps.unserved_kw.any():
        powers["Not served"] = steps.unserved_kw
    panels = {
        voltage: {"Lowest": steps.lowest_pu, "Highest": steps.highest_pu},
        loading: {"Most loaded branch": 100.0 * steps.loading},
        "Power (kW)": powers,
    }
    if np.isnan(steps.lowest_pu).all():
        del panels[voltage]
    return over_time("", sample_axis(steps.hours), panels, {voltage: band, loading: [100.0]})


def monitors(model: Model) -> list[Data]:
    sampled = [each for each in model.enabled(Monitor) if len(each.hours) > 1]
    channels = sum(len(each.header) for each in sampled)
    most = min(max(_MONITOR_POINTS // max(channels, 1), _FEWEST_POINTS), _MOST_POINTS)
    charts = []
    for monitor in sampled:
        panels = defaultdict[str, dict[str, Reals]](dict)
        for name, values in zip(monitor.header, monitor.readings().T, strict=False):
            panels[channel_axis(name, monitor.mode)][name.strip()] = values
        title = f"{monitor.name}: {monitor.element}, terminal {monitor.terminal}"
        along = sample_axis(monitor.hours, is_harmonic=bool(monitor.fundamental))
        charts.append(over_time(title, along, panels, most=most))
    return charts


def over_time(
    title: str,
    along: tuple[Reals, str],
    panels: Panels,
    limits: Mapping[str, Sequence[float]] | None = None,
    most: int = _MOST_POINTS,
) -> Data:
    """`limits` are drawn as lines across the panel of their axis."""
    times, axis = along
    thinned = f"{len(times):,} steps, drawn as the extremes of {most // 2:,} stretches."
    return {
        "title": title,
        "note": thinned if len(times) > most else "",
        "axis": axis,
        "times": numbers(envelope(times, times, most)[0], 9),
        "panels": [
            {
                "axis": label,
                "limits": list((limits or {}).get(label, ())),
                "curves": [
                    {"name": name, "values": numbers(envelope(times, values, most)[1])}
                    for name, values in curves.items()
                ],
            }
            for label, curves in panels.items()
        ],
    }
