"""OpenDSS 10's commands that walk through the objects of the active class."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command, display_only
from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import Element

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

display_only("UserManual Check4Updates", "Concerns OpenDSS's own installation")


def _members(interpreter: Interpreter) -> list[Element]:
    cls = interpreter.active_class
    return list(interpreter.model.named(cls).values()) if cls else []


def _move_to(interpreter: Interpreter, members: list[Element], place: int) -> None:
    if place < len(members):
        interpreter.activate(members[place])
    interpreter.answer(str(place + 1 if place < len(members) else 0))


@command("FirstObj")
def first_object(interpreter: Interpreter, items: list[Item]) -> None:
    """Activate the first object of the active class, and show 1; or 0 if there is none."""
    _move_to(interpreter, _members(interpreter), 0)


@command("NextObj")
def next_object(interpreter: Interpreter, items: list[Item]) -> None:
    """Activate the next object of the active class, and show its number; or 0 after the last."""
    members, active = _members(interpreter), interpreter.active
    _move_to(interpreter, members, members.index(active) + 1 if active in members else len(members))


@command("CountObj")
def count_objects(interpreter: Interpreter, items: list[Item]) -> None:
    """Show how many objects the active class has."""
    interpreter.answer(str(len(_members(interpreter))))


@command("ActiveObj")
def active_object(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the name of the active object."""
    interpreter.answer(interpreter.active.name if interpreter.active else "")


@command("ClassMembers")
def class_members(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the names of the objects of the active class."""
    interpreter.answer("[" + "".join(f"{each.name}," for each in _members(interpreter)) + "]")
