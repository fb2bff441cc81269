"""What the benchmarks share: the test feeders, their load shapes, timing and tables."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FEEDERS = {
    "IEEE 123": "123Bus/IEEE123Master.dss",
    "European LV": "LVTestCase/Master.dss",
    "8500-node": "8500-Node/Master.dss",
}


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def copy_feeders(scratch: Path) -> dict[str, Path]:
    """The master script of each feeder, in a writable copy, since scripts write reports."""
    corpus = os.environ.get("DSSFLOW_CORPUS")
    if not corpus:
        sys.exit("set DSSFLOW_CORPUS to a clone of dss-extensions/electricdss-tst")
    source, copy = Path(corpus, "Version8/Distrib/IEEETestCases"), scratch / "IEEETestCases"
    shutil.copytree(source, copy, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(copy):
        os.chmod(folder, 0o755)
    return {name: copy / script for name, script in FEEDERS.items()}


def load_scale(steps: int, loads: int, seed: int = 0) -> np.ndarray:
    """[hour, load]: a daily swing from 0.3 to 0.9, and 5% of noise on each load."""
    swing = 0.6 - 0.3 * np.cos(2.0 * np.pi * np.arange(1, steps + 1) / 24.0)
    return swing[:, None] * (1.0 + 0.05 * np.random.default_rng(seed).normal(size=(steps, loads)))


def shape_script(folder: Path, loads: Sequence[str], scale: np.ndarray) -> str:
    """Script text that gives each load its column of `scale` as a yearly shape."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = []
    for number, (load, column) in enumerate(zip(loads, scale.T, strict=True)):
        file = folder / f"{number}.dbl"
        column.tofile(file)
        lines += [
            f'New LoadShape.own{number} npts={len(column)} interval=1 dblfile="{file}"',
            f"Edit Load.{load} yearly=own{number} status=variable",
        ]
    return "\n".join(lines)


def opendss() -> Any:
    """A fresh OpenDSS engine."""
    import opendssdirect

    opendssdirect.dss.Basic.AllowChangeDir(False)
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowEditor(False)
    return engine


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_python(*arguments: object, env: Mapping[str, str] | None = None) -> Usage:
    """Run a fresh interpreter; report its wall time, its peak resident memory and its output."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, env={**os.environ, **(env or {})}
    )
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    elapsed, peak = map(float, figures.split())
    return Usage(elapsed, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), output)


# A child inherits its parent's peak memory, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(f"\\n{time.perf_counter() - start}", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        names = [line for line in listing.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(": ")[2] if names else processor
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)
