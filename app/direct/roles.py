"""What controls and meters are attached to, and so which conductors each element stands on."""

from __future__ import annotations

from functools import cache
from typing import Any

from dssflow.model.core.element import CircuitElement, Connected
from dssflow.solver.ybus.numbering import Numbering

# The properties that name a watched element and its terminal, in order of preference.
_WATCHED = (
    ("transformer", "winding"),
    ("element", "terminal"),
    ("monitoredobj", "monitoredterm"),
    ("switchedobj", "switchedterm"),
    ("capacitor", "terminal"),
)


def value_of(element: Any, name: str) -> Any:
    return element.declaration(name).get(element)


@cache
def _watching(cls: type[CircuitElement]) -> list[tuple[str, str]]:
    names = {declared.name.lower() for declared in cls.properties}
    return [pair for pair in _WATCHED if pair[0] in names]


def watched_terminal(watcher: CircuitElement) -> tuple[Connected, int] | None:
    cls: Any = type(watcher)
    for element, terminal in _watching(cls):
        if isinstance(found := value_of(watcher, element), Connected):
            return found, min(value_of(watcher, terminal), len(found.bus_specs()))
    return None


class Layout:
    """A control or meter has one terminal, on the phases it watches, and carries no current."""

    __slots__ = ("_host", "_start", "phases", "size", "specs", "width")

    def __init__(self, element: CircuitElement) -> None:
        self.specs: tuple[str, ...] = ("",)
        self.phases = self.width = 3
        self._host: Any = None
        self._start = 0
        if isinstance(element, Connected):
            self._host, self.specs = element, element.bus_specs()
            self.phases, self.width = element.phases, element.conductors()
        elif watched := watched_terminal(element):
            self._host, terminal = watched
            self.specs = (self._host.bus_specs()[terminal - 1],)
            self.phases = self.width = self._host.phases
            self._start = (terminal - 1) * self._host.conductors()
            if element.kind in ("Monitor", "EnergyMeter", "Sensor"):
                self.width = self._host.conductors()
        self.size = len(self.specs) * self.width

    def places(self, numbering: Numbering) -> slice | None:
        """Where its conductors are in the flat sequence, if it is on any nodes."""
        if (span := numbering.spans.get(self._host)) is None:
            return None
        return slice(span.start + self._start, span.start + self._start + self.size)
