"""Switch controls, which act on a command and not on a measurement."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags
from dssflow.model.protection.swtcontrol import SwtControl
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network

_OPEN, _CLOSE, _LOCK, _UNLOCK = 1, 2, 4, 5


class Switches(Controller[SwtControl]):
    kind = SwtControl

    def __init__(
        self, elements: Sequence[SwtControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        for control in elements:
            control.watched(control.switchedobj, control.switchedterm, "SwitchedObj")
        self._waiting = [each for each in elements if _has_orders(each)]

    @property
    def is_dormant(self) -> bool:
        return not self._waiting

    def may_act(self, frame: Frame) -> Flags:
        return np.full(len(frame), bool(self._waiting))

    def sample(self, frame: Frame) -> None:
        push = self.context.push
        for control in self._waiting:
            if control.lock_to_queue is not None:
                push(control.delay, control, _LOCK if control.lock_to_queue else _UNLOCK)
                control.lock_to_queue = None
            if _has_orders(control):
                push(control.delay, control, _OPEN if control.action == "open" else _CLOSE)
                control.is_armed = True
        self._waiting = []

    def act(self, element: SwtControl, code: int) -> None:
        if code in (_LOCK, _UNLOCK):
            element.lock = code == _LOCK
        elif not element.lock:
            state = "open" if code == _OPEN else "closed"
            if state != element.state:
                element.move_to(state)
                self.context.log(element.full_name, "Opened" if code == _OPEN else "Closed")
            element.is_armed = False
            if _has_orders(element):
                self._waiting.append(element)


def _has_orders(control: SwtControl) -> bool:
    is_to_move = control.action != control.state and not control.is_armed
    return is_to_move or control.lock_to_queue is not None
