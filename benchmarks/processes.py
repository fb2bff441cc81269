"""What only a fresh process shows: the time to start, the peak of memory, and their growth."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import dssflow
from common import PATIENCE, Plan, duration, load_scale, print_table, shape_script
from generated_feeders import write_feeder
from timing import load_numba

_MONITORS = 10
_OPENDSS_RUN = """
import sys
from opendssdirect import dss
dss.Text.Commands([f'Redirect "{sys.argv[1]}"', "Solve"])
"""
# Naming `loads` imports numpy and scipy, which no timer below is to count.
_FIRST_SOLVE = """
import time
from dssflow import loads
circuit = loads("New Circuit.lone")
start = time.perf_counter()
circuit.solve()
print(time.perf_counter() - start)
"""
_CHOSEN_NODES = """
import sys, numpy, dssflow
circuit = dssflow.load(sys.argv[1])
circuit.solve_batch(numpy.linspace(0.3, 0.9, int(sys.argv[2]))[:, None], nodes=circuit.nodes[-10:])
"""
_YEARLY = """
import sys, dssflow
series = dssflow.load(sys.argv[1]).solve_series("yearly", steps=int(sys.argv[2]), nodes=[])
assert series.converged.all()
"""
_GROWTH = """
import sys, time, numpy, dssflow
dssflow.loads("New Circuit.lone").solve()
times = [time.perf_counter()]
circuit = dssflow.load(sys.argv[1])
times.append(time.perf_counter())
circuit.solve(1e-8)
times.append(time.perf_counter())
assert circuit.solve_batch(numpy.linspace(0.3, 0.9, 32)[:, None], nodes=["b1"]).converged.all()
times.append(time.perf_counter())
print(*numpy.diff(times))
"""
# A child inherits its parent's peak memory, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(f"\\n{time.perf_counter() - start}", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def run_python(*arguments: object, **env: str) -> Usage:
    """Run a fresh interpreter; report its wall time, its peak resident memory and its output."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, env=os.environ | env
    )
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    elapsed, peak = map(float, figures.split())
    return Usage(elapsed, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), output)


def starting(plan: Plan) -> None:
    rows = []
    for feeder in ("IEEE 123", "European LV", "8500-node"):
        if script := plan.scripts.get(feeder):
            commands = ("-m", "dssflow", "run", script), ("-c", _OPENDSS_RUN, script)
            best = [min(run_python(*each) for _ in range(plan.repeats)) for each in commands]
            rows.append([feeder, *(f"{duration(u.seconds)}, {u.peak_mb:.0f} MB" for u in best)])
    print_table(["Whole process", "`dssflow run`", "Python with OpenDSSDirect.py"], rows)

    def row(title: str, choice: str) -> list[str]:
        cache = str(plan.scratch / "numba")
        usage = run_python("-c", _FIRST_SOLVE, DSSFLOW_NUMBA=choice, NUMBA_CACHE_DIR=cache)
        return [title, duration(float(usage.output)), f"{usage.peak_mb:.0f} MB"]

    rows = [
        row("compiling the machine code, once after installing", "always"),
        row("loading it from the cache, once in a process", "always"),
        row("without numba", "0"),
    ]
    print_table(["First solve of a lone source", "Time", "Peak memory of the process"], rows)


def memory(plan: Plan) -> None:
    if master := plan.scripts.get("8500-node"):
        load_numba()
        rows = (
            [title, f"{run_python('-c', *job, DSSFLOW_NUMBA='always').peak_mb:.0f} MB"]
            for title, job in _memory_jobs(master, plan.size(8760))
        )
        print_table(["8500-node feeder, with numba", "Peak memory of the process"], rows)


def _memory_jobs(master: Path, steps: int) -> Iterator[tuple[str, list[object]]]:
    yield "`from dssflow import load`", ["from dssflow import load"]
    for count in (steps // 10, steps):
        yield f"batch of {count:,} scenarios, 10 nodes", [_CHOSEN_NODES, master, count]

    circuit = dssflow.load(master)
    loads, lines = list(circuit.loads), list(circuit.lines)
    shapes = shape_script(master.parent / "shapes", loads, load_scale(steps, len(loads)))
    year, watched = master.with_name("year.dss"), master.with_name("watched.dss")
    year.write_text(f'Redirect "{master}"\n{shapes}\n{PATIENCE}\nSolve\nSet ControlMode=off\n')
    yield f"yearly run of {steps:,} steps, a shape for each load", [_YEARLY, year, steps]

    monitors = "".join(
        f"New Monitor.m{number} Line.{line} mode={number % 2}\n"
        for number, line in enumerate(lines[:: len(lines) // _MONITORS][:_MONITORS])
    )
    meter = "New EnergyMeter.feeder Line.ln5815900-1"
    watched.write_text(f'Redirect "{year}"\n{monitors}{meter}\nSet ControlMode=static\n')
    for count in (steps // 100, steps // 10):
        title = f"{count:,} of those steps, with controls acting, {_MONITORS} monitors and a meter"
        yield title, [_YEARLY, watched, count]


def growth(plan: Plan) -> None:
    def row(nodes: int) -> list[str]:
        script = write_feeder(plan.scratch / "generated.dss", nodes)
        usage = run_python("-c", _GROWTH, script, DSSFLOW_NUMBA="always")
        times = [float(each) for each in usage.output.split()]
        per_node = f"{duration(sum(times) / nodes)}, {usage.peak_mb * 1e3 / nodes:.1f} kB"
        return [f"{nodes:,}", *map(duration, times), f"{usage.peak_mb:.0f} MB", per_node]

    load_numba()
    sizes = (10_000, 100_000) if plan.is_quick else (10_000, 100_000, 1_000_000)
    header = "Nodes", "Load", "Solve", "Batch of 32", "Peak memory", "In all, a node"
    print_table(header, map(row, sizes))
