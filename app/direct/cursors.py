"""What is active: a place in each list of objects, and the element that calls concern."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import Any

from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.model import Model


class Followed(Interpreter):
    """Notes what script commands make active."""

    def begin(self, model: Model) -> None:
        super().begin(model)
        self.circuit_element: CircuitElement | None = None
        self.last_named: dict[type[Element], Element] = {}
        self.kept: dict[Any, Any] = {}

    def activate(self, element: Element) -> None:
        super().activate(element)
        self.last_named[type(element)] = element
        if isinstance(element, CircuitElement):
            self.circuit_element = element


class Cursor:
    """A place in a list of objects that only grows. A new object becomes the present one."""

    def __init__(
        self,
        interpreter: Followed,
        switches: dict[str, Any],
        source: dict[str, Element] | list[CircuitElement],
        belongs: Callable[[Any], bool] | None = None,
    ) -> None:
        self.interpreter, self.model, self.source = interpreter, interpreter.model, source
        self.members: list[Any] = []
        self.places: dict[Any, int] = {}
        self.place = -1
        self.present: Any = None
        self.seen = 0  # of the source
        self._switches, self._belongs, self.is_in_circuit = switches, belongs, False

    def catch_up(self) -> None:
        """Take in the objects that are new in the source."""
        source = self.source
        fresh = islice(source.values() if isinstance(source, dict) else source, self.seen, None)
        for member in filter(self._belongs, fresh):
            self.places[member] = len(self.members)
            self.members.append(member)
            self.move_to(member)
            self.is_in_circuit = isinstance(member, CircuitElement)
        self.seen = len(source)

    def move_to(self, member: Element) -> None:
        self.place, self.present = self.places[member], member

    def step(self, start: int, with_disabled: bool = False) -> int:
        """Activate the first enabled object from `start` on, and return its number.

        Past the end that is 0, and the last object stays the present one.
        """
        members = self.members
        while start < len(members):
            self.place = start
            self.present = member = members[start]
            start += 1
            if self.is_in_circuit:
                if not (member.enabled or with_disabled or self._switches.get("IterateDisabled")):
                    continue
                self.interpreter.circuit_element = member
            self.interpreter.active = member
            return start
        return 0
