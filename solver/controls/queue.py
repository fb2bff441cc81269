"""Control actions waiting for their time."""

from __future__ import annotations

from bisect import bisect_left
from operator import attrgetter
from typing import NamedTuple

from dssflow.model.core.element import CircuitElement
from dssflow.model.core.model import Model


class OutsideControl(CircuitElement):
    """Stands in the queue for a control that a program runs itself. It is not in the circuit."""

    def __init__(self, model: Model, device: int) -> None:
        super().__init__("COM_Proxy", model)
        self.device = device

    @property
    def full_name(self) -> str:
        return self.name


class Action(NamedTuple):
    due: float  # seconds on the simulation clock
    handle: int
    element: CircuitElement
    code: int


class ControlQueue:
    """In order of time. As in OpenDSS, of two actions due together the later pushed goes first."""

    def __init__(self) -> None:
        self.actions: list[Action] = []
        self.last_handle = 0
        self.handed_over: list[Action] = []  # those of outside controls that have come due

    @property
    def has_outside_actions(self) -> bool:
        return any(isinstance(action.element, OutsideControl) for action in self.actions)

    def push(self, due: float, element: CircuitElement, code: int = 0) -> int:
        self.last_handle += 1
        place = bisect_left(self.actions, due, key=attrgetter("due"))
        self.actions.insert(place, Action(due, self.last_handle, element, code))
        return self.last_handle

    def order_as_defined(self, after: int) -> None:
        """Arrange the actions after this handle as if their controls had pushed in script order."""
        self.actions.sort(key=lambda a: (a.due, -a.element.place if a.handle > after else 1))

    def cancel(self, handle: int) -> None:
        self.actions = [action for action in self.actions if action.handle != handle]

    def pop(self, until: float) -> Action | None:
        return self.actions.pop(0) if self.actions and self.actions[0].due <= until else None
