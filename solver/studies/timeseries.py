"""Run a time series and record it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from dssflow.model.inverters.storage import Storage
from dssflow.model.meters.monitor import Monitor
from dssflow.model.meters.samples import require_room
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .backlog import record_steps
from .modes import Keep
from .progress import Watch
from .stepping import Steps

# The request, to whoever runs the script, that the demand-interval files be written.
CLOSE_INTERVALS = "close intervals"
_MOST_NAMED = 5
# Solves steps, has each frame recorded, and yields wherever it may be stopped.
Course = Callable[[Callable[[Frame], None]], Iterator[None]]


def run_time_series(simulation: Simulation, keep: Keep = None) -> None:
    """Solve `Number` steps, and show each frame to `keep`."""
    options = simulation.model.options

    def course(take: Callable[[Frame], None]) -> Iterator[None]:
        if options.mode == "peakday":
            options.hour, options.sec = 0, 0.0
        steps = Steps(simulation, options.number, take)
        while steps.left:
            steps.take_some()
            yield

    run_course(simulation, options.number, course, keep)


def run_course(simulation: Simulation, count: int, course: Course, keep: Keep) -> None:
    """Record `count` steps. One that fails is only reported."""
    model, records = simulation.model, simulation.records
    options, done = model.options, 0
    _require_room(simulation, count)
    if options.loadmodel == "admittance" and model.enabled(Storage):
        model.warn(
            "with LoadModel=admittance OpenDSS may leave Storage in its earlier state; "
            "here it follows its dispatch, so the two can differ"
        )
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
        with Watch(count) as watch:
            for _ in course(take):
                watch.show(done)
                if watch.interrupted:
                    break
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


def _require_room(simulation: Simulation, steps: int) -> None:
    """Refuse at once a run that the monitors could not hold."""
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
