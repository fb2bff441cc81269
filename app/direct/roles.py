"""What controls and meters are attached to, and the handles of circuit elements."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.element import CircuitElement, Connected
from dssflow.solver.analysis.roles import controls_by_element

from .context import Context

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


def watched_terminal(watcher: CircuitElement) -> tuple[Connected, int] | None:
    names = {declared.name.lower() for declared in watcher.properties}
    for element, terminal in _WATCHED:
        if element in names and isinstance(found := value_of(watcher, element), Connected):
            return found, min(value_of(watcher, terminal), len(found.bus_specs()))
    return None


def controls_of(context: Context, element: CircuitElement) -> list[CircuitElement]:
    return context.derived(_controls)[element]


def _controls(context: Context) -> dict[CircuitElement, list[CircuitElement]]:
    return controls_by_element(context.model)


def handles(context: Context) -> dict[CircuitElement, int]:
    """Each circuit element's place in the order of definition, counted from 0."""
    return context.walk(_any).places


def _any(element: CircuitElement) -> bool:
    return True
