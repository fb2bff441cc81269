"""What the subcommands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dssflow.circuit import Circuit
from dssflow.cli.records import keeping_records
from dssflow.model.options import TIME_SERIES_MODES
from dssflow.solution import Solution
from dssflow.solver.diagnosis import why_not_converged
from dssflow.solver.solve import solve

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


def final_solution(circuit: Circuit) -> Solution:
    """The solution that the script left. It is solved here if it left none, or edited it since."""
    with circuit._acting() as interpreter:
        simulation, model = interpreter.simulation, interpreter.model
        is_current = simulation.solved_revision == model.revision
        if model.options.mode in TIME_SERIES_MODES and not is_current and not model.options.hours:
            with keeping_records(interpreter):
                solve(simulation)
        elif not is_current:
            return circuit.solve()
        if not simulation.converged:
            raise why_not_converged(simulation)
        return Solution(simulation)
