"""Export Profile: the lines of a voltage profile, for another program to draw."""

from __future__ import annotations

from dssflow.dssparse.reports.layout import csv_cell
from dssflow.dssparse.reports.plots.profile import PRIMARY_VOLTS, phase_choice
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.reports.zones import zone_distances
from dssflow.model.core.names import capitals
from dssflow.model.lines.line import Line
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.studies.metering import zones
from dssflow.solver.ybus.numbering import GROUND

from .rows import lines

_HEADER = (
    "Name, Distance1, puV1, Distance2, puV2, Color, Thickness, Linetype, Markcenter, Centercode, "
    "NodeCode, NodeWidth,Title={} Voltage Profile, Distance in km"
)


@report("Export", "Profile")
def profile(request: Request) -> None:
    """Distance and voltage at both ends of each metered line. Takes the Phases of Plot Profile."""
    point, options = request.operating_point(), request.model.options
    choice, km = phase_choice(request.word(0)), zone_distances(request)
    terminals, rows = point.terminals, []
    metered = (
        each.element for zone in zones(request.simulation).values() for each in zone.branches
    )
    for line in (each for each in metered if isinstance(each, Line) and each in terminals.row):
        buses = terminals.bus[terminals.of(line)]
        base = point.bus_bases[buses[0]]
        if (
            not point.bus_bases[buses].all()
            or (choice in ("default", "ll3ph") and line.phases < 3)
            or (choice in ("default", "primary", "llprimary") and base <= PRIMARY_VOLTS)
        ):
            continue
        for phase in [int(choice) - 1] if choice.isdigit() else range(3):
            pu = [_pu(point, bus, phase, choice.startswith("ll")) for bus in buses]
            if None not in pu:
                near, far = (km.get(point.numbering.buses[bus], 0.0) for bus in buses)
                rows.append(
                    f"{csv_cell(capitals(line.name))}, {near:.6g}, {pu[0]:.6g}, {far:.6g}, "
                    f"{pu[1]:.6g},{phase + 1}, 2, {2 * (base < PRIMARY_VOLTS)}, 0, 0, "
                    f"{options.markercode}, {options.nodewidth}"
                )
    header = _HEADER.format("L-L" if choice.startswith("ll") else "L-N")
    request.write("EXP_Profile.csv", lines(header, rows), 1)


def _pu(point: OperatingPoint, bus: int, phase: int, is_between_lines: bool) -> float | None:
    node, following = point.phase_nodes[bus, [phase, (phase + 1) % 3]]
    if node == GROUND or (is_between_lines and following == GROUND):
        return None
    # OpenDSS rounds the square root of three.
    volts = point.line_voltages[bus, phase] / 1.732 if is_between_lines else point.voltages[node]
    return float(abs(volts) / point.bus_bases[bus])
