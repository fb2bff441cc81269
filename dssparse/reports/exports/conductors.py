"""Exports that list one quantity for every conductor, an element to a row."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dssflow.dssparse.reports.layout import quoted
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.arrays import Phasors
from dssflow.model.power.vsource import Vsource
from dssflow.solver.analysis.operating_point import OperatingPoint

from .rows import lines, listed, parts, polar, repeated


@report("Export", "ElemPowers")
def powers(request: Request) -> None:
    """kW and kvar into each conductor."""
    point = request.operating_point()
    values = parts(_behind_sources(point) * point.amps.conj() / 1000.0)
    request.write("EXP_ElemPowers.csv", _text(point, "P_1, Q_1", ", %10.6g", values), 0)


def _behind_sources(point: OperatingPoint) -> Phasors:
    """In this report OpenDSS gives a Vsource the voltage behind its own impedance."""
    volts = point.volts.copy()
    for group in point.frame.groups:
        if isinstance(group.elements[0], Vsource):
            for conductors, y in zip(group.conductors, group.total, strict=True):
                near, far = np.split(conductors, 2)
                drop = np.linalg.pinv(y[: len(near), : len(near)]) @ point.amps[near]
                volts[near], volts[far] = volts[near] - volts[far] - drop, 0.0
    return volts


@report("Export", "ElemCurrents")
def currents(request: Request) -> None:
    """Amperes and angle of each conductor."""
    point = request.operating_point()
    text = _text(point, "I_1, Ang_1", ", %10.6g, %8.2f", polar(point.amps))
    request.write("EXP_ElemCurrents.csv", text, 0)


@report("Export", "ElemVoltages")
def voltages(request: Request) -> None:
    """Volts and angle of each conductor."""
    point = request.operating_point()
    text = _text(point, "V_1, Ang_1", ", %10.6g, %8.2f", polar(point.volts))
    request.write("EXP_ElemVoltages.csv", text, 0)


@report("Export", "NodeOrder")
def node_order(request: Request) -> None:
    """The node number of each conductor."""
    point = request.operating_point()
    text = _text(point, "Node-1, Node-2, Node-3", ", %d", point.numbering.conductor_number)
    request.write("EXP_NodeOrder.csv", text, 0)


def _text(point: OperatingPoint, columns: str, pattern: str, values: NDArray[Any]) -> str:
    rows = [
        f"{quoted(element.full_name)}, {len(element.bus_specs())}, {element.conductors()}"
        + repeated(pattern, values[point.numbering.spans[element]])
        for element in listed(point, "sources branches faults devices")
    ]
    return lines(f"Element, Nterminals, Nconductors, {columns}, ...", rows)
