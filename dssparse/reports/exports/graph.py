"""Exports of what CalcIncMatrix, CalcIncMatrix_O and CalcLaplacian worked out."""

from __future__ import annotations

from dssflow.dssparse.reports.layout import inert
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.solver.analysis.incidence import Entries, Incidence

from .rows import lines


def _incidence(request: Request) -> Incidence:
    if request.state.incidence is None:
        raise NothingToReportError("put CalcIncMatrix or CalcIncMatrix_O before it")
    return request.state.incidence


def _triplets(entries: Entries) -> str:
    return lines("Row,Col,Value", [",".join(map(str, entry)) for entry in entries])


@report("Export", "IncMatrix")
def incidence_entries(request: Request) -> None:
    """The entries of the incidence matrix."""
    request.write("Inc_Matrix.csv", _triplets(_incidence(request).entries), 0)


@report("Export", "IncMatrixRows")
def incidence_rows(request: Request) -> None:
    """The branch of each row of the incidence matrix."""
    request.write(
        "Inc_Matrix_Rows.csv", lines("Branch", map(inert, _incidence(request).branches)), 0
    )


@report("Export", "IncMatrixCols")
def incidence_columns(request: Request) -> None:
    """The bus of each column of the incidence matrix."""
    request.write("Inc_Matrix_Cols.csv", lines("Bus", map(inert, _incidence(request).buses)), 0)


@report("Export", "BusLevels")
def bus_levels(request: Request) -> None:
    """How far each bus is from the longest path through the feeder."""
    incidence = _incidence(request)
    if not incidence.levels:
        raise NothingToReportError("put CalcIncMatrix_O before it")
    rows = [
        f"{inert(bus)},{level}"
        for bus, level in zip(incidence.buses, incidence.levels, strict=True)
    ]
    request.write("Bus_Levels.csv", lines("Levels of the buses", "Bus Name,Bus Level", rows), 0)


@report("Export", "Laplacian")
def laplacian_entries(request: Request) -> None:
    """The entries of the Laplacian."""
    if request.state.laplacian is None:
        raise NothingToReportError("put CalcLaplacian before it")
    request.write("Laplacian.csv", _triplets(request.state.laplacian), 0)
