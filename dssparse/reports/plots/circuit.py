"""Plot Circuit: the feeder on a map, with a quantity as the width or the colour of its lines."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.reports.results import loading
from dssflow.dssparse.reports.spans import Spans
from dssflow.model.core.arrays import Reals
from dssflow.solver.analysis.operating_point import OperatingPoint, ratio
from dssflow.solver.diagnosis.review import review_of
from dssflow.solver.ybus.numbering import Numbering

from .arguments import PlotArguments
from .canvas import COLOURS, GREY, INK
from .feeder_map import FeederMap
from .layer import Layer, loading_layer, worst_phase_layer

# By the letters that tell them apart.
_QUANTITIES = {"p": "Power", "v": "Voltage", "ca": "Capacity", "c": "Current", "l": "Losses"}
_THINNEST, _WIDEST = 0.7, 7.0


@report("Plot", "Circuit")
def circuit(request: Request) -> None:
    """The feeder on a map. Takes Quantity, Max, Dots and Labels."""
    arguments = PlotArguments(request)
    word = arguments.word("quantity") or "power"
    quantity = next((name for key, name in _QUANTITIES.items() if word.startswith(key)), "")
    point = request.operating_point() if quantity and request.simulation.iterations else None
    numbering = point.numbering if point else request.simulation.network.numbering
    feeder = FeederMap(request.model, numbering, quantity if point else "circuit")
    if not len(feeder.ends):
        raise NothingToReportError("the circuit has no branch between two buses")

    if point and quantity == "Voltage":
        feeder.shade(_voltages(point))
    elif point and quantity == "Capacity":
        feeder.shade(_loadings(point))
    elif point:
        values, unit = _amounts(point, feeder.spans, quantity)
        full = max([0.0, *arguments.numbers("max")]) or float(values.max())
        _draw_by_phase(feeder, numbering, np.minimum(ratio(values, full), 1.0))
        for share in (1.0, 0.5, 0.1) if full > 0 else ():
            more = " or more" if share == 1.0 and values.max() > full else ""
            label = f"{float(f'{full * share:.3g}'):g} {unit}{more}"
            feeder.canvas.key(
                label, color=GREY, linewidth=_THINNEST + (_WIDEST - _THINNEST) * share
            )
    else:
        _draw_by_phase(feeder, numbering, np.zeros(len(feeder.ends)))
    if arguments.flag("dots"):
        feeder.dot_buses()
    if arguments.flag("labels"):
        feeder.name_buses()
    feeder.mark_devices()
    arguments.save(feeder.canvas, "Circuit", quantity if point else "")


def _voltages(point: OperatingPoint) -> Layer:
    lowest, highest, _ = review_of(point.frame).extremes()
    return worst_phase_layer("Voltage of the worst phase", lowest, highest, point.normal_band)


def _loadings(point: OperatingPoint) -> Layer:
    columns = loading(point)
    percent = dict(zip(columns["element"], columns["pct_normal"].tolist(), strict=True))
    return loading_layer("Loading", percent)


def _amounts(point: OperatingPoint, spans: Spans, quantity: str) -> tuple[Reals, str]:
    if quantity == "Current":
        return point.peak_amps[spans.leading], "A"
    if quantity == "Losses":
        return np.abs(point.losses[point.terminals.owner[spans.leading]].real) / 1000.0, "kW"
    return np.abs(point.terminal_powers[spans.leading].real) / 1000.0, "kW"


def _draw_by_phase(feeder: FeederMap, numbering: Numbering, shares: Reals) -> None:
    terminals, spans = feeder.terminals, feeder.spans
    widths = _THINNEST + (_WIDEST - _THINNEST) * shares
    # A span is of one phase if that is all that reaches one of its buses.
    node = numbering.conductor_number[terminals.start[spans.leading]]
    has_one = (terminals.phases[spans.leading] == 1) & (node <= 3)
    has_one &= (np.diff(numbering.bus_start)[spans.buses] < 3).any(axis=1) | (spans.km > 0)
    kinds = np.where(has_one, node, 0)
    names = ("Several phases", "Phase 1", "Phase 2", "Phase 3")
    for kind, (name, colour) in enumerate(zip(names, (INK, *COLOURS), strict=False)):
        rows = kinds == kind
        if rows.any():
            feeder.canvas.segments(feeder.ends[rows], color=colour, linewidths=widths[rows])
            feeder.canvas.key(name, color=colour)
