"""The arguments that several commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError, suggest
from dssflow.model.core.names import abbreviations
from dssflow.model.core.registry import element_class

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


def first_value(items: list[Item], what: str) -> Item:
    if not items or not items[0][2].strip():
        raise ScriptError(f"{what} is missing")
    return items[0]


def object_name(interpreter: Interpreter, items: list[Item]) -> tuple[str, str]:
    """Split the leading "Class.name" or "object=Class.name". The class may be left out."""
    item = first_value(items, "the object, as in Line.name,")
    if item[0] and not "object".startswith(item[0].lower()):
        interpreter.blame(item, value=False)
        raise ScriptError(f"the object, as in Line.name, must come before {item[0]}=")
    kind, dot, name = item[2].partition(".")
    return (kind, name) if dot else ("", kind)


def class_named(interpreter: Interpreter, kind: str, item: Item) -> type[Element]:
    """With no name, the class that was used last."""
    try:
        if kind:
            return element_class(kind)
        if interpreter.active_class is None:
            raise UnknownNameError(f"'{item[2]}' needs its class, as in Line.{item[2]}")
        return interpreter.active_class
    except DSSError:
        interpreter.blame(item)
        raise


def named_object(interpreter: Interpreter, items: list[Item]) -> Element:
    kind, name = object_name(interpreter, items)
    cls = class_named(interpreter, kind, items[0])
    with interpreter.reading(items[0]):
        return interpreter.model.find(cls, name)


def by_keyword(interpreter: Interpreter, items: list[Item], keywords: str) -> dict[str, Item]:
    """Sort arguments, named, abbreviated or positional, under their lower-case keywords."""
    names = keywords.lower().split()
    positions, position, found = abbreviations(names), -1, {}
    for item in items:
        position = positions.get(item[0].lower(), len(names)) if item[0] else position + 1
        if position >= len(names):
            interpreter.blame(item, value=False)
            word = item[0] or item[2]
            raise UnknownNameError(
                f"unknown argument '{word}'", hint=suggest(word, keywords.split())
            )
        found[names[position]] = item
    return found
