"""dssflow run: run a script and print a summary."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from dssflow.circuit import Circuit
from dssflow.script_end import final_solution
from dssflow.solution import Solution

from . import FAILED, FINE
from .common import Commands, add_script_arguments, run_script

# Below this a node is a neutral or is switched off, and is not the feeder's lowest voltage.
_ENERGISED_PU = 0.1


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("run", help="run a script, solve if it has not, print a summary")
    add_script_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    circuit, answers = run_script(options)
    summary = summarise(circuit, final_solution(circuit))
    if options.json:
        print(json.dumps(summary | {"output": answers}, indent=2))
    else:
        print(*answers, _as_text(summary), sep="\n")
    return FAILED if summary["failed_hours"] else FINE


def summarise(circuit: Circuit, solution: Solution) -> dict[str, Any]:
    nodes, pu = solution.nodes, solution.pu
    is_phase = np.array([int(node.rpartition(".")[2]) <= 3 for node in nodes])
    energised = np.flatnonzero(is_phase & (pu > _ENERGISED_PU))
    extremes: dict[str, Any] = {"lowest_voltage": None, "highest_voltage": None}
    if len(energised):
        for key, place in zip(
            extremes, (pu[energised].argmin(), pu[energised].argmax()), strict=True
        ):
            extremes[key] = {"node": nodes[energised[place]], "pu": float(pu[energised[place]])}
    source, losses = solution.source_power, solution.losses
    return {
        "circuit": circuit.name,
        "converged": solution.converged,
        "failed_hours": circuit._interpreter.simulation.records.failed_hours,
        "iterations": solution.iterations,
        "control_iterations": solution.control_iterations,
        "nodes": len(nodes),
        "dead_nodes": int((is_phase & (np.abs(solution.voltages) < 1e-6)).sum()),
        **extremes,
        "source_kw": source.real,
        "source_kvar": source.imag,
        "loss_kw": losses.real,
        "loss_kvar": losses.imag,
        "taps": solution.taps,
        "files": [str(path) for path in circuit.files_written],
        "warnings": [str(warning) for warning in circuit.warnings],
    }


def _as_text(summary: dict[str, Any]) -> str:
    state = "converged" if summary["converged"] else "did not settle"
    rows = [
        ("Circuit", f"{summary['circuit']}, {summary['nodes']} nodes"),
        ("Solution", f"{state} in {summary['iterations']} iterations"),
    ]
    for label, key in (
        ("Lowest voltage", "lowest_voltage"),
        ("Highest voltage", "highest_voltage"),
    ):
        found = summary[key]
        unknown = "unknown: no energised bus has a base (Set VoltageBases, CalcVoltageBases)"
        rows.append((label, f"{found['pu']:.4f} pu at {found['node']}" if found else unknown))
    if summary["failed_hours"]:
        rows.append(("Failed steps", f"{len(summary['failed_hours']):,}"))
    if summary["dead_nodes"]:
        rows.append(("Without voltage", f"{summary['dead_nodes']} nodes"))
    for label, key in (("Source power", "source"), ("Losses", "loss")):
        rows.append((label, f"{summary[f'{key}_kw']:.2f} kW, {summary[f'{key}_kvar']:.2f} kvar"))
    if summary["taps"]:
        rows.append(
            ("Taps", ", ".join(f"{name} {tap:+d}" for name, tap in summary["taps"].items()))
        )
    rows += [("Wrote", path) for path in summary["files"]]
    return "\n".join(f"{label:<16} {value}" for label, value in rows)
