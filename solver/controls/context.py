"""What a controller may touch besides its own elements: the clock, the queue and the event log."""

from __future__ import annotations

from typing import NamedTuple

from dssflow.model.core.element import CircuitElement
from dssflow.model.core.options import Options

from .queue import ControlQueue


class Event(NamedTuple):
    """One line of the event log."""

    hour: int
    sec: float
    control_iteration: int
    element: str
    action: str


class ControlContext:
    def __init__(self, options: Options) -> None:
        self.options = options  # the clock, its step and the control mode
        self.queue = ControlQueue()
        self.events: list[Event] = []
        self.iteration = 0  # the round of the present snapshot, from 1

    def push(self, delay: float, element: CircuitElement, code: int = 0) -> int:
        """Queue an action `delay` seconds from now, and return its handle."""
        return self.queue.push(self.options.clock_seconds + delay, element, code)

    def log(self, element: str, action: str) -> None:
        options = self.options
        self.events.append(
            Event(options.hour, options.sec, self.iteration, element, action.upper())
        )
