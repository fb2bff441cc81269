"""Plot Profile: voltage against distance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.reports.spans import Spans, bus_distances
from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.units import METRES, SQRT3
from dssflow.solver.analysis.operating_point import ENERGISED_PU, OperatingPoint, ratio
from dssflow.solver.ybus.numbering import GROUND

from .arguments import PlotArguments
from .canvas import ALARM, COLOURS, GREY, Canvas

_CHOICES = ("default", "all", "primary", "ll3ph", "llall", "llprimary", "1", "2", "3")
PRIMARY_VOLTS = 1000.0


class Curve(NamedTuple):
    name: str
    colour: str
    ends: Reals  # [line, end, km or pu]
    buses: Indices  # [line, end]


@report("Plot", "Profile")
def profile(request: Request) -> None:
    """Voltage against distance. Takes Phases and ProfileScale."""
    arguments = PlotArguments(request)
    choice, point = phase_choice(arguments.word("phases")), request.operating_point()
    is_between_lines = choice.startswith("ll")
    curves, origin = profile_curves(request, point, choice)
    if not curves:
        raise NothingToReportError("no energised branch has these phases and a voltage base")

    in_volts = arguments.word("profilescale").startswith("1")
    per_km, scale = (METRES["km"] / METRES["kft"], 120.0) if in_volts else (1.0, 1.0)
    canvas = Canvas(f"{request.model.name}: voltage profile")
    canvas.label(
        f"Distance from the {origin} ({'kft' if in_volts else 'km'})",
        f"Voltage, line to {'line' if is_between_lines else 'ground'} "
        f"({'V on a 120 V base' if in_volts else 'pu'})",
    )
    for curve in curves:
        style = {"linewidth": 0.5, "zorder": 1} if curve.colour == GREY else {"linewidth": 1.3}
        canvas.segments(curve.ends * (per_km, scale), color=curve.colour, **style)
        canvas.key(curve.name, color=curve.colour)
    _mark_limits(canvas, point, scale)
    arguments.save(canvas, "Profile", "" if choice == "default" else choice)


def profile_curves(request: Request, point: OperatingPoint, choice: str) -> tuple[list[Curve], str]:
    """A curve for each phase and one for the secondaries, and from what their distances count."""
    spans, is_between_lines = Spans(point.terminals), choice.startswith("ll")
    km, origin = bus_distances(request, point, spans)
    pu = _phase_pu(point, is_between_lines)
    # [span, conductor, end]
    phases = _phases(point, spans, is_between_lines)
    buses = np.broadcast_to(spans.buses[:, None, :], phases.shape)
    ends = np.stack([km[buses], np.where(phases >= 0, pu[buses, phases], np.nan)], axis=-1)
    is_known = np.asarray(~np.isnan(ends).any(axis=(2, 3)))
    drawn = _drawn(point, spans, choice, is_known, phases[:, :, 0])
    # Below a service transformer, a node's number no longer says which phase feeds it.
    is_secondary = ~_is_primary(point, spans.buses)
    is_secondary &= drawn[~is_secondary].any()
    groups = []
    for phase in range(3):
        name = f"s {phase + 1}-{(phase + 1) % 3 + 1}" if is_between_lines else f" {phase + 1}"
        rows = drawn & ~is_secondary[:, None] & (phases[:, :, 0] == phase)
        groups.append((f"Phase{name}", COLOURS[phase], rows))
    groups.append(("Below 1 kV", GREY, drawn & is_secondary[:, None]))
    curves = [Curve(name, colour, ends[rows], buses[rows]) for name, colour, rows in groups]
    return [curve for curve in curves if len(curve.ends)], origin


def phase_choice(word: str) -> str:
    for choice in _CHOICES:
        if choice.startswith(word.lower()):
            return choice
    raise NothingToReportError(f"Phases is one of {', '.join(_CHOICES)}")


def _phase_pu(point: OperatingPoint, is_between_lines: bool) -> Reals:
    """[bus, 3], with NaN where there is no such voltage, no base or no supply."""
    present, bases = point.phase_nodes != GROUND, point.bus_bases[:, None]
    if is_between_lines:
        present &= np.roll(present, -1, axis=1)
        pu = ratio(np.abs(point.line_voltages), bases * SQRT3)
    else:
        pu = ratio(np.abs(point.voltages[point.phase_nodes]), bases)
    return np.where(present & (pu > ENERGISED_PU), pu, np.nan)


def _phases(point: OperatingPoint, spans: Spans, is_between_lines: bool) -> Indices:
    """[span, conductor, end]: the phase, or pair of phases, from 0; -1 for none."""
    if is_between_lines:
        return np.broadcast_to(np.arange(3)[:, None], (len(spans.buses), 3, 2))
    nodes = point.terminals.three_phases(point.numbering.conductor_number)[spans.terminals]
    return np.where(nodes <= 3, nodes - 1, -1).transpose(0, 2, 1)


def _is_primary(point: OperatingPoint, buses: Indices) -> Flags:
    return np.asarray((point.bus_bases[buses] > PRIMARY_VOLTS).all(axis=1))


def _drawn(
    point: OperatingPoint, spans: Spans, choice: str, is_known: Flags, phases: Indices
) -> Flags:
    """[span, conductor]. A choice that would leave nothing is widened, for low-voltage networks."""
    drawn = is_known & spans.is_closed[:, None]
    if choice.isdigit():
        drawn &= phases == int(choice) - 1
    narrowings = [] if choice.endswith("all") else [_is_primary(point, spans.buses)]
    if choice in ("default", "ll3ph"):
        narrowings.append((point.phase_nodes[spans.buses] != GROUND).all(axis=(1, 2)))
    for kept in narrowings:
        if (drawn & (kept & (spans.km > 0))[:, None]).any():
            drawn &= kept[:, None]
    return np.asarray(drawn)


def _mark_limits(canvas: Canvas, point: OperatingPoint, scale: float) -> None:
    """The normal limits, and each emergency limit that the voltages come near."""
    low, high = np.array(canvas.axes.get_ylim()) / scale
    near = [limit for limit in point.emergency_band if low - 0.01 < limit < high + 0.01]
    for name, limits, dashes in (("Normal", point.normal_band, "--"), ("Emergency", near, ":")):
        for limit in limits:
            canvas.axes.axhline(limit * scale, color=ALARM, linestyle=dashes, linewidth=1.0)
        if limits:
            canvas.key(f"{name} limits", color=ALARM, linestyle=dashes, linewidth=1.0)
    shown = [low, high, *point.normal_band, *near]
    canvas.axes.set_ylim((min(shown) - 0.005) * scale, (max(shown) + 0.005) * scale)
