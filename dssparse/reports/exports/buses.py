"""Exports with a row for each bus or node."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.layout import csv_cell, quoted
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.names import capitals
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.operating_point import nema_unbalance, ratio

from .rows import lines, parts, polar, repeated


@report("Export", "Voltages")
def voltages(request: Request) -> None:
    """Magnitude, angle and per-unit voltage of each node, a bus to a row."""
    point = request.operating_point()
    numbering = point.numbering
    most = int(np.diff(numbering.bus_start).max())
    values = np.column_stack(
        [numbering.node_number, polar(point.voltages[:-1]), np.nan_to_num(point.pu)]
    )[np.lexsort((numbering.node_number, numbering.node_bus))]
    header = "Bus, BasekV" + "".join(
        f", Node{n}, Magnitude{n}, Angle{n}, pu{n}" for n in range(1, most + 1)
    )
    rows = [
        f"{quoted(capitals(bus))}, {base * SQRT3 / 1000.0:.5g}"
        + repeated(", %d, %10.6g, %6.1f, %9.5g", nodes)
        + ", 0, 0, 0, 0" * (most - len(nodes))
        for bus, base, nodes in zip(
            numbering.buses,
            point.bus_bases,
            np.split(values, numbering.bus_start[1:-1]),
            strict=True,
        )
    ]
    request.write("EXP_VOLTAGES.csv", lines(header, rows), 0)


@report("Export", "SeqVoltages")
def sequence_voltages(request: Request) -> None:
    """Sequence voltages and unbalance of each bus."""
    point = request.operating_point()
    numbering, bases = point.numbering, point.bus_bases
    zero, positive, negative = point.bus_sequences.T
    residual = np.zeros(len(bases), complex)
    np.add.at(residual, numbering.node_bus, point.voltages[:-1])
    values = np.column_stack(
        [
            positive,
            ratio(positive, bases),
            bases * SQRT3 / 1000.0,
            negative,
            100.0 * ratio(negative, positive),
            zero,
            100.0 * ratio(zero, positive),
            np.abs(residual),
            nema_unbalance(point.line_voltages) * (np.diff(numbering.bus_start) >= 3),
        ]
    )
    pattern = ", %10.6g, %9.5g, %8.2f, %10.6g, %8.4g, %10.6g, %8.4g, %10.6g, %8.4g"
    header = "Bus,  V1,  p.u.,Base kV, V2, %V2/V1, V0, %V0/V1, Vresidual, %NEMA"
    rows = [
        quoted(capitals(bus)) + repeated(pattern, row)
        for bus, row in zip(numbering.buses, values, strict=True)
    ]
    request.write("EXP_SEQVOLTAGES.csv", lines(header, rows), 0)


@report("Export", "YVoltages")
def y_voltages(request: Request) -> None:
    """Real and imaginary volts of each node, in the order of YNodeList."""
    point = request.operating_point()
    values = parts(point.voltages[point.numbering.y_order])
    request.write("EXP_YVoltages.csv", repeated("%10.6g, %10.6g\n", values), 0)


@report("Export", "NodeNames")
def node_names(request: Request) -> None:
    """The name of each node."""
    names = request.simulation.network.numbering.names
    request.write("EXP_NodeNames.csv", lines("Node_Name", map(csv_cell, names)), 0)


@report("Export", "BusCoords")
def bus_coordinates(request: Request) -> None:
    """The position of each bus that has one."""
    places = request.model.coordinates
    rows = [
        f"{_bus_name(bus)}, {places[bus][0]:<13.11g}, {places[bus][1]:<13.11g}"
        for bus in request.simulation.network.numbering.buses
        if bus in places
    ]
    request.write("EXP_BUSCOORDS.csv", lines(rows), 0)


def _bus_name(bus: str) -> str:
    return quoted(capitals(bus)) if " " in bus else csv_cell(capitals(bus))
