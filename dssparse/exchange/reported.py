"""The value that OpenDSS reports for a property, where it is not simply the one that is held."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dssflow.model.core.element import Connected, Conversion, Element, grounded
from dssflow.model.core.properties import Kind, Property
from dssflow.model.lines.line import Line
from dssflow.model.lines.line_impedance import LineImpedance
from dssflow.model.lines.linegeometry import full_names
from dssflow.model.shapes.points import Points
from dssflow.model.shapes.spectrum import spectrum_of
from dssflow.model.shapes.time_shape import TimeShape
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.analysis.windings import coil_currents, coil_end_voltages
from dssflow.solver.flow.frame import Frame

from .figures import figure

Rule = Callable[[Any, Any], Any]

_SEQUENCE_VALUES = frozenset("r1 x1 r0 x0 c1 c0 b1 b0".split())
_TERMINALS = ("bus1", "bus2")
# Of a default winding. A code never works it out again for its own ratings.
_CODE_DC_OHMS = 0.26435153


def reported(element: Element, declared: Property, frame: Frame | None) -> Any:
    """NaN stands for a number that does not describe this element. Reading changes nothing."""
    attribute = declared.attribute
    if isinstance(element, LineImpedance):
        if attribute in _SEQUENCE_VALUES or declared.kind is Kind.MATRIX:
            return _impedance(element, declared, is_solved=frame is not None)
    elif attribute == "wdgcurrents" and isinstance(element, TappedTransformer):
        return winding_currents_text(element, frame)
    value = declared.get(element)
    if attribute in _TERMINALS and isinstance(element, Connected):
        value = _bus(element, _TERMINALS.index(attribute))
    if attribute == "spectrum" and isinstance(element, Conversion):
        return spectrum_of(element)
    if declared.kind is Kind.SERIES and value is not None and isinstance(element, Points):
        return value if attribute == "points" else element.filled(value)[: element.npts]
    if attribute == "stddev" and isinstance(element, TimeShape) and element.npts == 1:
        return value or element.get_mean()
    rule = _RULES.get((element.kind, attribute))
    return rule(element, value) if rule else value


def winding_currents_text(unit: TappedTransformer, frame: Frame | None) -> str:
    """Amperes and degrees into each coil, by phase and then by winding."""
    amps = coil_currents(unit, coil_end_voltages(unit, frame))[..., 0].ravel() + 0.0
    polar = zip(np.abs(amps).tolist(), np.angle(amps, deg=True).tolist(), strict=True)
    return "".join(f"{figure(size, 7)}, ({figure(angle, 5)}), " for size, angle in polar)


def _impedance(line: LineImpedance, declared: Property, *, is_solved: bool) -> Any:
    if declared.kind is Kind.MATRIX:
        if isinstance(line, Line):
            line = line.as_built(is_solved=is_solved)
        return declared.get(line)
    if not line.by_sequence:
        return math.nan
    value = declared.get(line)
    return value if declared.getter else value / line.reported_length()


def _bus(element: Connected, terminal: int) -> str:
    """A shunt in delta has no second one."""
    return "".join(element.bus_specs()[terminal : terminal + 1])


def _for_each_phase(meter: Any, values: tuple[float, ...]) -> tuple[float, ...]:
    phases = meter.element.phases if meter.element else len(values)
    return (values + (0.0,) * phases)[:phases]


def _breaker_state(device: Any, state: Any) -> Any:
    """A disabled one does not look at its switch."""
    return state if device.enabled else device.state


_RULES: dict[tuple[str, str], Rule] = {
    **{("Sensor", each): _for_each_phase for each in ("kvs", "currents", "kws", "kvars")},
    ("EnergyMeter", "peakcurrent"): _for_each_phase,
    ("Fault", "bus2"): lambda fault, _: fault.bus2 or grounded(fault.bus_specs()[0], 3),
    ("InvControl", "pvsystemlist"): lambda control, _: control.get_derlist(),
    ("Monitor", "basefreq"): lambda monitor, hertz: (
        hertz if "basefreq" in monitor.assigned else 60.0
    ),
    **{
        (kind, "conductor_list"): lambda _, wires: full_names(wires)
        for kind in ("Line", "LineGeometry")
    },
    ("IndMach012", "pf"): lambda machine, _: None,
    **{("SwtControl", each): lambda control, _: control.action for each in ("normal", "state")},
    **{
        (kind, each): _breaker_state
        for kind in ("Relay", "Recloser")
        for each in ("action", "state")
    },
    ("Storage", "pct_idlingkvar"): lambda storage, _: None,
    ("XfmrCode", "rdcohms"): lambda code, ohms: (
        _CODE_DC_OHMS if code.dc_ohms[code.wdg - 1] is None else ohms
    ),
}
