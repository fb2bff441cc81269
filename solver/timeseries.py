"""Run a time series and record it."""

from __future__ import annotations

from .simulation import Simulation
from .stepping import solved_steps


def run_time_series(simulation: Simulation) -> None:
    for frame in solved_steps(simulation, simulation.model.options.number):
        for recorder in simulation.recorders:
            recorder.sample(frame)
