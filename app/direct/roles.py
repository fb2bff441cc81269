"""How OpenDSS sorts circuit elements, and what controls and meters are attached to."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from dssflow.model.core.element import CircuitElement, Connected, Conversion, Delivery

from .context import Context

PROTECTION = ("Fuse", "Recloser", "Relay")
_SWITCHED = {
    "RegControl": "Transformer",
    "CapControl": "Capacitor",
    **dict.fromkeys(("SwtControl", *PROTECTION), "SwitchedObj"),
}
# The properties that name a watched element and its terminal, in order of preference.
_WATCHED = (
    ("transformer", "winding"),
    ("element", "terminal"),
    ("monitoredobj", "monitoredterm"),
    ("switchedobj", "switchedterm"),
    ("capacitor", "terminal"),
)


def is_source(element: CircuitElement) -> bool:
    return element.kind in ("Vsource", "Isource")


def is_pd(element: CircuitElement) -> bool:
    return isinstance(element, Delivery) and element.kind != "Fault"


def is_pc(element: CircuitElement) -> bool:
    return isinstance(element, Conversion) and not is_source(element)


def value_of(element: Any, name: str) -> Any:
    return element.declaration(name).get(element)


def bus_of(spec: str) -> str:
    return spec.partition(".")[0]


def watched_terminal(watcher: CircuitElement) -> tuple[Connected, int] | None:
    names = {declared.name.lower() for declared in watcher.properties}
    for element, terminal in _WATCHED:
        if element in names and isinstance(found := value_of(watcher, element), Connected):
            return found, min(value_of(watcher, terminal), len(found.bus_specs()))
    return None


def controls_by_element(context: Context) -> dict[CircuitElement, list[CircuitElement]]:
    controls = defaultdict[CircuitElement, list[CircuitElement]](list)
    for control in context.model.circuit_elements:
        if control.kind in _SWITCHED:
            controls[value_of(control, _SWITCHED[control.kind])].append(control)
    return controls


def protection_of(context: Context, element: CircuitElement) -> list[CircuitElement]:
    controls = context.derived(controls_by_element)[element]
    return [each for each in controls if each.kind in PROTECTION and each.enabled]


def handles(context: Context) -> dict[CircuitElement, int]:
    """Each circuit element's place in the order of definition, counted from 0."""
    return context.walk(_any).places


def _any(element: CircuitElement) -> bool:
    return True
