"""The statement that recreates one object, written by trying it out on a twin.

Assignments have side effects, so what a statement must say cannot be read off the properties.
Each assignment is applied to the twin, and a property is written only where the two still differ.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.dssparse.assignment import assign
from dssflow.dssparse.formatting import format_value
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.properties import Declared, Kind, Property

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

# Values this close differ by the rounding of a side effect.
_ROUNDING = 1e-13
_HOLD_NO_VALUE = (Kind.TEXT_FILE, Kind.SINGLE_FILE, Kind.DOUBLE_FILE, Kind.UNSUPPORTED)
_NEEDS_QUOTES = re.compile(r"""[\s,=!|]|//|^["'(\[{]""").search
_OWN_VALUE: Any = object()


def quoted(text: str) -> str:
    """Any text as one value of a statement."""
    if text and not _NEEDS_QUOTES(text):
        return text
    for opener, closer in ('""', "''", "{}", "()", "[]"):
        if closer not in text and "\n" not in text:
            return opener + text + closer
    raise ScriptError(f"{text!r} cannot be written in a script")


def is_same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, Element) and isinstance(other, Element):
        return one.full_name == other.full_name
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return bool(np.array_equal(one, other))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, float | complex) and isinstance(other, float | complex):
        return abs(one - other) <= _ROUNDING * abs(one)
    return bool(one == other)


class Statement:
    """Properties go by their attributes here, several in a string with spaces between."""

    def __init__(self, original: Declared, twin: Declared, scratch: Interpreter) -> None:
        self.original: Any = original
        self.twin: Any = twin
        self._scratch = scratch
        self._declared = {declared.attribute: declared for declared in original.properties}
        self._statements: list[list[str]] = [[]]
        self._left_out = {"like"}
        # What the twin held when each property was last looked at.
        self._settled: dict[str, Any] = {}

    def put(self, attribute: str, value: Any = _OWN_VALUE) -> None:
        """Assign a value; by default, the one that the original holds."""
        declared = self._declared[attribute]
        written = _written(declared.get(self.original) if value is _OWN_VALUE else value, declared)
        if written:
            text = written[1:-1] if written[0] in "\"'{([" else written
            assign(self.twin, [(declared.name, "=", text)], self._scratch)
            self._statements[-1].append(f"{declared.name}={written}")
        self._settled[attribute] = declared.get(self.twin)

    def put_variables(self) -> None:
        """What was assigned to the variables of a DynamicEq."""
        self.match("dynamiceq")
        for name, value in self.original.given.items():
            self.twin.give(name, value)
            self._statements[-1].append(f"{name}={value}")

    def put_all(self, attributes: str) -> None:
        for attribute in attributes.split():
            self.put(attribute)

    def keep(self, attributes: str) -> None:
        """Like `match`, for properties of which even the default has an effect once assigned."""
        for attribute in attributes.split():
            if attribute in vars(self.original):
                self.put(attribute)
            else:
                self.match(attribute)

    def differs(self, attributes: str) -> bool:
        declarations = (self._declared[attribute] for attribute in attributes.split())
        return not all(is_same(d.get(self.original), d.get(self.twin)) for d in declarations)

    def match(self, attributes: str) -> None:
        """Assign those of these properties that the class has and in which the twin differs."""
        for attribute in attributes.split():
            if attribute in self._declared and self.differs(attribute):
                self.put(attribute)

    def leave_out(self, attributes: str) -> None:
        self._left_out.update(attributes.split())

    def match_rest(self, but: str = "") -> None:
        """Match, in declared order, all that was not left out or tried in vain before."""
        skipped = self._left_out.union(but.split())
        for attribute, declared in self._declared.items():
            if attribute in skipped or declared.is_action or declared.kind in _HOLD_NO_VALUE:
                continue
            present = declared.get(self.twin)
            if is_same(declared.get(self.original), present):
                continue
            if attribute not in self._settled or not is_same(self._settled[attribute], present):
                self.put(attribute)

    def end_statement(self) -> None:
        """What is assigned from here on goes on a line of its own, after a tilde."""
        if self._statements[-1] or len(self._statements) == 1:
            if isinstance(self.twin, Element):
                self.twin.finish()
            self._statements.append([])

    @property
    def assignments(self) -> list[str]:
        return [assignment for statement in self._statements for assignment in statement]

    def text(self, opening: str) -> str:
        first, *others = self._statements
        return "\n~ ".join([" ".join([opening, *first]), *map(" ".join, filter(None, others))])


def _written(value: Any, declared: Property) -> str:
    """Empty for a value that no script can assign."""
    if value is None:
        return "none" if declared.kind is Kind.REFERENCE else ""
    if isinstance(value, tuple | np.ndarray) and not len(value):
        return ""
    if declared.kind in (Kind.NAMES, Kind.REFERENCES):
        return "[" + " ".join(quoted(format_value(each, declared)) for each in value) + "]"
    text = format_value(value, declared)
    is_word = isinstance(value, str | Element)
    return quoted(text) if is_word and text else text
