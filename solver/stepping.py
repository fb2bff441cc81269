"""Solve consecutive time steps."""

from __future__ import annotations

from collections.abc import Iterator

from .frame import Frame
from .simulation import Simulation


def solved_steps(simulation: Simulation, count: int) -> Iterator[Frame]:
    """Yield frames that together hold the next `count` steps.

    While a frame is out, the clock, the taps and all other state are those of its last step.
    """
    options = simulation.model.options
    for _ in range(count):
        # Time mode solves at the present time and then moves on; the others move on first.
        if options.mode != "time":
            options.advance()
        frame = simulation.solve_snapshot()
        yield frame
        simulation.end_step(frame)
        if options.mode == "time":
            options.advance()
