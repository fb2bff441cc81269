"""dssflow run: run a script and print a summary."""

from __future__ import annotations

import argparse
import json

from dssflow.script_end import final_solution
from dssflow.solver.studies.harmonics import as_load_flow
from dssflow.summary import labelled, summarise

from . import FAILED, FINE
from .common import Commands, add_script_arguments, run_script


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("run", help="run a script, solve if it has not, print a summary")
    add_script_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    circuit, answers = run_script(options)
    with as_load_flow(circuit._interpreter.simulation):
        summary = summarise(circuit, final_solution(circuit))
    if options.json:
        print(json.dumps(summary | {"output": answers}, indent=2))
    else:
        print(*answers, *(f"{label:<16} {text}" for label, text in labelled(summary)), sep="\n")
    return FAILED if summary["failed_hours"] else FINE
