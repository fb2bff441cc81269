"""Batches and yearly runs, against OpenDSS's own yearly loop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import (
    PATIENCE,
    TOLERANCE,
    Plan,
    duration,
    load_scale,
    opendss,
    print_table,
    shape_script,
    voltages,
)
from timing import Run, best, race, timed

BATCH_SCENARIOS = {"IEEE 123": 8760, "European LV": 2880, "8500-node": 720}
_STEPS_COMPARED = 24


class Study:
    """A feeder whose every load has a shape of its own, solved once and set to yearly mode.

    Each answer is the voltages of the first steps and of the last, in per unit.
    """

    def __init__(
        self, master: Path, steps: int, *, controls: bool = False, meters: bool = False
    ) -> None:
        circuit = dssflow.load(master)
        circuit.run(PATIENCE)
        self.steps, self.scale = steps, load_scale(steps, len(circuit.loads))
        self.base_volts = circuit.solve().base_volts
        watchers = [
            f"Disable {kind}.{name}"
            for kind in ("EnergyMeter", "Monitor")
            for name in circuit.elements(kind)
        ]
        shapes = shape_script(master.parent / f"shapes{steps}", list(circuit.loads), self.scale)
        self.lines = [
            f'Redirect "{master}"',
            *shapes.splitlines(),
            *([] if meters else watchers),
            f"{PATIENCE} Tolerance={TOLERANCE}",
            "Solve",
            f"Set Mode=yearly Number={steps} ControlMode={'static' if controls else 'off'}",
        ]

    def in_opendss(self) -> Run:
        engine, first = opendss(), []
        engine.Text.Commands([*self.lines, "Set Number=1"])
        for _ in range(_STEPS_COMPARED):
            engine.Text.Command("Solve")
            first.append(voltages(engine))
        return self._all_steps(opendss(), first)

    def yearly(self) -> Run:
        first = dssflow.loads("\n".join(self.lines)).solve_series(steps=_STEPS_COMPARED)
        return self._all_steps(dssflow.dss.NewContext(), first.voltages)

    def batch(self) -> Run:
        circuit = dssflow.loads("\n".join([*self.lines, "Set Mode=snap"]))
        seconds, batch = timed(lambda: circuit.solve_batch(self.scale, TOLERANCE))
        return Run(seconds, batch.voltages[np.r_[:_STEPS_COMPARED, -1]] / self.base_volts)

    def _all_steps(self, engine: Any, first: Iterable[np.ndarray]) -> Run:
        engine.Text.Commands(self.lines)
        seconds, _ = timed(lambda: engine.Text.Command("Solve"))
        return Run(seconds, np.array([*first, voltages(engine)]) / self.base_volts)


# The work, its settings, and its steps on each feeder.
_ROWS = [
    ("`solve_batch`, all voltages returned", Study.batch, {}, BATCH_SCENARIOS),
    ("yearly run, controls off", Study.yearly, {}, BATCH_SCENARIOS | {"European LV": 8760}),
    (
        "the same, with its meter and monitors",
        Study.yearly,
        {"meters": True},
        {"European LV": 8760},
    ),
    (
        "yearly run, controls acting",
        Study.yearly,
        {"controls": True},
        {"IEEE 123": 2190, "8500-node": 120},
    ),
]


def many_solves(plan: Plan) -> None:
    @cache
    def prepared(feeder: str, steps: int, **settings: bool) -> tuple[Study, Run]:
        study = Study(plan.scripts[feeder], steps, **settings)
        return study, best(study.in_opendss, plan.repeats)

    def rows() -> Iterator[list[str]]:
        for title, work, settings, sizes in _ROWS:
            for feeder in filter(plan.scripts.get, sizes):
                steps = plan.size(sizes[feeder], _STEPS_COMPARED)
                study, theirs = prepared(feeder, steps, **settings)
                result = race(f"{title}, {feeder}", theirs, partial(work, study), plan.repeats)
                ours = [
                    f"{duration(seconds / steps)}, **{result.opendss / seconds:.1f}x** as fast"
                    for seconds in (result.with_numba, result.without_numba)
                ]
                a_step = duration(result.opendss / steps)
                yield [title, feeder, f"{steps:,}", a_step, *ours, f"{result.difference:.0e}"]

    header = "Work", "Feeder", "Steps", "OpenDSS, a step", "With numba", "Without"
    print_table([*header, "Difference, pu"], rows())
