"""Commands that switch elements in and out, and choose the active one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.dssparse.values import read_integer
from dssflow.model.core.element import CircuitElement, Connected, Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.inverters.inverter import Inverter

from .arguments import class_named, named_object, object_name
from .editing import existing_or_warn

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Open")
def open_terminal(interpreter: Interpreter, items: list[Item]) -> None:
    """Open every phase of a terminal, or one conductor, as in Open Line.a term=1 cond=2."""
    _switch(interpreter, items, closed=False)


@command("Close")
def close_terminal(interpreter: Interpreter, items: list[Item]) -> None:
    """Close every phase of a terminal, or one conductor."""
    _switch(interpreter, items, closed=True)


def _switch(interpreter: Interpreter, items: list[Item], *, closed: bool) -> None:
    element, model = named_object(interpreter, items), interpreter.model
    if not isinstance(element, CircuitElement):
        interpreter.blame(items[0])
        raise ScriptError(f"{element.full_name} has no terminals")
    if not isinstance(element, Connected):
        element.warn("it has no conductors, so, as in OpenDSS, nothing is switched")
        return
    if items[1:] and items[1][0].lower().startswith("c"):
        model.warn("as in OpenDSS, the first number is the terminal, whatever it is called")
    terminal = _terminal(interpreter, element, _whole_number(interpreter, items, 1), closed=closed)
    conductor = _whole_number(interpreter, items, 2)
    if 0 <= conductor <= element.conductors():
        switch_conductors(element, terminal, conductor, closed=closed)
    else:
        element.warn(f"it has no conductor {conductor}, so, as in OpenDSS, nothing is switched")
    _activate(interpreter, element, terminal)


def switch_conductors(element: Connected, terminal: int, conductor: int, *, closed: bool) -> None:
    """Open or close, and warn where OpenDSS treats the open element otherwise."""
    element.switch_terminal(terminal, conductor, closed=closed)
    if closed:
        return
    is_partial = bool(conductor) and element.phases > 1
    if element.kind == "Isource":
        element.warn("opening it stops its current here; in OpenDSS it goes on injecting")
    elif element.kind == "Load" and is_partial:
        element.warn("its other phases keep their model here; OpenDSS makes them impedances")
    elif element.kind == "Load":
        element.model.warn(
            "an open load draws nothing here; in OpenDSS it can go on drawing a part"
        )
    elif element.kind == "Storage" and is_partial:
        element.warn("its other phases keep their power here; OpenDSS gives them the rated power")


def _whole_number(interpreter: Interpreter, items: list[Item], position: int) -> int:
    """An argument by its place; 0 when it is left out."""
    if position >= len(items) or not items[position][2]:
        return 0
    with interpreter.reading(items[position]) as text:
        return read_integer(text)


def _terminal(
    interpreter: Interpreter, element: Connected, asked: int, closed: bool = False
) -> int:
    """Without a valid number OpenDSS takes the terminal named last, or numbered last."""
    count, frame = len(element.bus_specs()), interpreter.simulation.frame
    if 1 <= asked <= count:
        return asked
    is_numbered = frame is not None and element in frame.numbering.spans
    terminal = min(vars(element).get("last_terminal", count if is_numbered else 1), count)
    others = (n for n in range(1, count + 1) if n != terminal)
    # A line is as open at one end as at the other.
    matters = not all(map(element.is_closed, others)) if closed else element.kind != "Line"
    if asked or (count > 1 and matters):
        element.warn(f"none of its terminals is named, so, as in OpenDSS, {terminal} is taken")
    return terminal


def _activate(interpreter: Interpreter, element: Element, terminal: int) -> None:
    interpreter.activate(element)
    if isinstance(element, Connected):
        interpreter.active_terminal = element.last_terminal = terminal
        interpreter.active_bus = element.bus_specs()[terminal - 1].partition(".")[0]


@command("Select")
def select(interpreter: Interpreter, items: list[Item]) -> None:
    """Make an object the active one, with one of its terminals and that terminal's bus."""
    if not items or object_name(interpreter, items)[0].lower() == "circuit":
        return
    element, terminal = named_object(interpreter, items), 1
    if isinstance(element, Connected):
        terminal = _terminal(interpreter, element, _whole_number(interpreter, items, 1) or 1)
    _activate(interpreter, element, terminal)


@command("Enable")
def enable(interpreter: Interpreter, items: list[Item]) -> None:
    """Put an element back into the circuit; Class.* stands for the whole class."""
    _set_enabled(interpreter, items, enabled=True)


@command("Disable")
def disable(interpreter: Interpreter, items: list[Item]) -> None:
    """Take an element out of the circuit; Class.* stands for the whole class."""
    _set_enabled(interpreter, items, enabled=False)


def _set_enabled(interpreter: Interpreter, items: list[Item], *, enabled: bool) -> None:
    (kind, name), model = object_name(interpreter, items), interpreter.model
    cls = class_named(interpreter, kind, items[0]) if kind and kind.lower() != "circuit" else None
    if cls is None or not issubclass(cls, CircuitElement):
        model.warn(f"'{items[0][2]}' names no circuit element, so, as in OpenDSS, nothing changes")
    elif name == "*":
        for member in model.named(cls).values():
            model.touch(member)
            if enabled and isinstance(member, Inverter) and not member.enabled:
                edit(member, [("enabled", "=", "yes")], interpreter)
            member.enabled = enabled
    elif element := existing_or_warn(interpreter, cls, name):
        edit(element, [("enabled", "=", str(enabled))], interpreter)
        interpreter.activate(element)
