"""The load-duration modes, which solve the circuit at each level of a curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ModelError
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.model.shapes.time_shape import TimeShape
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .modes import Keep, mode
from .solve import conclude, solving
from .timeseries import Course, run_course

Take = Callable[[Frame], None]


def run_cases(simulation: Simulation, count: int, course: Course, keep: Keep) -> None:
    with solving(simulation):
        run_course(simulation, count, course, keep)
    conclude(simulation)


def set_level(simulation: Simulation, level: float) -> None:
    """LoadMult. As in OpenDSS, Y keeps the loads as they were, unless it is all they have."""
    model = simulation.model
    model.touch(model.options)
    if level != model.options.loadmult and model.options.loadmodel == "admittance":
        simulation.restamp()
    model.options.loadmult = level


def steps_in_a_day(simulation: Simulation) -> int:
    stepsize = simulation.model.options.stepsize
    if stepsize < 0.01:
        raise ModelError("this mode steps through whole days, and StepSize is too short for that")
    return round(86400.0 / stepsize)


@mode("ld1")
def run_day_at_levels(simulation: Simulation, keep: Keep) -> None:
    """Every level, at each step of a day."""
    options, levels, steps = (
        simulation.model.options,
        _levels(simulation),
        steps_in_a_day(simulation),
    )

    def course(take: Take) -> Iterator[None]:
        options.hour = 0
        for _ in range(steps):
            simulation.model.catch_up()
            options.advance()
            yield from _go_through(simulation, levels, take)

    run_cases(simulation, steps * len(levels), course, keep)


@mode("ld2")
def run_hour_at_levels(simulation: Simulation, keep: Keep) -> None:
    """Every level, at the time on the clock."""
    levels = _levels(simulation)
    run_cases(simulation, len(levels), lambda take: _go_through(simulation, levels, take), keep)


def _levels(simulation: Simulation) -> Reals:
    """[point, 3]: LoadMult, the hours since the point before, and the price."""
    options = simulation.model.options
    curve, prices = options.ldcurve, options.pricecurve
    if not isinstance(curve, LoadShape):
        raise ModelError(
            f"mode {options.mode.upper()} needs a load-duration curve",
            hint="define it as a LoadShape, and Set LDCurve to its name",
        )
    levels = np.zeros((curve.npts, 3))
    levels[:, 0] = _points(curve, curve.mult)
    if curve.interval:
        levels[:, 1] = curve.interval
    else:
        levels[1:, 1] = np.diff(_points(curve, curve.hour))
    if isinstance(prices, TimeShape):
        given = _points(prices, prices.values())[: curve.npts]
        levels[: len(given), 2] = given
    else:
        levels[:, 2] = options.pricesignal
    return levels


def _points(shape: TimeShape, column: Reals | None) -> Reals:
    if column is None or not 0 < shape.npts <= len(shape.filled(column)):
        raise shape.invalid(f"it holds fewer than its {shape.npts or 'needed'} points")
    return np.asarray(shape.filled(column)[: shape.npts], float)


def _go_through(simulation: Simulation, levels: Reals, take: Take) -> Iterator[None]:
    options = simulation.model.options
    for level, hours, price in levels.tolist():
        set_level(simulation, level)
        options.interval_hours, options.pricesignal = hours, price
        frame = simulation.solve_snapshot()
        take(frame)
        simulation.end_step(frame)
        yield
