"""The law of one class of control, applied to all its elements at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.discovery import import_all
from dssflow.model.core.element import CircuitElement
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.kernel import Kernel
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.zbus import Stopping

from .context import ControlContext

ControlT = TypeVar("ControlT", bound=CircuitElement)


class Lookahead(NamedTuple):
    """What it takes to solve the coming steps together."""

    hours: Reals
    start: Phasors  # the last solution's voltages
    kernel: Kernel
    stopping: Stopping
    others: Sequence[Controller[Any]]


class Controller(Generic[ControlT]):
    """A subclass that sets `kind` serves every enabled element of that class.

    It is built anew when the network is compiled or one of its elements is edited, so state that
    must last belongs on the elements.
    """

    classes: ClassVar[dict[type[CircuitElement], type[Controller[Any]]]] = {}
    kind: ClassVar[type[CircuitElement]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            Controller.classes[cls.kind] = cls

    def __init__(
        self, elements: Sequence[ControlT], network: Network, context: ControlContext
    ) -> None:
        self.elements = elements
        self.network = network
        self.context = context

    def sample(self, frame: Frame) -> None:
        """Look at one converged solution, and push or cancel actions."""
        raise NotImplementedError

    def act(self, element: ControlT, code: int) -> None:
        """Carry out an action that has come due."""
        raise NotImplementedError

    def after_actions(self, frame: Frame) -> None:
        """Called after each round of actions, whether or not any was due."""

    def may_act(self, frame: Frame) -> Flags:
        """For each scenario, whether `sample` might do anything. It changes no state."""
        return np.ones(len(frame), bool)

    def steps_ahead(self) -> int:
        """How many of the coming steps it would like to pass to `solve_ahead`."""
        return 0

    def solve_ahead(self, window: Lookahead) -> Frame | None:
        """Solve the first of these steps together, acting in each, while no other control acts."""
        raise NotImplementedError

    def end_step(self, frame: Frame) -> None:
        """Remember what the law needs of the time steps just solved."""

    def unsettled(self) -> list[str]:
        """When the controls do not settle: which of its own still move, and what to change."""
        return []

    def store(self) -> None:
        """Write state held in arrays back to the elements."""

    def column(self, attribute: str) -> Reals:
        return np.array([getattr(element, attribute) for element in self.elements], float)


@cache
def controller_classes() -> dict[type[CircuitElement], type[Controller[Any]]]:
    import_all(str(__package__))
    return Controller.classes
