"""Setters that do all their work here, and none or a part of it in OpenDSS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dssflow.model.core.element import Element

from .accessors import Call, Codes, prop
from .context import Context
from .interface import GET, Collection


def whole(
    name: str,
    codes: Codes | None = None,
    *,
    matters: Callable[[Any], bool] = lambda element: True,
    call: Call | None = None,
) -> Call:
    """A property that warns, once a circuit, when it changes an object for which it `matters`."""
    plain = call or prop(name, codes)

    def access(self: Collection, value: Any = GET) -> Any:
        before = plain(self)
        if value is GET:
            return before
        element = self._active
        mattered = matters(element)
        plain(self, value)
        if (mattered or matters(element)) and plain(self) != before:
            warn_of_whole_effect(self._context, element, name)
        return None

    vars(access)["property"] = name
    return access


def warn_of_whole_effect(context: Context, element: Element, name: str) -> None:
    with context._acting():
        element.model.warn(
            f"setting the {element.kind} property {name} by a call takes full effect here, and "
            "none or only part in OpenDSS; use Edit and the two agree"
        )
