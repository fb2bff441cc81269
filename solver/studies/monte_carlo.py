"""The Monte Carlo modes: random loads, random days, random levels and random faults."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ModelError
from dssflow.model.core.options import Options
from dssflow.model.power.load import Load
from dssflow.model.shapes.time_shape import TimeShape
from dssflow.model.shunts.fault import Fault
from dssflow.solver.injections.dispatch import default_shape
from dssflow.solver.injections.load import LoadBank
from dssflow.solver.simulation import Simulation

from .dynamics import follow_mode
from .load_levels import Take, run_cases, set_level, steps_in_a_day
from .modes import Keep, mode
from .stepping import Steps

_LEAST_RESISTANCE_FACTOR = 1e-6


def draw(options: Options, mean: Reals | float, deviation: Reals | float) -> Reals:
    """A factor for each mean, from the distribution that `Random` names."""
    shape = np.shape(mean)
    if options.random == "gaussian":
        return np.asarray(mean + options.draws.standard_normal(shape) * deviation, float)
    if options.random == "lognormal":
        return np.asarray(mean * options.draws.lognormal(size=shape), float)
    return options.draws.random(shape) if options.random == "uniform" else np.ones(shape)


@mode("m1")
def run_random_loads(simulation: Simulation, keep: Keep) -> None:
    """Each load draws a factor of its own. The hour counts the cases."""
    model = simulation.model
    options = model.options

    def course(take: Take) -> Iterator[None]:
        set_level(simulation, 1.0)
        options.interval_hours = 1.0
        mean, deviation = _statistics(model.enabled(Load))
        for case in range(options.number):
            model.catch_up()
            options.hour, options.sec = case + 1, 0.0
            if isinstance(loads := simulation.network.banks.get(Load), LoadBank):
                loads.randomise(draw(options, mean, deviation))
            if options.loadmodel == "admittance":
                simulation.restamp()
            take(simulation.solve_snapshot())
            yield

    run_cases(simulation, options.number, course, keep)


def _statistics(loads: list[Load]) -> Reals:
    """[2, load]: mean and standard deviation, those of its yearly shape if it has one."""
    shapes = {load.yearly for load in loads}
    known = {shape: (shape.get_mean(), shape.get_stddev()) for shape in shapes if shape}
    rows = [
        known[load.yearly] if load.yearly else (load.pct_mean / 100.0, load.pct_stddev / 100.0)
        for load in loads
    ]
    return np.array(rows).reshape(-1, 2).T


@mode("m2")
def run_random_days(simulation: Simulation, keep: Keep) -> None:
    """Whole days, each with a LoadMult of its own."""
    options, count = simulation.model.options, steps_in_a_day(simulation)
    if options.random == "lognormal":
        simulation.model.warn("as in OpenDSS, mode M2 leaves LoadMult alone under Random=lognormal")

    def course(take: Take) -> Iterator[None]:
        options.hour, options.sec, options.interval_hours = 0, 0.0, options.stepsize / 3600.0
        for _ in range(options.number):
            if options.random in ("gaussian", "uniform"):
                _draw_level(simulation)
            steps = Steps(simulation, count, take)
            while steps.left:
                steps.take_some()
                yield

    run_cases(simulation, options.number * count, course, keep)


@mode("m3")
def run_random_levels(simulation: Simulation, keep: Keep) -> None:
    """The time on the clock, with a new LoadMult in each case."""
    options = simulation.model.options

    def course(take: Take) -> Iterator[None]:
        options.interval_hours = 1.0
        if isinstance(curve := options.pricecurve, TimeShape):
            options.pricesignal = float(curve.sample(curve.values(), np.array([options.hours]))[0])
        for _ in range(options.number):
            if options.random != "none":
                _draw_level(simulation)
            take(simulation.solve_snapshot())
            yield

    run_cases(simulation, options.number, course, keep)


def _draw_level(simulation: Simulation) -> None:
    shape = default_shape(simulation.model)
    level = draw(simulation.model.options, shape.get_mean(), shape.get_stddev())
    set_level(simulation, float(level))


@mode("mf")
def run_random_faults(simulation: Simulation, keep: Keep) -> None:
    """One of the faults at a time, with a random resistance. The hour counts the cases."""
    model = simulation.model
    options, faults = model.options, list(model.named(Fault).values())
    if not faults:
        raise ModelError("mode MF chooses among the circuit's faults, and it has none")
    follow_mode(simulation)

    def course(take: Take) -> Iterator[None]:
        options.loadmodel = "admittance"
        set_level(simulation, 1.0)
        for case in range(options.number):
            chosen = faults[options.draws.integers(len(faults))]
            for fault in faults:
                if fault.enabled or fault is chosen:
                    model.touch(fault)
                    fault.enabled = fault is chosen
            factor = float(draw(options, 1.0, chosen.pct_stddev / 100.0))
            if factor < 0.0:
                chosen.warn("as in OpenDSS, its %StdDev makes some resistances negative")
            chosen.resistance_factor = factor or _LEAST_RESISTANCE_FACTOR
            options.hour, options.sec = case + 1, 0.0
            simulation.begin_snapshot()
            simulation.controls_settled = True
            take(simulation.solve_direct())
            yield

    with_meters, options.sampleenergymeters = options.sampleenergymeters, False
    try:
        run_cases(simulation, options.number, course, keep)
    finally:
        options.sampleenergymeters = with_meters
