"""A feeder on a canvas, and a layer of values as the colours of its lines."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.dssparse.reports.spans import Spans
from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Connected
from dssflow.model.core.model import Model
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.analysis.terminals import Terminals
from dssflow.solver.ybus.numbering import Numbering

from .canvas import ALARM, GREY, HALO, INK, PLAIN, Canvas, printable
from .layer import Layer
from .placement import Placement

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
_MOST_LABELS, _MOST_THICK = 500, 500


def plot_layer(model: Model, numbering: Numbering, layer: Layer) -> Canvas:
    feeder = FeederMap(model, numbering, layer.title)
    feeder.shade(layer)
    feeder.mark_devices()
    return feeder.canvas


class FeederMap:
    def __init__(self, model: Model, numbering: Numbering, subject: str) -> None:
        self.canvas = canvas = Canvas(f"{model.name}: {subject.lower()}", height=8.5)
        self._model, self._buses = model, numbering.buses
        self.terminals = Terminals(numbering)
        self.spans = Spans(self.terminals)
        placement = Placement(model, numbering.buses, self.spans)
        self._places = placement.places
        #: [span, end, x or y]
        self.ends: Reals = self._places[self.spans.buses]
        canvas.axes.set_aspect("equal", adjustable="datalim")
        if placement.is_schematic:
            canvas.axes.set_axis_off()
        else:
            canvas.label("x (units of the bus coordinates)", "y (units of the bus coordinates)")
        canvas.figure.text(0.99, 0.005, placement.note, size=8, color=INK, ha="right", va="bottom")

    def shade(self, layer: Layer) -> None:
        """A bus colours the nearer half of each of its branches."""
        canvas, ends = self.canvas, self.ends
        if layer.is_by_branch:
            values = layer.of([element.full_name for element in self.spans.elements])
        else:
            values = layer.of(self._buses)[self.spans.buses].ravel()
            ends = np.stack([ends.reshape(-1, 2), ends.mean(axis=1).repeat(2, axis=0)], axis=1)
        width, is_known = 3.0 if len(self.ends) < _MOST_THICK else 1.8, ~np.isnan(values)
        if not is_known.all():
            canvas.segments(ends[~is_known], color=GREY, linewidth=1.0)
            canvas.key("No value", color=GREY)
        is_outside = (values < layer.limits[0]) | (values > layer.limits[1])
        if is_outside.any():
            canvas.segments(ends[is_outside], zorder=1, color=HALO, linewidth=width + 5.0)
            canvas.key("Outside the limits", color=HALO, linewidth=6.0)
        scale, known = layer.scale(), np.flatnonzero(is_known)
        # Of branches side by side, the darkest is the one that shows.
        known = known[np.argsort(values[known] * (-1 if layer.is_low_dark else 1), kind="stable")]
        lines = canvas.segments(
            ends[known],
            array=np.clip(values[known], *scale),
            cmap="viridis" if layer.is_low_dark else "viridis_r",
            norm="log" if layer.is_logarithmic else "linear",
            clim=scale,
            linewidth=width,
        )
        beyond = int((values < scale[0]).any()) + 2 * int((values > scale[1]).any())
        bar = canvas.figure.colorbar(
            lines,
            canvas.figure.add_axes((0.83, 0.09, 0.02, 0.55)),
            extend=("neither", "min", "max", "both")[beyond],
        )
        bar.set_label(printable(layer.label), **PLAIN)
        for limit in layer.marks:
            bar.ax.axhline(limit, color=ALARM, linewidth=2.0)
        if layer.marks:
            canvas.key("Normal limit", color=ALARM, linewidth=2.0)

    def dot_buses(self) -> None:
        self.canvas.axes.plot(*self._places.T, linestyle="", marker="o", markersize=2.5, color=INK)

    def name_buses(self) -> None:
        every = -(-len(self._buses) // _MOST_LABELS)
        for bus, (x, y) in zip(self._buses[::every], self._places[::every], strict=True):
            self.canvas.axes.annotate(
                printable(bus), (x, y), (4, 6), textcoords="offset points", size=7, **PLAIN
            )

    def mark_devices(self) -> None:
        model, terminals = self._model, self.terminals
        for kind, (option, label, marker) in _MARKERS.items():
            if option and not getattr(model.options, option):
                continue
            if marked := devices(model, terminals, kind):
                x, y = self._places[terminals.bus[terminals.leading(marked)]].T
                size = 14 if kind == "Vsource" else 7
                self.canvas.curve(x, y, label, marker=marker, markersize=size, **_HOLLOW)


def devices(model: Model, terminals: Terminals, kind: str) -> list[Connected]:
    """The elements of a class. A regulator control stands where its transformer does."""
    if kind == "RegControl":
        return [each.unit for each in model.enabled(RegControl) if each.unit in terminals.row]
    return [each for each in terminals.elements if each.kind == kind]
