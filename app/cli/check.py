"""dssflow check: say why a script would not solve, and what looks wrong."""

from __future__ import annotations

import argparse
import json
from collections import Counter
from pathlib import Path

from dssflow.model.core.errors import ConvergenceError, ModelError, SingularError
from dssflow.solver.diagnosis.check import as_finding
from dssflow.solver.diagnosis.findings import Finding

from . import FAILED, FINE
from .common import UNUSED_OUT, Commands, add_script_arguments, dry_circuit

_MOST_OF_A_KIND = 10


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("check", help="why it would not solve, and what looks wrong")
    add_script_arguments(parser, UNUSED_OUT)
    parser.add_argument("--json", action="store_true", help="print every finding as JSON")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    findings, is_whole = _findings(options)
    if options.json:
        keys = ("kind", "element", "message", "fix", "file", "line")
        rows = [{key: getattr(finding, key) for key in keys} for finding in findings]
        print(json.dumps({"findings": rows, "ran_to_the_end": is_whole}, indent=2))
    else:
        print_findings(findings, is_whole=is_whole)
    return FAILED if findings else FINE


def _findings(options: argparse.Namespace) -> tuple[list[Finding], bool]:
    """A script that fails at a Solve is checked as it stood there."""
    circuit, _ = dry_circuit(options)
    try:
        with circuit._acting() as interpreter:
            interpreter.run_file(Path(options.script).absolute())
    except (ConvergenceError, SingularError) as error:
        kind = "singular" if isinstance(error, SingularError) else "convergence"
        return circuit.check() or [as_finding(kind, error)], False
    except ModelError as error:
        findings = circuit.check() if circuit.name else []
        if all(finding.message != error.message for finding in findings):
            raise
        return findings, False
    return circuit.check(), True


def print_findings(findings: list[Finding], *, is_whole: bool = True) -> None:
    counts = Counter[str]()
    for finding in findings:
        counts[finding.kind] += 1
        if counts[finding.kind] <= _MOST_OF_A_KIND:
            print(finding, end="\n\n")
    if max(counts.values(), default=0) > _MOST_OF_A_KIND:
        print(f"The first {_MOST_OF_A_KIND} of each kind are shown; --json lists all.")
    if not is_whole:
        print("The script stopped where it could not be solved; the rest was not read.")
    tally = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    print(f"Findings: {tally}" if findings else "No problems found.")
