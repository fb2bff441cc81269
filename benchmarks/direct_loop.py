"""The usual loop of an OpenDSSDirect.py program, in both engines.

Each step sets every load's kW, solves with the controls off, and reads every voltage.

    DSSFLOW_CORPUS=electricdss-tst python benchmarks/direct_loop.py
"""

from __future__ import annotations

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import copy_feeders, load_scale, machine, opendss, print_table

STEPS = 100


def loop(engine: Any, script: Path) -> tuple[np.ndarray, np.ndarray]:
    """The median milliseconds that a step takes to set, to solve and to read; and its voltages."""
    engine.Command(f'Redirect "{script}"')
    engine("Set Mode=Snap MaxIterations=100 MaxControlIter=100\nSolve\nSet ControlMode=Off")
    loads = engine.Loads
    rated = np.array([load.kW() for load in loads])
    marks = []
    for kws in (rated * load_scale(STEPS, len(rated))).tolist():
        start = time.process_time()
        loads.First()
        for kw in kws:
            loads.kW(kw)
            loads.Next()
        edited = time.process_time()
        engine.Solution.Solve()
        solved = time.process_time()
        pu = engine.Circuit.AllBusMagPu()
        marks.append((start, edited, solved, time.process_time()))
    return 1000.0 * np.median(np.diff(marks), axis=0), np.array(pu)


def main() -> None:
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    dssflow.dss.Basic.AllowChangeDir(False)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, script in copy_feeders(Path(scratch)).items():
            engine = dssflow.dss.NewContext()
            ours, pu = loop(engine, script)
            theirs, reference = loop(opendss(), script)
            times = [f"{a:.2f} / {b:.2f}" for a, b in zip(ours, theirs, strict=True)]
            ratio, error = ours.sum() / theirs.sum(), np.abs(pu - reference).max()
            rows.append([name, len(engine.Loads), *times, f"{ratio:.1f}", f"{error:.0e}"])
    print(f"{machine()}. Milliseconds of processor time a step, dssflow / OpenDSS.\n")
    print_table(["Feeder", "Loads", "Set", "Solve", "Read", "Ratio", "Difference, pu"], rows)


if __name__ == "__main__":
    main()
