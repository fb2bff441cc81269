"""Apply the name=value items of a statement to an object, left to right."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from dssflow.model.core.control import Watcher
from dssflow.model.core.element import Connected, Element
from dssflow.model.core.errors import DSSError, ScriptError
from dssflow.model.core.properties import Declared, Kind, Property
from dssflow.model.core.registry import element_class
from dssflow.model.inverters.differences import warn_of_differences
from dssflow.model.inverters.inverter import Inverter
from dssflow.solver.flow.frame import Frame

from .equation_variables import assign_variable
from .late_edits import HEEDING, warn_if_controlled, warn_if_ignored
from .readers import Reader, reader_for
from .state import ScriptState
from .syntax import Item


class Slot(NamedTuple):
    position: int
    attribute: str
    read: Reader
    setter: Callable[[Any, Any], None] | None


@cache
def slots_of(cls: type[Declared]) -> tuple[list[Slot], dict[str, Slot]]:
    """A class's properties by position, and by each spelling met so far."""
    by_position = [
        Slot(position, declared.attribute, reader_for(declared, cls), declared.setter)
        for position, declared in enumerate(cls.properties)
    ]
    return by_position, {}


def assign(
    owner: Declared,
    items: Sequence[Item],
    state: ScriptState,
    after: Callable[[str], None] | None = None,
) -> None:
    """A value without a name goes to the property after the last one assigned."""
    cls: Any = type(owner)
    by_position, by_name = slots_of(cls)
    attributes, position, assigned, unresolved = vars(owner), -1, [], []
    for item in items:
        name, _, text = item
        if not text:
            _warn_of_empty_value(item, items, state)
            break
        slot = by_name.get(name)
        try:
            if slot is None and name:
                if assign_variable(owner, name, text, state.model.warn):
                    position = -1
                    continue
                slot = by_name[name] = by_position[cls.position(name)]
            elif slot is None:
                following = cls.position_after(position)
                if following is None:
                    raise ScriptError(f"'{text}' has no name, and no property is left for it")
                slot = by_position[following]
                _warn_of_decimal_comma(text, cls.properties[slot.position].name, state)
            position, attribute, read, setter = slot
            if setter:
                setter(owner, read(text, state))
            else:
                attributes[attribute] = read(text, state)
            assigned.append(attribute)
            if after:
                after(attribute)
        except DSSError as error:
            if slot and not name and not error.hint:
                error.hint = (
                    f"it has no name, so it was read as {cls.properties[slot.position].name}"
                )
            state.blame(item, value=slot is not None)
            if not state.may_pass_over(error):
                raise
            state.pass_over_item(error)
            if slot is None:
                position = -1  # as in OpenDSS, values without a name start again
            elif isinstance(owner, Watcher):
                unresolved.append(cls.properties[slot.position])
    for declared in unresolved:
        _disable_if_aimless(owner, declared)
    owner.note_assigned(tuple(assigned))


def edit(element: Element, items: Sequence[Item], state: ScriptState) -> None:
    state.model.touch(element)
    frame = state.simulation.frame
    if element.kind in HEEDING and frame is not None and _was_built(element, frame):
        before, assigned = copy.copy(element), set[str]()
        assign(element, items, state, assigned.add)
        warn_if_ignored(before, element, assigned)
    elif frame is not None and isinstance(element, Inverter) and not element.enabled:
        assign(element, items, state)
        if element.enabled:
            warn_if_controlled(element)
    else:
        assign(element, items, state)
    finish(element)


def finish(element: Element) -> None:
    """End a statement about an object."""
    element.finish()
    if isinstance(element, Inverter):
        warn_of_differences(element)


def _disable_if_aimless(watcher: Any, declared: Property) -> None:
    """A control or meter that is left without its element would stop every solve."""
    if declared.kind is Kind.REFERENCE and declared.target != "self" and not declared.get(watcher):
        kinds = [element_class(name) for name in declared.target.split()]
        if all(issubclass(kind, Connected) for kind in kinds):
            watcher.enabled = False
            watcher.warn(f"it has no {declared.name}, so it is disabled")


def _was_built(element: Any, frame: Frame) -> bool:
    """OpenDSS works out the admittance of disabled elements too."""
    return element in frame.numbering.spans or not element.enabled


def _warn_of_decimal_comma(text: str, name: str, state: ScriptState) -> None:
    place = state.here() if text.isdigit() else None
    found = re.search(rf"=[-+]?\d+,{text}(?!\S)", place.text) if place else None
    if found:
        state.model.warn(
            f"a comma parts values, so '{found[0][1:]}' also sets {name}={text}; "
            "a decimal mark is a point"
        )


def _warn_of_empty_value(empty: Item, items: Sequence[Item], state: ScriptState) -> None:
    start = next(index for index, item in enumerate(items) if item is empty)
    lost = [name or text for name, _, text in items[start:] if text]
    if lost:
        state.model.warn(
            f"as in OpenDSS, an empty value or a stray comma ends the statement, so {lost[0]} "
            "and all after it are ignored"
        )
