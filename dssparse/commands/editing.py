"""Commands that create and change objects."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import assign, edit, finish
from dssflow.dssparse.command_table import ASSIGNMENT, command
from dssflow.dssparse.name_index import NameIndex
from dssflow.dssparse.patterns import Pattern
from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.names import fold
from dssflow.model.power.vsource import Vsource

from .arguments import class_named, named_object, object_name

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("New", needs_circuit=False)
def new(interpreter: Interpreter, items: list[Item]) -> None:
    """Create the circuit or an object."""
    kind, name = object_name(interpreter, items)
    if not name.strip():
        interpreter.blame(items[0])
        raise ScriptError(f"the new {kind} has no name")
    name = fold(name)
    if kind.lower() == "circuit":
        _new_circuit(interpreter, name, items[1:])
        return
    model, cls = interpreter.model, class_named(interpreter, kind, items[0])
    existing = model.named(cls).get(name)
    if issubclass(cls, CircuitElement):
        interpreter.require_circuit()
        if existing and not model.options.allowduplicates:
            if interpreter.redefines:
                existing.warn("it is already defined, so, as in EPRI's engine, this edits it")
                edit_object(interpreter, items)
                return
            if interpreter.keeps_going:
                interpreter.activate(existing)  # as in OpenDSS, ~ goes on to edit it
            interpreter.blame(items[0])
            raise ScriptError(
                f"{existing.full_name} is already defined, at {existing.location}",
                hint="use Edit to change it, or give this one another name",
            )
    elif existing:
        edit(existing, items[1:], interpreter)
        interpreter.activate(existing)
        return
    _create(interpreter, cls(name, model), items[1:])


def _create(interpreter: Interpreter, element: Element, items: list[Item]) -> None:
    if interpreter.keeps_going:
        # If it fails, the lines that continue it must not reach the object before it.
        interpreter.active, interpreter.active_class = None, type(element)
    assign(element, items, interpreter)
    finish(element)
    interpreter.model.add(element)
    interpreter.activate(element)


def _new_circuit(interpreter: Interpreter, name: str, items: list[Item]) -> None:
    model = interpreter.model
    if model.name:
        raise ScriptError(
            f"the circuit {model.name} exists already", hint="put Clear before this line"
        )
    source = Vsource("source", model)
    source.set_bus1("sourcebus")
    _create(interpreter, source, items)
    model.name = model.options.circuit = model.options.casename = name


@command("Edit", needs_circuit=False)
def edit_object(interpreter: Interpreter, items: list[Item]) -> None:
    """Change an object."""
    kind, name = object_name(interpreter, items)
    if kind.lower() == "circuit":
        interpreter.model.warn("as in OpenDSS, Edit Circuit changes nothing; edit Vsource.source")
        return
    cls = class_named(interpreter, kind, items[0])
    element = existing_or_warn(interpreter, cls, name)
    if element:
        edit(element, items[1:], interpreter)
        interpreter.activate(element)
    else:
        interpreter.active, interpreter.active_class = None, cls


def existing_or_warn(interpreter: Interpreter, cls: type[Element], name: str) -> Element | None:
    """OpenDSS passes over an edit of something that is not there, and scripts rely on it."""
    members = interpreter.model.named(cls)
    found = members.get(fold(name))
    if found is None:
        message = f"{cls.kind}.{name} is not defined, so, as in OpenDSS, nothing is changed"
        hint = interpreter.model.suggest(name, members)
        interpreter.model.warn("; ".join(filter(None, (message, hint))))
    return found


@command("More", "M", "~", needs_circuit=False)
def more(interpreter: Interpreter, items: list[Item]) -> None:
    """Go on editing the active object."""
    active, original = interpreter.active, interpreter.original
    if active:
        if original and original is not active:
            interpreter.model.warn(
                f"as in OpenDSS, a line that follows like= goes on editing {original.full_name} "
                f"and not {active.name}; write it on the same line, or as Edit {active.full_name}"
            )
        edit(original or active, items, interpreter)
        interpreter.activate(original or active)
    elif interpreter.active_class:
        interpreter.model.warn("this line goes on editing an object that is not defined")
    else:
        raise ScriptError("there is no object to go on editing")


@command(ASSIGNMENT, needs_circuit=False)
def assignment(interpreter: Interpreter, items: list[Item]) -> None:
    """Class.name.property=value, name.property=value, or property=value on the active object."""
    if not items or not items[0][0]:
        if any(text for _, _, text in items):
            interpreter.model.warn("as in OpenDSS, a line that begins with a comma is ignored")
        return
    path, mark, text = items[0]
    owner, _, name = path.rpartition(".")
    items[0] = (name, mark, text)
    if owner:
        interpreter.activate(named_object(interpreter, [("", "", owner)]))
    more(interpreter, items)


@command("BatchEdit", needs_circuit=False)
def batch_edit(interpreter: Interpreter, items: list[Item]) -> None:
    """Change every object of a class whose name holds a match of a regular expression."""
    kind, expression = object_name(interpreter, items)
    cls = class_named(interpreter, kind, items[0])
    with interpreter.reading(items[0]):
        pattern = Pattern(expression)
    index = interpreter.name_indexes.setdefault(cls, NameIndex(interpreter.model.named(cls)))
    for element in [each for each in index.holding(pattern.texts) if pattern.finds(each.name)]:
        edit(element, items[1:], interpreter)
        interpreter.activate(element)


@command("Clear", needs_circuit=False)
def clear(interpreter: Interpreter, items: list[Item]) -> None:
    """Forget the circuit and every object."""
    interpreter.clear()
