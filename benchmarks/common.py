"""What the benchmarks share: the test feeders, their load shapes, OpenDSS and tables."""

from __future__ import annotations

import os
import platform
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FEEDERS = {
    "IEEE 13": "IEEETestCases/13Bus/IEEE13Nodeckt.dss",
    "IEEE 123": "IEEETestCases/123Bus/IEEE123Master.dss",
    "European LV": "IEEETestCases/LVTestCase/Master.dss",
    "8500-node": "IEEETestCases/8500-Node/Master.dss",
    "StoCtrl_SeasonTarget": "Examples/StoCtrl_SeasonTarget/Run_example.dss",
}
PATIENCE = "Set MaxIterations=200 MaxControlIter=200"
TOLERANCE = 1e-8


class Plan(NamedTuple):
    """What the command line asked for."""

    scripts: dict[str, Path]  # those chosen, by their feeder's name
    scratch: Path
    repeats: int
    is_quick: bool

    def size(self, full: int, least: int = 2) -> int:
        return max(full // 8, least) if self.is_quick else full


def copy_feeders(scratch: Path) -> dict[str, Path]:
    """The master script of each feeder, in a writable copy, since scripts write reports."""
    corpus = os.environ.get("DSSFLOW_CORPUS")
    if not corpus:
        sys.exit("set DSSFLOW_CORPUS to a clone of dss-extensions/electricdss-tst")
    source, copy = Path(corpus, "Version8/Distrib"), scratch / "Distrib"
    for part in ("IEEETestCases", "Examples/StoCtrl_SeasonTarget"):
        shutil.copytree(source / part, copy / part, copy_function=shutil.copyfile)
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


def voltages(engine: Any) -> np.ndarray:
    return np.array(engine.Circuit.AllBusVolts()).view(complex)


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        names = [line for line in listing.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(": ")[2] if names else processor
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def duration(seconds: float) -> str:
    rounded = float(f"{seconds:.3g}")
    unit, size = ("s", 1.0) if rounded >= 1 else ("ms", 1e-3) if rounded >= 1e-3 else ("µs", 1e-6)
    return f"{rounded / size:g} {unit}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)
