"""Plots of the shapes that elements follow over time."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.model.core.arrays import Reals
from dssflow.model.core.registry import element_class
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.model.shapes.time_shape import TimeShape

from .arguments import PlotArguments
from .canvas import COLOURS, Canvas

# Past this many points a curve is drawn as its envelope, which looks the same and is quicker.
_MOST_POINTS = 10_000


@report("Plot", "Loadshape")
def load_shape(request: Request) -> None:
    """The LoadShape that Object names."""
    arguments = PlotArguments(request)
    shape = arguments.subject(LoadShape)
    unit = "Power (kW, kvar)" if shape.useactual else "Multiplier (pu)"
    _draw(arguments, shape, unit, {"Active power": shape.mult, "Reactive power": shape.qmult})


@report("Plot", "Tshape")
def temperature_shape(request: Request) -> None:
    """The TShape that Object names."""
    _draw_single(PlotArguments(request), "TShape", "Temperature", "°C")


@report("Plot", "Priceshape")
def price_shape(request: Request) -> None:
    """The PriceShape that Object names."""
    _draw_single(PlotArguments(request), "PriceShape", "Price", "per MWh")


def _draw_single(arguments: PlotArguments, kind: str, name: str, unit: str) -> None:
    shape = arguments.subject(element_class(kind))
    assert isinstance(shape, TimeShape)
    _draw(arguments, shape, f"{name} ({unit})", {name: shape.values()})


def _draw(
    arguments: PlotArguments, shape: TimeShape, unit: str, curves: dict[str, Reals | None]
) -> None:
    main = shape.values()
    count = 0 if main is None else min(len(main), shape.npts)
    hours = shape.interval * np.arange(1.0, count + 1) if shape.interval else shape.hour
    if not count or hours is None or not len(hours):
        raise NothingToReportError(f"{shape.full_name} has no points")
    canvas = Canvas(shape.full_name)
    times, axis = time_axis(hours[:count])
    canvas.label(axis, unit)
    for (name, values), colour in zip(curves.items(), COLOURS, strict=False):
        if values is not None:
            draw_series(canvas, times[: len(values)], values[: len(times)], name, colour)
    arguments.save(canvas, shape.kind, shape.name)


def time_axis(hours: Reals) -> tuple[Reals, str]:
    return (hours * 3600.0, "Time (s)") if hours.max() <= 1.0 else (hours, "Time (h)")


def envelope(times: Reals, values: Reals, most: int) -> tuple[Reals, Reals]:
    """Of a curve of more than `most` points, the lowest and the highest in each stretch."""
    if len(times) <= most:
        return times, values
    starts = np.linspace(0, len(times), most // 2, endpoint=False).astype(int)
    extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return times[starts].repeat(2), np.column_stack(extremes).ravel()


def draw_series(
    canvas: Canvas, times: Reals, values: Reals, name: str, colour: str, panel: int = 0
) -> None:
    times, values = envelope(times, values, _MOST_POINTS)
    marker, width = "o" if len(times) == 1 else "", 1.4 if len(times) < 2000 else 0.6
    canvas.curve(times, values, name, panel, color=colour, linewidth=width, marker=marker)
