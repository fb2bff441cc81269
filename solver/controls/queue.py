"""Control actions waiting for their time."""

from __future__ import annotations

from bisect import bisect_left
from operator import attrgetter
from typing import NamedTuple

from ...model.element import CircuitElement


class Action(NamedTuple):
    due: float  # seconds on the simulation clock
    handle: int
    element: CircuitElement
    code: int


class Event(NamedTuple):
    """One line of the event log."""

    hour: int
    sec: float
    control_iteration: int
    element: str
    action: str


class ControlQueue:
    """In order of time. As in OpenDSS, of two actions due together the later pushed goes first."""

    def __init__(self) -> None:
        self.actions: list[Action] = []
        self._last_handle = 0

    def push(self, due: float, element: CircuitElement, code: int = 0) -> int:
        self._last_handle += 1
        place = bisect_left(self.actions, due, key=attrgetter("due"))
        self.actions.insert(place, Action(due, self._last_handle, element, code))
        return self._last_handle

    def cancel(self, handle: int) -> None:
        self.actions = [action for action in self.actions if action.handle != handle]

    def pop(self, until: float) -> Action | None:
        return self.actions.pop(0) if self.actions and self.actions[0].due <= until else None
