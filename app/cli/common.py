"""What the subcommands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dssflow.circuit import Circuit
from dssflow.dssparse.inputs.dry_run import DryWorkspace
from dssflow.script_end import keeping_records

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any

UNUSED_OUT = "as for run, but the script's reports are not written"


def add_script_arguments(
    parser: argparse.ArgumentParser, out: str = "where reports go; by default, beside the script"
) -> None:
    """`out` is the help of --out."""
    parser.add_argument("script", metavar="SCRIPT", help="an OpenDSS script")
    parser.add_argument("--out", metavar="DIR", help=out)
    parser.add_argument(
        "--confine", metavar="DIR", help="read and write nothing outside this folder"
    )
    parser.add_argument(
        "--keep-going", action="store_true", help="report each bad statement, and go on"
    )


def dry_circuit(options: argparse.Namespace) -> tuple[Circuit, DryWorkspace]:
    """An empty circuit whose scripts write nothing, and its workspace."""
    circuit = Circuit(keep_going=options.keep_going)
    workspace = DryWorkspace(options.out, options.confine)
    circuit._interpreter.workspace = workspace
    return circuit, workspace


def run_script(options: argparse.Namespace) -> tuple[Circuit, list[str]]:
    """The circuit, and what commands such as `?` answered."""
    circuit = Circuit(out=options.out, confine=options.confine, keep_going=options.keep_going)
    with circuit._acting() as interpreter:
        interpreter.review_series()
        with keeping_records(interpreter):
            interpreter.run_file(Path(options.script).absolute())
        return circuit, list(interpreter.output)
