"""Load a script that the process has not seen, and solve it once."""

from __future__ import annotations

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import dssflow
from common import PATIENCE, TOLERANCE, Plan, duration, opendss, print_table, voltages
from timing import checked, timed

_LONE_SOURCE = "New Circuit.lone\nSolve\nClear"


def one_solve(plan: Plan) -> None:
    rows = []
    # dssflow remembers the text that it has parsed, so each attempt has a process of its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for feeder in filter(plan.scripts.get, ("IEEE 123", "European LV", "8500-node")):
            runs = np.array(list(pool.map(_attempt, [plan.scripts[feeder]] * plan.repeats)))
            (theirs, ours), difference = runs[:, :2].min(axis=0), runs[:, 2].max()
            times = duration(theirs), duration(ours), f"**{ours / theirs:.2f}**"
            rows.append([feeder, *times, f"{difference:.0e}"])
    header = "Load and solve", "OpenDSS", "dssflow", "Of OpenDSS's time", "Difference, pu"
    print_table(header, rows)


def _attempt(master: Path) -> tuple[float, float, float]:
    """The seconds of OpenDSS and of dssflow, once both have started, and their difference."""
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    engine = opendss()
    engine.Text.Commands(_LONE_SOURCE)
    dssflow.loads(_LONE_SOURCE)
    script = f'Redirect "{master}"\n{PATIENCE} Tolerance={TOLERANCE}'
    theirs, _ = timed(lambda: engine.Text.Commands(f"{script}\nSolve"))
    ours, solution = timed(lambda: dssflow.loads(script).solve())
    found, wanted = (each / solution.base_volts for each in (solution.voltages, voltages(engine)))
    return theirs, ours, checked(f"one solve of {master}", found, wanted)
