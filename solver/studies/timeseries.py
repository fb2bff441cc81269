"""Run a time series and record it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dssflow.model.inverters.storage import Storage
from dssflow.model.meters.monitor import Monitor
from dssflow.model.meters.samples import require_room
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .backlog import record_steps
from .progress import Watch
from .stepping import Steps

# The request, to whoever runs the script, that the demand-interval files be written.
CLOSE_INTERVALS = "close intervals"
_MOST_NAMED = 5


def run_time_series(simulation: Simulation, keep: Callable[[Frame], None] | None = None) -> None:
    """Solve `Number` steps, and show each frame to `keep`. A step that fails is only reported."""
    model, records = simulation.model, simulation.records
    options, done = model.options, 0
    _require_room(simulation)
    if options.loadmodel == "admittance" and model.enabled(Storage):
        model.warn(
            "with LoadModel=admittance OpenDSS may leave Storage in its earlier state; "
            "here it follows its dispatch, so the two can differ"
        )
    if options.mode == "peakday":
        options.hour, options.sec = 0, 0.0
    diverged: list[float] = []
    unsettled: list[float] = []
    advice = ""

    def take(frame: Frame) -> None:
        nonlocal done, advice
        done += len(frame)
        if np.count_nonzero(frame.converged) < len(frame):
            diverged.extend(frame.hours[~frame.converged].tolist())
        elif not simulation.controls_settled:
            advice = advice if unsettled else _advice(simulation)
            unsettled.append(float(frame.hours[-1]))
        record_steps(simulation, frame)
        if keep:
            keep(frame)

    try:
        with Watch(options.number) as watch:
            steps = Steps(simulation, options.number, take)
            while steps.left and not watch.interrupted:
                steps.take_some()
                watch.show(done)
    finally:
        records.failed_hours += sorted(diverged + unsettled)
        if diverged:
            model.warn(_report("the load flow did not converge", diverged, done, "MaxIterations"))
        if unsettled:
            report = _report("the controls did not settle", unsettled, done, "MaxControlIter")
            model.warn(report + advice)
        # A yearly run may be continued, so, as in OpenDSS, its files stay open.
        if records.intervals and options.mode not in ("yearly", "time"):
            model.requests.append((None, CLOSE_INTERVALS))
    if watch.interrupted:
        raise KeyboardInterrupt


def _require_room(simulation: Simulation) -> None:
    """Refuse at once a run that the monitors could not hold."""
    steps = simulation.model.options.number
    if steps > 1:
        monitors = simulation.model.enabled(Monitor)
        require_room(steps, sum(1 + each.channels.width for each in monitors), "the monitors")


def _advice(simulation: Simulation) -> str:
    """Who was still moving in this step, and what the controls themselves suggest."""
    moving = list(
        dict.fromkeys(each.full_name for acted in simulation.acted[-2:] for each in acted)
    )
    lines = [f"still moving in the first: {', '.join(moving[:_MOST_NAMED])}"] if moving else []
    for controller in simulation.controllers:
        lines += controller.unsettled()
    return "".join(f"\n  {line}" for line in lines)


def _report(what: str, hours: list[float], steps: int, option: str) -> str:
    named = ", ".join(f"{hour:.8g}" for hour in hours[:_MOST_NAMED])
    more = ", ..." if len(hours) > _MOST_NAMED else ""
    return (
        f"{what} within {option} in {len(hours):,} of {steps:,} steps, at hour {named}{more}; "
        "those steps are recorded as they stood"
    )
