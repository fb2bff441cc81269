"""Typed access to elements: `circuit.loads["s1a"].kw = 60`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.formatting import format_number, format_value
from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError, first_few, suggest
from dssflow.model.core.names import fold
from dssflow.model.core.properties import Kind, Property
from dssflow.notebook import html_table
from dssflow.session import Session

_ENTRIES_SHOWN = 6


class UnknownElementError(UnknownNameError, KeyError):
    """Also a KeyError, as a mapping must raise."""


class UnknownPropertyError(UnknownNameError, AttributeError):
    """Also an AttributeError, so that `hasattr` works."""


def python_name(declared: Property) -> str:
    """A property's name in Python: lower case, with pct_ for %."""
    name = declared.name.lower().replace("%", "pct_").replace("-", "_")
    return f"{name}_" if name == "class" else name


@cache
def _by_name(cls: type[Element]) -> dict[str, Property]:
    return {
        name: declared
        for declared in reversed(cls.properties)
        for name in (python_name(declared), declared.name.lower())
    }


class ElementView:
    """One element. Reading and assigning a property works as it does in a script."""

    __slots__ = ("_element", "_session")
    _element: Element
    _session: Session

    def __init__(self, element: Element, session: Session) -> None:
        object.__setattr__(self, "_element", element)
        object.__setattr__(self, "_session", session)

    def __reduce__(self) -> tuple[Any, ...]:
        return ElementView, (self._element, self._session)

    def __repr__(self) -> str:
        given = "".join(f" {name}={text}" for name, text, _ in self._given())
        return f"<{self.full_name}{given}>"

    def _repr_html_(self) -> str:
        return html_table(self.full_name, ("Property", "Value", "Unit"), self._given())

    def _given(self) -> Iterator[tuple[str, str, str]]:
        """The name, present value and unit of each property that was assigned."""
        for declared in self._element.properties:
            if declared.attribute in self._element.assigned:
                with suppress(DSSError):  # of an element that is only half defined
                    yield python_name(declared), _brief(declared.get(self._element)), declared.unit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ElementView) and other._element is self._element

    def __hash__(self) -> int:
        return hash(self._element)

    def __dir__(self) -> list[str]:
        return ["name", "full_name", *map(python_name, self._element.properties)]

    @property
    def name(self) -> str:
        return self._element.name

    @property
    def full_name(self) -> str:
        return self._element.full_name

    def _declared(self, name: str) -> Property:
        cls: Any = type(self._element)
        if declared := _by_name(cls).get(name.lower()):
            return declared
        message = f"unknown property '{name}' of {self._element.kind}"
        raise UnknownPropertyError(message, hint=suggest(name, dir(self)))

    def __getattr__(self, name: str) -> Any:
        return self._wrap(self._declared(name).get(self._element))

    def _wrap(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(self._wrap, value))
        return ElementView(value, self._session) if isinstance(value, Element) else value

    def __setattr__(self, name: str, value: Any) -> None:
        declared = self._declared(name)
        text = _as_text(value, declared)
        with self._session._acting() as interpreter:
            if self._element.model is not interpreter.model:
                raise DSSError(f"{self.full_name} belongs to a circuit that was cleared")
            edit(self._element, [(declared.name, "=", text or " ")], interpreter)


def _brief(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        more = ["..."] * (len(value) > _ENTRIES_SHOWN)
        return f"[{' '.join([*map(_brief, value[:_ENTRIES_SHOWN]), *more])}]"
    if isinstance(value, Element):
        return value.name
    return f"{value:.6g}" if isinstance(value, float | complex) else str(value)


def _as_text(value: Any, declared: Property) -> str:
    if isinstance(value, str):
        return value
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, float) and declared.kind is Kind.NUMBER:
        return format_number(value)
    if isinstance(value, ElementView):
        value = value._element
    if declared.kind is Kind.FLAG:
        value = bool(value)
    elif declared.kind is Kind.REFERENCES:
        value = [each._element if isinstance(each, ElementView) else each for each in value]
    elif declared.kind in (Kind.NUMBER, Kind.INTEGER) and not isinstance(value, Real):
        raise ScriptError(f"{declared.name} takes a number, not {value!r}")
    try:
        text = format_value(value, declared)
    except (TypeError, ValueError):
        raise ScriptError(f"{declared.name} takes a {declared.kind.value}, not {value!r}") from None
    return text[1:-1] if text.startswith("[") else text


class Elements(Mapping[str, ElementView]):
    """The objects of one class by name, in script order. Names match in any letter case."""

    def __init__(self, cls: type[Element], session: Session) -> None:
        self._class = cls
        self._session = session

    def _members(self) -> dict[str, Element]:
        return self._session._interpreter.model.named(self._class)

    def __getitem__(self, name: str) -> ElementView:
        found = self._members().get(fold(str(name)))
        if found is None:
            message = f"{self._class.kind}.{name} is not defined"
            raise UnknownElementError(message, hint=suggest(str(name), self._members()))
        return ElementView(found, self._session)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members())

    def __len__(self) -> int:
        return len(self._members())

    def __repr__(self) -> str:
        names = f": {first_few(list(self), _ENTRIES_SHOWN)}" if self else ""
        return f"<{len(self)} of {self._class.kind}{names}>"
