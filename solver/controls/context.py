"""What a controller may touch besides its own elements: the clock, the queue and the event log."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

from dssflow.model.core.element import CircuitElement
from dssflow.model.core.model import Model
from dssflow.model.core.options import Clock

from .queue import ControlQueue

# How much of a round is done.
BEGUN, SOLVED, SAMPLED = range(3)


class Event(NamedTuple):
    """One line of the event log."""

    hour: int
    sec: float
    control_iteration: int
    element: str
    action: str


class ControlContext:
    def __init__(self, model: Model) -> None:
        self.options = model.options  # the clock, its step and the control mode
        self.elements = model.circuit_elements  # which laws name by their places
        self.queue = ControlQueue()
        self.events: list[Event] = []
        self.iteration = 0  # the round of the present snapshot, from 1
        self.is_corrector = False  # whether dynamics last corrected its states, or predicted them

    @property
    def clock(self) -> Clock:
        return self.options.clock(self.iteration)

    def push(self, delay: float, element: CircuitElement, code: int = 0) -> int:
        """Queue an action `delay` seconds from now, and return its handle."""
        return self.queue.push(self.options.clock_seconds + delay, element, code)

    def log(self, element: str, action: str) -> None:
        options = self.options
        self.events.append(
            Event(options.hour, options.sec, self.iteration, element, action.upper())
        )


# What laws do with a context. Each function has a compiled form in `solver/stepper/agenda.py`.
_MESSAGES: dict[int, tuple[str, str]] = {}


def message(element: str, action: str) -> int:
    """The number by which a law names a line of the log, given as two templates.

    They may name the `control`, the `unit` that it acted on, and up to three figures by position.
    """
    number = zlib.crc32(f"{element} {action}".encode())
    _MESSAGES[number] = element, action
    return number


def worded(
    context: ControlContext, number: int, control: int, unit: int, *figures: float
) -> tuple[str, str]:
    named = {"control": context.elements[control], "unit": context.elements[unit]}
    element, action = _MESSAGES[number]
    return element.format(**named), action.format(*figures, **named).upper()


def push(context: Any, due: float, control: int, code: int) -> int:
    return int(context.queue.push(float(due), context.elements[control], int(code)))


def cancel(context: Any, handle: int) -> None:
    context.queue.cancel(handle)


def note(context: Any, number: int, control: int, unit: int, figures: tuple[Any, Any, Any]) -> None:
    context.log(*worded(context, number, control, unit, *figures))
