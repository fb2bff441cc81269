"""Time a fault study against OpenDSS's, and on feeders of growing size."""

from __future__ import annotations

import argparse
import gc
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import PATIENCE, copy_feeders, duration, opendss, print_table
from generated_feeders import write_feeder
from timing import checked, numba

_STUDY = "Solve Mode=FaultStudy"
_SIZES = (3_000, 30_000, 300_000)


def cpu_seconds(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.process_time()
    work()
    return time.process_time() - start


def study(engine: Any, repeats: int) -> float:
    """The best seconds of the mode, each time from a load flow."""
    times = []
    for _ in range(repeats):
        engine.Text.Commands("Solve Mode=snap")
        times.append(cpu_seconds(lambda: engine.Text.Commands(_STUDY)))
    return min(times)


def currents(engine: Any) -> np.ndarray:
    found = []
    for bus in engine.Circuit.AllBusNames():
        engine.Circuit.SetActiveBus(bus)
        found += engine.Bus.Isc()
    return np.array(found).view(complex)


def against_opendss(scripts: dict[str, Path], repeats: int) -> None:
    rows = []
    for name in ("IEEE 123", "European LV", "8500-node"):
        script = f'Redirect "{scripts[name]}"\n{PATIENCE} Tolerance=1e-10'
        theirs, ours = opendss(), dssflow.dss.NewContext()
        theirs.Text.Commands(script)
        ours.Text.Commands(script)
        slow, fast = study(theirs, repeats), study(ours, repeats)
        wanted = currents(theirs)
        # IEEE 123 has an ungrounded winding, whose current to ground is all rounding.
        scale = np.maximum(np.abs(wanted), 1000.0)
        difference = checked(name, currents(ours) / scale, wanted / scale)
        circuit = dssflow.loads(f"{script}\nSolve")
        table = min(cpu_seconds(circuit.fault_study) for _ in range(repeats))
        times = duration(slow), duration(fast), f"**{slow / fast:.1f}**", duration(table)
        rows.append([name, *times, f"{difference:.0e}"])
    header = "Feeder", "OpenDSS", "dssflow", "Times as fast", "fault_study()", "Difference in Isc"
    print_table(header, rows)


def by_size(scratch: Path, repeats: int) -> None:
    rows = []
    for nodes in _SIZES:
        engine = dssflow.dss.NewContext()
        engine.Text.Commands(f'Redirect "{write_feeder(scratch / "generated.dss", nodes)}"')
        seconds = study(engine, repeats)
        rows.append([f"{nodes:,}", duration(seconds), duration(seconds / nodes)])
    print_table(("Nodes", "Fault study", "For each node"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    with tempfile.TemporaryDirectory() as folder, numba("0"):
        against_opendss(copy_feeders(Path(folder)), repeats)
        by_size(Path(folder), repeats)


if __name__ == "__main__":
    main()
