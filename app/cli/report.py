"""dssflow report: run a script and write one HTML page about its circuit."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from dssflow.model.core.errors import ConvergenceError, SingularError
from dssflow.script_end import final_solution
from dssflow.solver.diagnosis.check import as_finding
from dssflow.solver.studies.harmonics import as_load_flow

from . import FAILED, FINE
from .common import UNUSED_OUT, Commands, add_script_arguments, dry_circuit


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("report", help="write a page with a map, violations and charts")
    add_script_arguments(parser, UNUSED_OUT)
    parser.add_argument(
        "-o", "--output", metavar="FILE.html", type=os.path.abspath, required=True, help="the page"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from dssflow.page.contents import write_page
    from dssflow.page.document import plotting_library

    plotting_library()  # if it is missing, say so before a long run
    circuit, _ = dry_circuit(options)
    try:
        with circuit._acting() as interpreter:
            interpreter.review_series()
            interpreter.run_file(Path(options.script).absolute())
        with as_load_flow(interpreter.simulation):
            solution = final_solution(circuit)
    except (ConvergenceError, SingularError) as error:
        kind = "singular" if isinstance(error, SingularError) else "convergence"
        findings = circuit.check()
        if all(finding.kind != kind for finding in findings):
            findings.insert(0, as_finding(kind, error))
        print(write_page(circuit, None, options.script, options.output, findings=findings))
        raise
    with as_load_flow(interpreter.simulation):
        print(write_page(circuit, solution, options.script, options.output))
    return FAILED if interpreter.simulation.records.failed_hours else FINE
