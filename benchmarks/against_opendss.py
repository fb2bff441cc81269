"""The same work in dssflow and in OpenDSS, timed in one process, with the answers compared."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dssflow
from common import load_scale, opendss, seconds, shape_script

TOLERANCE = 1e-8
SETTINGS = "Set MaxIterations=200 MaxControlIter=200"
_LIMIT_PU = 1e-6
_STEPS_COMPARED = 24
_LOADS_TIMED = 7


class Timing(NamedTuple):
    """Seconds for each step, scenario or load."""

    opendss: float
    with_numba: float
    without_numba: float
    error: float  # the largest difference in a complex voltage, in per unit


@contextmanager
def numba(*, is_used: bool) -> Iterator[None]:
    os.environ["DSSFLOW_NUMBA"] = str(int(is_used))
    try:
        yield
    finally:
        del os.environ["DSSFLOW_NUMBA"]


class Study:
    """A feeder whose every load has a shape of its own, solved once and set to yearly mode."""

    def __init__(
        self, master: Path, steps: int, *, controls: bool = False, meters: bool = False
    ) -> None:
        circuit = dssflow.load(master)
        self.steps, self.scale = steps, load_scale(steps, len(circuit.loads))
        watchers = [
            f"Disable {kind}.{name}"
            for kind in ("EnergyMeter", "Monitor")
            for name in circuit.elements(kind)
        ]
        self.lines = [
            f'Redirect "{master}"',
            *shape_script(master.parent / "shapes", list(circuit.loads), self.scale).splitlines(),
            *([] if meters else watchers),
            f"{SETTINGS} Tolerance={TOLERANCE}",
            "Solve",
            f"Set Mode=yearly Number={steps} ControlMode={'static' if controls else 'off'}",
        ]

    def circuit(self) -> dssflow.Circuit:
        return dssflow.loads("\n".join(self.lines))

    def engine(self) -> Any:
        engine = opendss()
        engine.Text.Commands(self.lines)
        return engine

    def reference(self, repeats: int) -> tuple[float, np.ndarray]:
        """OpenDSS's time for a step, and its voltages at the first steps and at the last."""
        engine, rows = self.engine(), []
        engine.Text.Command("Set Number=1")
        for _ in range(_STEPS_COMPARED):
            engine.Text.Command("Solve")
            rows.append(_voltages(engine))
        times = []
        for _ in range(repeats):
            engine = self.engine()
            times.append(seconds(lambda engine=engine: engine.Text.Command("Solve")))
        return min(times) / self.steps, np.array([*rows, _voltages(engine)])

    def batch(self) -> tuple[float, np.ndarray, np.ndarray]:
        circuit, found = self.circuit(), []
        circuit.run("Set Mode=snap")
        elapsed = seconds(lambda: found.append(circuit.solve_batch(self.scale, TOLERANCE)))
        return elapsed, found[0].voltages[np.r_[:_STEPS_COMPARED, -1]], found[0].base_volts

    def yearly(self) -> tuple[float, np.ndarray, np.ndarray]:
        first = self.circuit().solve_series(steps=_STEPS_COMPARED)
        circuit = self.circuit()
        elapsed = seconds(lambda: circuit.run("Solve"))
        last = dssflow.Solution(circuit._interpreter.simulation)
        return elapsed, np.vstack([first.voltages, last.voltages]), first.base_volts

    def compare(
        self, work: Callable[[Study], tuple[float, np.ndarray, np.ndarray]], repeats: int
    ) -> Timing:
        theirs, wanted = self.reference(repeats)
        times, error = [], 0.0
        for is_used in (True, False):
            with numba(is_used=is_used):
                runs = [work(self) for _ in range(repeats)]
            times.append(min(elapsed for elapsed, _, _ in runs) / self.steps)
            error = max(error, *(_checked(found, wanted, bases) for _, found, bases in runs))
        return Timing(theirs, *times, error)


def load_and_solve(master: Path) -> Timing:
    """Nothing is kept from one load to the next. A single solve never uses numba."""
    solutions, engine = [], opendss()
    lines = [f'Redirect "{master}"', f"{SETTINGS} Tolerance={TOLERANCE}", "Solve"]

    def ours() -> None:
        circuit = dssflow.load(master)
        circuit.run(SETTINGS)
        solutions[:] = [circuit.solve(TOLERANCE)]

    times = []
    for _ in range(_LOADS_TIMED):
        solutions.clear()
        engine.Text.Command("Clear")
        times.append((seconds(lambda: engine.Text.Commands(lines)), seconds(ours)))
    theirs, elapsed = np.min(times, axis=0)
    error = _checked(solutions[0].voltages, _voltages(engine), solutions[0].base_volts)
    return Timing(theirs, elapsed, elapsed, error)


def _voltages(engine: Any) -> np.ndarray:
    return np.array(engine.Circuit.AllBusVolts()).view(complex)


def _checked(found: np.ndarray, wanted: np.ndarray, base_volts: np.ndarray) -> float:
    error = float(np.max(np.abs(found - wanted) / base_volts))
    if not error < _LIMIT_PU:
        sys.exit(f"the answers differ by {error:.1e} pu")
    return error
