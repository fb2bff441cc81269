"""The export of a study of geomagnetically induced currents."""

from __future__ import annotations

from dssflow.dssparse.reports.layout import csv_text
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.gic.gictransformer import GICTransformer


@report("Export", "GICMvars")
def gic_mvars(request: Request) -> None:
    """The direct current in each GICTransformer, and the Mvar that it then draws."""
    frame, rows = request.operating_point().frame, []
    for unit in request.model.named(GICTransformer).values():
        amps = float(abs(frame.element_currents(unit)[-1, : unit.phases].mean()))
        rows.append([unit.bus_specs()[0], unit.mvar(amps), amps])
    request.write("EXP_GIC_Mvar.csv", csv_text("Bus, Mvar, GIC Amps per phase", rows, digits=8), 0)
