"""How OpenDSS sorts circuit elements, and which controls act on each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from dssflow.model.core.element import CircuitElement, Connected, Conversion, Delivery
from dssflow.model.core.model import Model

PROTECTION = ("Fuse", "Recloser", "Relay")
_SWITCHED = {
    "RegControl": "Transformer",
    "CapControl": "Capacitor",
    **dict.fromkeys(("SwtControl", *PROTECTION), "SwitchedObj"),
}


def is_source(element: CircuitElement) -> bool:
    return element.kind in ("Vsource", "Isource", "GICsource")


def is_pd(element: CircuitElement) -> bool:
    return isinstance(element, Delivery) and element.kind != "Fault"


def is_branch(element: CircuitElement) -> bool:
    """Whether zones and trees go on through it. As in OpenDSS, they do through a GICTransformer."""
    return isinstance(element, Delivery) and (
        not element.is_shunt or element.kind == "GICTransformer"
    )


def is_pc(element: CircuitElement) -> bool:
    return isinstance(element, Conversion) and not is_source(element)


def buses_of(element: Connected) -> list[str]:
    """The bus of each terminal, without its nodes."""
    return [spec.partition(".")[0] for spec in element.bus_specs()]


def controls_by_element(model: Model) -> defaultdict[CircuitElement, list[CircuitElement]]:
    controls = defaultdict[CircuitElement, list[CircuitElement]](list)
    for control in model.circuit_elements:
        if control.kind in _SWITCHED:
            controls[control.declaration(_SWITCHED[control.kind]).get(control)].append(control)
    return controls


def protection_among(controls: Iterable[CircuitElement]) -> list[CircuitElement]:
    return [each for each in controls if each.kind in PROTECTION and each.enabled]
