"""What the subcommands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dssflow.circuit import Circuit
from dssflow.script_end import keeping_records

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any


def add_script_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", help="an OpenDSS script")
    parser.add_argument(
        "--out", metavar="DIR", help="where reports go; by default, beside the script"
    )
    parser.add_argument(
        "--confine", metavar="DIR", help="read and write nothing outside this folder"
    )


def run_script(options: argparse.Namespace) -> tuple[Circuit, list[str]]:
    """The circuit, and what commands such as `?` answered."""
    circuit = Circuit(out=options.out, confine=options.confine)
    with circuit._acting() as interpreter:
        with keeping_records(interpreter):
            interpreter.run_file(Path(options.script).absolute())
        return circuit, list(interpreter.output)
