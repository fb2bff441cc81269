"""The law of one class of control, applied to all its elements at once."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.discovery import import_all
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network

from .context import ControlContext
from .instruments import Instruments

ControlT = TypeVar("ControlT", bound=CircuitElement)


class Controller(Generic[ControlT]):
    """A subclass that sets `kind` serves every enabled element of that class.

    It is built anew when the network is compiled or one of its elements is edited, so state that
    must last belongs on the elements.
    """

    classes: ClassVar[dict[type[CircuitElement], type[Controller[Any]]]] = {}
    kind: ClassVar[type[CircuitElement]]
    # Whether `end_step` must see every step, even while the controls are off.
    follows_steps: ClassVar[bool] = False
    # Set by a controller that depends on the wiring through these alone.
    instruments: Instruments | None = None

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

    def refresh(self) -> None:
        """Take in what has become of the other elements that it depends on."""

    def outlasts(self, moved: Collection[Connected]) -> bool:
        """Whether it holds after these loads, generators or inverters came, moved or went."""
        watched = self.instruments.terminals if self.instruments else ()
        return bool(watched) and not any(element in moved for element, _ in watched)

    def signals(self, hours: Reals) -> Phasors:
        """[time, column]: all that its law takes from shapes and seasons."""
        return np.empty((len(hours), 0), complex)

    @property
    def is_dormant(self) -> bool:
        """Whether `sample` does nothing, whatever the solution, until something is edited."""
        return False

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
