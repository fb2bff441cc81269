"""Plot Circuit: the feeder on a map, with a quantity as the width or the colour of its lines."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.element import Connected
from dssflow.model.core.model import Model
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.analysis.operating_point import ENERGISED_PU, OperatingPoint, ratio
from dssflow.solver.analysis.terminals import Terminals
from dssflow.solver.ybus.numbering import Numbering

from .canvas import ALARM, COLOURS, GREY, INK, PLAIN, Canvas, printable
from .plot_arguments import PlotArguments
from .registry import report
from .request import NothingToReportError, Request
from .spans import Spans

# By the letters that tell them apart.
_QUANTITIES = {"p": "Power", "v": "Voltage", "ca": "Capacity", "c": "Current", "l": "Losses"}
# The option that asks for each class's marker, if it needs one.
_MARKERS = {
    "Vsource": ("", "Source", "*"),
    "RegControl": ("markregulators", "Regulator", "D"),
    "Capacitor": ("markcapacitors", "Capacitor", "^"),
    "Transformer": ("marktransformers", "Transformer", "."),
    "PVSystem": ("markpvsystems", "PV system", "o"),
    "Storage": ("markstorage", "Storage", "s"),
}
_HOLLOW: dict[str, Any] = {"linestyle": "", "color": INK, "markerfacecolor": "white", "zorder": 5}
_THINNEST, _WIDEST = 0.7, 7.0
_MOST_LABELS = 500


@report("Plot", "Circuit")
def circuit(request: Request) -> None:
    """The feeder on a map. Takes Quantity, Max, Dots and Labels."""
    arguments, model = PlotArguments(request), request.model
    word = arguments.word("quantity") or "power"
    quantity = next((name for key, name in _QUANTITIES.items() if word.startswith(key)), "")
    point = request.operating_point() if quantity and request.simulation.iterations else None
    numbering = point.numbering if point else request.simulation.network.numbering
    terminals = point.terminals if point else Terminals(numbering)
    places = np.array([model.coordinates.get(bus, (np.nan, np.nan)) for bus in numbering.buses])
    spans = Spans(terminals)
    ends = places[spans.buses]
    placed = np.asarray(~np.isnan(ends).any(axis=(1, 2)))
    if not placed.any():
        raise NothingToReportError("no branch has both its buses placed; use BusCoords")

    canvas = Canvas(f"{model.name}: {quantity.lower() if point else 'circuit'}", height=8.5)
    canvas.label("x (units of the bus coordinates)", "y (units of the bus coordinates)")
    canvas.axes.set_aspect("equal", adjustable="datalim")
    if point and quantity in ("Voltage", "Capacity"):
        _draw_shaded(canvas, point, spans, ends, placed, quantity)
    else:
        values, unit = _amounts(point, spans, quantity) if point else (np.zeros(len(ends)), "")
        full = max([0.0, *arguments.numbers("max")]) or float(values[placed].max())
        widths = _THINNEST + (_WIDEST - _THINNEST) * np.minimum(ratio(values, full), 1.0)
        _draw_by_phase(canvas, numbering, terminals, spans, ends, widths, placed)
        for share in (1.0, 0.5, 0.1) if point and full > 0 else ():
            width = _THINNEST + (_WIDEST - _THINNEST) * share
            more = " or more" if share == 1.0 and values[placed].max() > full else ""
            canvas.key(
                f"{float(f'{full * share:.3g}'):g} {unit}{more}", color=GREY, linewidth=width
            )
    _draw_buses(canvas, arguments, numbering.buses, places)
    _draw_markers(canvas, model, terminals, places)
    arguments.save(canvas, "Circuit", quantity if point else "")


def _amounts(point: OperatingPoint, spans: Spans, quantity: str) -> tuple[Reals, str]:
    if quantity == "Current":
        return point.peak_amps[spans.leading], "A"
    if quantity == "Losses":
        return np.abs(point.losses[point.terminals.owner[spans.leading]].real) / 1000.0, "kW"
    return np.abs(point.terminal_powers[spans.leading].real) / 1000.0, "kW"


def _draw_by_phase(
    canvas: Canvas,
    numbering: Numbering,
    terminals: Terminals,
    spans: Spans,
    ends: Reals,
    widths: Reals,
    placed: Flags,
) -> None:
    # A span is of one phase if that is all that reaches one of its buses.
    node = numbering.conductor_number[terminals.start[spans.leading]]
    has_one = (terminals.phases[spans.leading] == 1) & (node <= 3)
    has_one &= (np.diff(numbering.bus_start)[spans.buses] < 3).any(axis=1) | (spans.km > 0)
    kinds = np.where(has_one, node, 0)
    names = ("Several phases", "Phase 1", "Phase 2", "Phase 3")
    for kind, (name, colour) in enumerate(zip(names, (INK, *COLOURS), strict=False)):
        rows = placed & (kinds == kind)
        if rows.any():
            canvas.segments(ends[rows], color=colour, linewidths=widths[rows])
            canvas.key(name, color=colour)


def _draw_shaded(
    canvas: Canvas, point: OperatingPoint, spans: Spans, ends: Reals, placed: Flags, quantity: str
) -> None:
    """Colour by the lowest voltage or the loading, with the limits marked on the scale."""
    if quantity == "Voltage":
        pu = np.append(np.where(point.pu > ENERGISED_PU, point.pu, np.nan), np.nan)
        phases, limits = pu[point.phase_nodes[spans.buses]], list(point.normal_band)
        values = np.fmin.reduce(phases, axis=(1, 2))
        outside = (values < limits[0]) | (phases > limits[1]).any(axis=(1, 2))
        label, palette, blank = "Lowest phase voltage (pu)", "viridis", "No voltage or no base"
    else:
        normal = point.seasonal_ratings[point.terminals.owner[spans.leading], 0]
        values, limits = 100.0 * ratio(point.peak_amps[spans.leading], normal, np.nan), [100.0]
        outside = values > limits[0]
        label, palette, blank = "Current (% of normal rating)", "viridis_r", "No rating"
    known, unknown = placed & np.isfinite(values), placed & ~np.isfinite(values)
    if unknown.any():
        canvas.segments(ends[unknown], color=GREY, linewidth=1.0)
        canvas.key(blank, color=GREY)
    outside &= known
    if outside.any():
        halo: dict[str, Any] = {"color": "#f4b6b6", "linewidth": 6.0}
        canvas.segments(ends[outside], zorder=1, **halo)
        canvas.key("Outside the limits", **halo)
    lines = canvas.segments(ends[known], array=values[known], cmap=palette, linewidth=1.8)
    span = np.append(values[known], limits)
    margin = 0.02 * np.ptp(span)
    lines.set_clim(span.min() - margin if quantity == "Voltage" else 0.0, span.max() + margin)
    bar = canvas.figure.colorbar(lines, canvas.figure.add_axes((0.83, 0.09, 0.02, 0.55)))
    bar.set_label(label)
    for limit in limits:
        bar.ax.axhline(limit, color=ALARM, linewidth=2.0)
    canvas.key("Normal limit", color=ALARM, linewidth=2.0)


def _draw_buses(canvas: Canvas, arguments: PlotArguments, buses: list[str], places: Reals) -> None:
    placed = np.flatnonzero(~np.isnan(places[:, 0]))
    if arguments.flag("dots"):
        canvas.axes.plot(*places[placed].T, linestyle="", marker="o", markersize=2.5, color=INK)
    if arguments.flag("labels"):
        for bus in placed[:: -(-len(placed) // _MOST_LABELS)]:
            x, y = places[bus]
            canvas.axes.text(x, y, f"  {printable(buses[bus])}", size=7, va="bottom", **PLAIN)


def _draw_markers(canvas: Canvas, model: Model, terminals: Terminals, places: Reals) -> None:
    for kind, (option, label, marker) in _MARKERS.items():
        if option and not getattr(model.options, option):
            continue
        marked: list[Connected] = [each for each in terminals.elements if each.kind == kind]
        if kind == "RegControl":
            marked = [each.unit for each in model.enabled(RegControl) if each.unit in terminals.row]
        found = [places[terminals.bus[terminals.of(each)]] for each in marked]
        points = [each[~np.isnan(each[:, 0])][:1] for each in found]
        x, y = np.concatenate([np.empty((0, 2)), *points]).T
        if len(x):
            size = 14 if kind == "Vsource" else 7
            canvas.curve(x, y, label, marker=marker, markersize=size, **_HOLLOW)
