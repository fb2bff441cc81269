"""What a check of the circuit reports."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError, first_few
from dssflow.model.core.location import Location

_MOST_NAMED = 4


@dataclass(frozen=True)
class Finding:
    """One fault: its kind, what it is, where it was written, and how to mend it."""

    kind: str
    message: str
    fix: str
    #: "Class.name" of the element at fault; empty when there is none.
    element: str = ""
    location: Location | None = None

    @property
    def file(self) -> str | None:
        return self.location.file if self.location else None

    @property
    def line(self) -> int | None:
        return self.location.line if self.location else None

    def __str__(self) -> str:
        return str(DSSError(self.message, self.location, self.fix))


def about(element: Element, kind: str, message: str, fix: str) -> Finding:
    name = element.full_name
    return Finding(kind, f"{name}: {message}", fix, name, element.location)


def listed(names: Iterable[str]) -> str:
    """The first few distinct names."""
    return first_few(list(dict.fromkeys(names)), _MOST_NAMED)
