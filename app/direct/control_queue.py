"""The queue of control actions, in which a program's own controls can wait with the circuit's."""

from __future__ import annotations

import math

from dssflow.solver.controls.queue import Action, ControlQueue, OutsideControl

from .arrays import given_number
from .interface import Interface

_HEADING = "Handle, Hour, Sec, ActionCode, ProxyDevRef, Device"


def _device(action: Action) -> int:
    return action.element.device if isinstance(action.element, OutsideControl) else 0


def _line(action: Action) -> str:
    hour, sec = divmod(action.due, 3600.0)
    figures = f"{action.handle}, {hour:.0f}, {sec:.9g}, {action.code}, {_device(action)}"
    return f"{figures}, {action.element.name} "


class CtrlQueue(Interface):
    """When due, an action that the program pushed moves to its list. One of those is active."""

    _columns = "Queue DeviceHandle QueueSize ActionCode NumActions"

    def Push(self, Hour: int, Seconds: float, ActionCode: int, DeviceHandle: int) -> int:
        queue, due = self._queue, 3600.0 * given_number(Hour) + given_number(Seconds)
        control = OutsideControl(self._context.model, int(given_number(DeviceHandle)))
        return queue.push(due, control, int(given_number(ActionCode)))

    def Delete(self, ActionHandle: int) -> None:
        self._queue.cancel(ActionHandle)

    def ClearQueue(self) -> None:
        self._queue.actions = []

    def QueueSize(self) -> int:
        return len(self._queue.actions)

    def Queue(self) -> list[str]:
        actions = self._queue.actions
        return [_HEADING, *map(_line, actions)] if actions else ["No events"]

    def Show(self) -> None:
        """Write the queue to COMProxy_ControlQueue.csv."""
        lines = [_HEADING, *map(_line, self._queue.actions), ""]
        self._context.follow_process()
        self._context.interpreter.workspace.write_text(
            "COMProxy_ControlQueue.csv", "\n".join(lines)
        )

    def DoAllQueue(self) -> None:
        """Carry out every action, whenever it is due."""
        with self._context.solving() as simulation:
            is_settled = simulation.controls_settled
            simulation.do_control_actions(until=math.inf)
            simulation.controls_settled = is_settled

    def NumActions(self) -> int:
        return len(self._queue.handed_over)

    def PopAction(self) -> int:
        """Take the first action off the list and activate it. Returns how many there were."""
        actions = self._queue.handed_over
        count = len(actions)
        self._context.kept[Action] = actions.pop(0) if actions else None
        return count

    def Action(self, Param1: int) -> None:
        """Activate an action of the list, counted from 1."""
        actions = self._queue.handed_over
        if 1 <= Param1 <= len(actions):
            self._context.kept[Action] = actions[Param1 - 1]

    def ClearActions(self) -> None:
        self._queue.handed_over.clear()
        self._context.kept[Action] = None

    def ActionCode(self) -> int:
        active = self._context.kept.get(Action)
        return active.code if active else 0

    def DeviceHandle(self) -> int:
        active = self._context.kept.get(Action)
        return _device(active) if active else 0

    @property
    def _queue(self) -> ControlQueue:
        self._context.interpreter.require_circuit()
        return self._context.simulation.context.queue
