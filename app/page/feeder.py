"""The feeder as the page's map needs it: buses, elements and branches, known by their numbers."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.plots.feeder_map import devices
from dssflow.dssparse.reports.plots.layer import Layer
from dssflow.dssparse.reports.plots.placement import Placement
from dssflow.dssparse.reports.spans import Spans
from dssflow.model.core.arrays import Reals
from dssflow.model.core.model import Model
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.analysis.terminals import Terminals
from dssflow.solver.ybus.numbering import Numbering

from .document import Data, numbers
from .excerpts import Excerpts

_MARKERS = {
    "Vsource": ("Source", "star"),
    "RegControl": ("Regulator", "diamond"),
    "Capacitor": ("Capacitor", "triangle-up"),
    "Generator": ("Generator", "hexagon"),
    "PVSystem": ("PV system", "circle"),
    "Storage": ("Storage", "square"),
}
_MAP_SIZE = 1000.0


class Feeder:
    def __init__(self, model: Model, numbering: Numbering) -> None:
        self._model, self._numbering = model, numbering
        self._terminals = Terminals(numbering)
        self._elements = [element.full_name for element in self._terminals.elements]

    def data(self, excerpts: Excerpts) -> Data:
        model, numbering, terminals = self._model, self._numbering, self._terminals
        spans = Spans(terminals)
        placement = Placement(model, numbering.buses, spans)
        places = placement.places - placement.places.min(axis=0)
        x, y = (places * _MAP_SIZE / (places.max() or 1.0)).round(4).T.tolist()
        bases = [model.kv_bases.get(bus) or np.nan for bus in numbering.buses]
        return {
            "note": placement.note,
            "buses": {
                "name": numbering.buses,
                "x": x,
                "y": y,
                "kv": numbers(np.multiply(bases, SQRT3), 4),
            },
            "elements": {
                "name": self._elements,
                "buses": [each.tolist() for each in np.split(terminals.bus, terminals.first[1:-1])],
                "line": [excerpts.cite(element.location) for element in terminals.elements],
            },
            "spans": {
                "buses": spans.buses.tolist(),
                "element": terminals.owner[spans.leading].tolist(),
                "open": np.flatnonzero(~spans.is_closed).tolist(),
            },
            "markers": [
                {"name": name, "symbol": symbol, "buses": np.unique(buses).tolist()}
                for kind, (name, symbol) in _MARKERS.items()
                if len(buses := terminals.bus[terminals.leading(devices(model, terminals, kind))])
            ],
        }

    def readings(self, point: OperatingPoint) -> Data:
        """What the pointer shows of each node, and of each element at its first terminal."""
        numbering, leading = self._numbering, self._terminals.first[:-1]
        power = point.terminal_powers[leading] / 1000.0
        return {
            "firstNode": numbering.bus_start.tolist(),
            "node": numbering.node_number.tolist(),
            "pu": numbers(point.pu.round(4)),
            "volts": _shown(np.abs(point.voltages[:-1])),
            "kw": _shown(power.real),
            "kvar": _shown(power.imag),
            "amps": _shown(point.peak_amps[leading]),
        }

    def layer(self, layer: Layer) -> Data:
        names = self._elements if layer.is_by_branch else self._numbering.buses
        return {
            "title": layer.title,
            "unit": layer.unit,
            "note": layer.note,
            "values": numbers(layer.of(names), 5),
            "limits": numbers(layer.limits),
            "scale": numbers(layer.scale()),
            "isByBranch": layer.is_by_branch,
            "isLowDark": layer.is_low_dark,
            "isLogarithmic": layer.is_logarithmic,
        }


def _shown(values: Reals) -> list[float | str | None]:
    """Five digits, without the rounding noise of what carries nothing."""
    return numbers(np.where(np.abs(values) < 1e-4, 0.0, values), 5)
