"""Elements that watch others: controls and meters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .element import CircuitElement, Connected
from .errors import ModelError
from .properties import flag

if TYPE_CHECKING:
    from .model import Model


class Watcher(CircuitElement):
    """Has no conductors of its own."""

    def remote_bus(self) -> str:
        """A bus that it names itself. As in OpenDSS, that counts in the order of the buses."""
        return ""

    def watched(self, element: Connected | None, terminal: int, what: str = "Element") -> Connected:
        """Check that an element is named and has this terminal."""
        if element is None:
            raise ModelError(f"{self.full_name} names no {what}", self.location)
        if not 1 <= terminal <= len(element.bus_specs()):
            raise ModelError(f"{self.full_name}: {element.full_name} has no terminal {terminal}")
        return element


class Control(Watcher):
    """Acts on the circuit between load flows. Its law is the solver's controller for its class."""

    eventlog = flag("EventLog", False, "Write its actions to the event log")

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.eventlog = model.options.eventlogdefault

    def restart(self) -> None:
        """Forget pending actions, as `Reset Controls` and a change of mode do."""


class Allocating:
    """What AllocateLoads last found for each phase of a meter or a sensor."""

    solved_amps: tuple[float, ...] = ()
    factors: tuple[float, ...] = ()
    are_factors_given = False  # by a program, for Action=Allocate to use
