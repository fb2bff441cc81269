"""Change an element as a statement would, with values in place of texts."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.element import Element


def change(element: Element, /, **values: Any) -> None:
    """The keywords are attributes, which are assigned in their order."""
    element.model.touch(element)
    for attribute, value in values.items():
        setter = getattr(element, f"set_{attribute}", None)
        if setter:
            setter(value)
        else:
            setattr(element, attribute, value)
    element.note_assigned(tuple(values))
    element.finish()


def disable(element: Element) -> None:
    change(element, enabled=False)


def bus_of(spec: str) -> str:
    return spec.partition(".")[0]


def nodes_of(spec: str) -> tuple[int, ...]:
    """Those that the text names."""
    return tuple(int(node) for node in spec.split(".")[1:] if node.isdigit())
