"""The recording of one class of meter, for all its elements at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

from dssflow.model.core.discovery import import_all
from dssflow.model.core.element import CircuitElement
from dssflow.solver.flow.frame import Frame

from .records import Records

ElementT = TypeVar("ElementT", bound=CircuitElement)


class Recorder(Generic[ElementT]):
    """A subclass that sets `kind` serves every enabled element of that class.

    It is built anew when the network is compiled or one of its elements is edited, so what it
    has recorded belongs on the elements.
    """

    classes: ClassVar[dict[type[CircuitElement], type[Recorder[Any]]]] = {}
    kind: ClassVar[type[CircuitElement]]
    # Sampled only when the energy meters are, and not at every step.
    is_meter: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            Recorder.classes[cls.kind] = cls

    def __init__(self, elements: Sequence[ElementT], records: Records) -> None:
        self.elements = elements
        self.records = records

    def sample(self, frame: Frame) -> None:
        """Record every time step of a frame."""
        raise NotImplementedError


@cache
def recorder_classes() -> dict[type[CircuitElement], type[Recorder[Any]]]:
    import_all(str(__package__))
    return Recorder.classes
