"""Reports of the voltages at and across each element, and of its state variables."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.element import Connected
from dssflow.model.core.names import capitals
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.operating_point import OperatingPoint, ratio
from dssflow.solver.analysis.roles import buses_of, is_pc
from dssflow.solver.analysis.variables import state_variables
from dssflow.solver.studies.metering import present_frame
from dssflow.solver.ybus.numbering import GROUND

from .exports.rows import lines, listed, polar
from .layout import Row, aligned, csv_cell
from .pages import write_page
from .registry import report
from .request import Request


@report("Export", "VoltagesElements")
def terminal_voltages(request: Request) -> None:
    """kV, angle and per unit of each conductor, terminal by terminal."""
    point = request.operating_point()
    everything = [each for each in request.model.circuit_elements if isinstance(each, Connected)]
    width = max(each.conductors() for each in everything)
    header = "Element,NumTerminals"
    for terminal in range(1, max(len(each.bus_specs()) for each in everything) + 1):
        header += f", Terminal{terminal},NumConductors,NPhases,Bus, BasekV" + "".join(
            f", {name}{terminal}_{conductor}"
            for conductor in range(1, width + 1)
            for name in ("Node", "Magnitude", "Angle", "pu")
        )
    bases = np.append(point.base_volts, 0.0)[point.numbering.conductor_node]
    volts, degrees = polar(point.volts).T
    values = np.column_stack([volts / 1000.0, degrees, ratio(volts, bases)]).tolist()
    rows = []
    for element in listed(point, "sources branches devices"):
        first, count = point.numbering.spans[element].start, element.conductors()
        row = f"{csv_cell(element.full_name)},{len(element.bus_specs())}"
        for terminal, bus in enumerate(buses_of(element)):
            start = terminal * count
            row += f",{terminal + 1},{count},{element.phases},{csv_cell(capitals(bus))},"
            if point.numbering.conductor_node[first + start] != GROUND:
                row += f"{bases[first + start] * SQRT3 / 1000.0:6.3f}"
            for place in range(start, start + count):
                kv, angle, pu = values[first + place]
                row += f", {place + 1}, {kv:10.6g}, {angle:z6.3f}, {pu:9.5g}"
            row += ", 0, 0, 0, 0" * (width - count)
        rows.append(row)
    request.write("EXP_VOLTAGES_ELEM.csv", lines(header, rows), 0)


@report("Show", "DeltaV")
def voltages_across(request: Request) -> None:
    """The voltage between the two ends of each conductor of the elements with two terminals."""
    point = request.operating_point()
    elements = listed(point, "sources branches devices")
    rows = [row for each in elements if len(each.bus_specs()) == 2 for row in _drops(point, each)]
    columns = {
        "Element": "",
        "Conductor": "d",
        "Volts": ".5g",
        "% of base": ".5g",
        "Degrees": ".1f",
    }
    write_page(request, "DeltaV.txt", "voltages across elements", aligned(columns, rows))


def _drops(point: OperatingPoint, element: Connected) -> list[Row]:
    """A conductor with an end on ground is left out. Between two bases there is no percentage."""
    rows: list[Row] = []
    for number, (near, far) in enumerate(point.numbering.nodes_of(element).reshape(2, -1).T, 1):
        if GROUND not in (near, far):
            volts, degrees = polar(point.voltages[near] - point.voltages[far]).tolist()
            base = point.base_volts[near]
            percent = float(100.0 * volts / base) if 0 < base == point.base_volts[far] else None
            rows.append([element.full_name, number, volts, percent, degrees])
    return rows


@report("Show", "Variables")
def variables(request: Request) -> None:
    """The state variables of every element that has some."""
    request.operating_point()
    network, frame = request.simulation.network, present_frame(request.simulation)
    tables = [
        aligned({element.full_name: "", "Value": ".6g"}, values).rstrip()
        for element in filter(is_pc, request.model.circuit_elements)
        if (values := state_variables(network, frame, element))
    ]
    write_page(request, "Variables.txt", "state variables", *tables or ["None."])
