"""The cost of a step of dynamics with a generator, against OpenDSS.

DSSFLOW_CORPUS=~/electricdss-tst python benchmarks/swing.py
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import PATIENCE, TOLERANCE, copy_feeders, duration, machine, opendss, print_table
from timing import Run, best, race, timed

# For each feeder: the generator's bus, its kV, and the steps.
PLACES = {
    "IEEE 13": ("680", 4.16, 400),
    "IEEE 123": ("76", 4.16, 400),
    "8500-node": ("m1026706", 12.47, 40),
}
REPEATS = 3


def swing(engine: Any, script: Path, bus: str, kv: float, steps: int) -> Run:
    """Time the steps of a fault beside the generator. The answer is its frequency, in per unit."""
    for command in (
        f'Compile "{script}"',
        f"New Generator.swinging bus1={bus} kv={kv} kw=300 kva=500 h=2",
        "New Monitor.rotor element=Generator.swinging mode=3",
        PATIENCE,
        "Solve",
        f"Solve ControlMode=off Tolerance={TOLERANCE}",
        f"New Fault.near bus1={bus}.1 r=5",
        "Solve Mode=dynamic ControlMode=off Number=1",
    ):
        engine.Text.Command(command)
    seconds = timed(lambda: engine.Text.Command(f"Solve Number={steps}")).seconds
    engine.Monitors.Name("rotor")
    return Run(seconds, np.array(engine.Monitors.Channel(1), float) / 60.0)


def rows(scripts: dict[str, Path]) -> Iterator[tuple[str, ...]]:
    for name, place in PLACES.items():
        job = scripts[name], *place
        theirs = best(lambda job=job: swing(opendss(), *job), REPEATS)
        found = race(name, theirs, lambda job=job: swing(dssflow.dss.NewContext(), *job), REPEATS)
        ratios = (f"{ours / found.opendss:.2g}" for ours in (found.with_numba, found.without_numba))
        yield name, duration(found.opendss / place[2]), *ratios


def main() -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        header = "Feeder", "A step in OpenDSS", "Our time over that", "Without numba"
        print_table(header, rows(copy_feeders(Path(scratch))))


if __name__ == "__main__":
    main()
