"""The batch on the European LV feeder, against power-grid-model's."""

from __future__ import annotations

import os
from importlib.metadata import version

import dssflow
from common import TOLERANCE, Plan, duration, load_scale, print_table
from many_solves import BATCH_SCENARIOS
from timing import Run, best, checked, load_numba, numba, timed

_FEEDER = "European LV"
# Outside their band OpenDSS's loads turn into impedances, and power-grid-model's never do.
_CONSTANT_POWER = "BatchEdit Load..* vminpu=0.5 vmaxpu=2"


def second_peer(plan: Plan) -> None:
    if _FEEDER in plan.scripts:
        load_numba()
        peer = f"power-grid-model {version('power-grid-model')}, a scenario"
        header = "Threads of each", "Scenarios", peer, "dssflow, with numba", "Difference, pu"
        print_table(header, (_row(plan, threads) for threads in sorted({1, os.cpu_count() or 1})))


def _row(plan: Plan, threads: int) -> list[object]:
    from grid_model import GridModel  # the other parts run without power-grid-model

    count = plan.size(BATCH_SCENARIOS[_FEEDER])
    script = f'Redirect "{plan.scripts[_FEEDER]}"\n{_CONSTANT_POWER}\nSolve'
    circuit = dssflow.loads(script)
    scale, base_volts = load_scale(count, len(circuit.loads)), circuit.solve().base_volts

    def in_grid_model() -> Run:
        model = GridModel(circuit)
        scenarios = model.scenarios(scale)
        seconds, solved = timed(lambda: model.solve(scenarios, TOLERANCE, threads))
        return Run(seconds, model.voltages(solved) / base_volts)

    def in_dssflow() -> Run:
        fresh = dssflow.loads(script)
        seconds, batch = timed(lambda: fresh.solve_batch(scale, TOLERANCE, threads=threads))
        return Run(seconds, batch.voltages / base_volts)

    theirs = best(in_grid_model, plan.repeats)
    with numba("always"):
        ours = best(in_dssflow, plan.repeats)
    difference = checked("power-grid-model's batch", ours.answer, theirs.answer)
    speed = f"{duration(ours.seconds / count)}, **{theirs.seconds / ours.seconds:.1f}x** as fast"
    return [threads, f"{count:,}", duration(theirs.seconds / count), speed, f"{difference:.0e}"]
