"""dssflow compare: a script's voltages against those that OpenDSS exported."""

from __future__ import annotations

import argparse
import os

from dssflow.compare.scratch import FILE_TOLERANCE, compare_with_file, scratch_circuit
from dssflow.dssparse.inputs.dry_run import DryWorkspace

from . import FAILED, FINE
from .common import Commands


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("compare", help="compare with OpenDSS's Export Voltages file")
    parser.add_argument("script", metavar="SCRIPT", help="an OpenDSS script")
    parser.add_argument("voltages", metavar="VOLTAGES.csv", help="what Export Voltages wrote")
    parser.add_argument(
        "--tolerance",
        metavar="PU",
        type=float,
        default=FILE_TOLERANCE,
        help="largest difference allowed, beyond the file's rounding; default: %(default)g",
    )
    parser.add_argument(
        "--plot", metavar="FILE", type=os.path.abspath, help="draw the errors, as .png or .svg"
    )
    parser.add_argument(
        "--confine", metavar="DIR", help="read and write nothing outside this folder"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    circuit = scratch_circuit(options.confine)
    comparison = compare_with_file(circuit, options.script, options.voltages, options.tolerance)
    print(comparison.report())
    if options.plot:
        workspace = circuit._interpreter.workspace
        assert isinstance(workspace, DryWorkspace)
        workspace.start_writing()
        comparison.plot(circuit.name).save(workspace, options.plot)
    return FINE if comparison.matches else FAILED
