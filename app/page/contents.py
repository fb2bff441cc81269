"""Gather what the page says of a circuit, and write it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dssflow.circuit import Circuit
from dssflow.dssparse.inputs.dry_run import DryWorkspace
from dssflow.dssparse.inputs.files import StrPath
from dssflow.dssparse.reports.plots.layer import Layer
from dssflow.dssparse.reports.request import Request
from dssflow.solution import Solution
from dssflow.solver.diagnosis.findings import Finding
from dssflow.solver.diagnosis.review import review_of
from dssflow.summary import labelled, series_review, summarise

from . import charts
from .document import Data, document
from .excerpts import Excerpts
from .feeder import Feeder
from .layers import flow_layers, study_layers
from .tables import findings_table, table, violations_table


def write_page(
    circuit: Circuit,
    solution: Solution | None,
    script: StrPath,
    file: StrPath,
    layers: Sequence[Layer] = (),
    findings: Sequence[Finding] | None = None,
) -> Path:
    """The map opens on the first of `layers`, or else on a study that the script ran.

    Without a solution the page has a plain map, and the findings say why.
    """
    state = circuit._interpreter
    numbering = solution._frame.numbering if solution else state.simulation.network.numbering
    excerpts = Excerpts(state.model, Path(script).absolute())
    feeder = Feeder(state.model, numbering)
    findings = circuit.check() if findings is None else findings
    with np.errstate(all="ignore"):
        data = {
            "script": Path(script).name,
            "summary": [("Circuit", circuit.name), ("Solution", "none; the findings say why")],
            "feeder": feeder.data(excerpts),
            "findings": findings_table(findings, circuit.warnings, excerpts),
        }
        if solution:
            data |= _results(circuit, solution, feeder, excerpts, layers)
    if isinstance(state.workspace, DryWorkspace):
        state.workspace.start_writing()
    text = document(circuit.name, data | {"files": excerpts.data()})
    return state.workspace.write_text(file, text)


def _results(
    circuit: Circuit, solution: Solution, feeder: Feeder, excerpts: Excerpts, asked: Sequence[Layer]
) -> Data:
    state, point = circuit._interpreter, solution._point
    last, series, band = review_of(solution._frame), series_review(circuit), point.normal_band
    layers = [*asked, *study_layers(state.simulation), *flow_layers(last, series, band)]
    return {
        # The script's own files were only held in memory, and its errors are among the findings.
        "summary": list(labelled(summarise(circuit, solution) | {"files": [], "errors": []})),
        "when": " at the last step" if series else "",
        "readings": feeder.readings(point),
        "layers": [feeder.layer(layer) for layer in layers],
        "tables": [
            *(table(each.title, each.table, each.note) for each in layers if each.table),
            violations_table(series or last, excerpts, is_series=bool(series)),
        ],
        "profile": charts.profile(Request(state, "Plot", []), point),
        "series": charts.course(series, band) if series and len(series.course().hours) else None,
        "monitors": charts.monitors(state.model),
    }
