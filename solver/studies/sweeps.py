"""Studies over frequency that leave the circuit, its solution and its monitors as they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.errors import ModelError
from dssflow.model.lines.line import Line
from dssflow.model.lines.linegeometry import LineGeometry
from dssflow.model.meters.samples import require_room
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.harmonics.tuner import Tuner
from dssflow.solver.simulation import Simulation

from .metering import present_frame
from .solve import solving


@contextmanager
def _tuning(simulation: Simulation) -> Iterator[Tuner]:
    model, options = simulation.model, simulation.model.options
    running = simulation.harmonics if options.is_harmonic else None
    if options.is_dynamic or not (running or options.frequency == options.basefrequency):
        raise ModelError(
            "harmonics go on from a load flow at the base frequency",
            hint=f"Set Mode=snap Frequency={options.basefrequency:g}",
        )
    tuner = Tuner(running.fundamental if running else present_frame(simulation), as_opendss=False)
    # These hold the constants of the frequency at which they were last worked out.
    lines = [line for line in model.enabled(Line) if line.constructed_at is not None]
    states = [(each, vars(each).copy()) for each in (*lines, *model.named(LineGeometry).values())]
    frequency = options.frequency
    with solving(simulation):
        try:
            yield tuner
        finally:
            options.frequency = frequency
            for element, state in states:
                element.__dict__ = state


def harmonic_frames(
    simulation: Simulation, harmonics: Sequence[float] | None
) -> dict[float, Frame]:
    """The load flow, and the solution at each harmonic; by default, those of the mode."""
    options = simulation.model.options
    base = options.basefrequency
    with _tuning(simulation) as tuner:
        own = tuner.frequencies(simulation)
        wanted = own if harmonics is None else [base * each for each in harmonics]
        frames = {1.0: tuner.fundamental}
        size = 8 * len(tuner.fundamental.numbering.conductor_node)
        require_room(len(wanted), 2 * size, "harmonic solutions", "ask for fewer harmonics")
        for options.frequency in sorted(set(wanted) - {base}):
            frames[options.frequency / base] = tuner.solve(simulation, None)
    return frames


def driving_point_impedances(
    simulation: Simulation, nodes: Indices, frequencies: Sequence[float]
) -> Phasors:
    """[frequency, node, node]: the volts at these nodes for an ampere into each of them."""
    options, ohms = simulation.model.options, []
    with _tuning(simulation) as tuner:
        amps = np.zeros((len(nodes), simulation.network.numbering.size), complex)
        amps[np.arange(len(nodes)), nodes] = 1.0
        for options.frequency in frequencies:
            ohms.append(tuner.network(simulation).factor.solve(amps)[:, nodes].T)
    return np.array(ohms)
