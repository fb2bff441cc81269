"""Assign the entries of one JSON record to an object, in OpenDSS's order and not the record's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dssflow.dssparse.assignment import finish
from dssflow.dssparse.equation_variables import assign_variable
from dssflow.dssparse.state import ScriptState
from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError, ScriptError, suggest
from dssflow.model.core.properties import DataFile, Kind, Property
from dssflow.model.power.equation_user import EquationUser
from dssflow.model.shapes.points import Points

from .json_layout import key_of, layout_of
from .json_values import expected, number_in, value_for

_FILES = ("CSVFile", "SngFile", "DblFile", "PQCSVFile")
_LISTS = (Kind.NUMBERS, Kind.SERIES)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Begin the message of any error with where it is in the document."""
    try:
        yield
    except DSSError as error:
        error.message = f"{place}: {error.message}"
        raise
    except ArithmeticError:
        raise ScriptError(f"{place}: these values give no finite result") from None


def fill(element: Element, record: dict[str, Any], state: ScriptState, *, is_new: bool) -> None:
    layout, counted = layout_of(element.kind), set[str]()
    unread = record.keys() - {"Name", "name", "DSSClass"}
    for declared in layout.reading_order:
        key = key_of(declared)
        if key not in record and is_new and declared.attribute in layout.required:
            raise ScriptError(f"it has no {key}, which is required")
        value = record.get(key)
        unread.discard(key)
        if value is None and key in record and declared.or_none:
            value = []
        if value == "" and declared.attribute == "like":
            raise ScriptError("Like names nothing", hint="JSON written with Full cannot be read")
        if value is not None and (value != "" or declared.kind is not Kind.CHOICE):
            with within(key):
                _assign(element, declared, value, counted, state)
            element.note_assigned((declared.attribute,))
    if isinstance(element, EquationUser) and "DynInit" in unread:
        unread.remove("DynInit")
        with within("DynInit"):
            _assign_variables(element, expected(record["DynInit"], dict))
    for key in sorted(unread):
        _warn_of_unread(element, key)
    _warn_of_what_opendss_loses(element, record)
    finish(element)


def _assign(
    element: Element, declared: Property, given: Any, counted: set[str], state: ScriptState
) -> None:
    layout, attribute = layout_of(element.kind), declared.attribute
    count = layout.counted_by.get(attribute, "")
    if attribute in layout.selected_by:
        selector, count = layout.selected_by[attribute]
        values = [value_for(declared, each, element, state) for each in expected(given, list)]
        _fit(element, count, len(values), counted)
        plural = layout.declared.get("buses" if attribute == "bus" else f"{attribute}s")
        if plural:
            plural.set(element, tuple(values))
        for number, each in enumerate(() if plural else values, 1):
            setattr(element, selector, number)
            declared.set(element, each)
        return
    value = value_for(declared, given, element, state)
    if declared.kind is Kind.MATRIX and len(value) != (phases := getattr(element, "phases", 0)):
        raise ScriptError(f"expected {phases} rows, one for each phase, not {len(value)}")
    if count and declared.kind in _LISTS:
        _fit(element, count, len(value), counted)
    elif isinstance(value, DataFile) and isinstance(element, Points) and "npts" not in counted:
        columns = len(element.columns_in_file()) + (attribute == "pqcsvfile")
        _fit(element, "npts", len(value.read(columns)), counted)
    declared.set(element, value)


def _assign_variables(user: EquationUser, given: dict[str, Any]) -> None:
    for name, value in given.items():
        text = value if isinstance(value, str) else repr(number_in(value))
        if not assign_variable(user, name, text, user.warn):
            raise ScriptError(f"'{name}' is no variable of its DynamicEq")


def _fit(element: Element, count: str, length: int, counted: set[str]) -> None:
    """The first list sets a count that has no key of its own, and the others must agree."""
    layout, present = layout_of(element.kind), getattr(element, count)
    declared = layout.declared[count]
    if length != present:
        if count in counted or count not in layout.hidden:
            raise ScriptError(f"expected {present} values, not {length}")
        if not declared.least <= length <= declared.most:
            wanted = f"{declared.least:.0f} to {declared.most:,.0f}"
            raise ScriptError(f"expected {wanted} values, not {length}")
        declared.set(element, length)
    counted.add(count)


def _warn_of_what_opendss_loses(element: Any, record: dict[str, Any]) -> None:
    lost = [key for key in _FILES if record.get(key) and isinstance(element, Points)]
    if element.kind == "Capacitor" and not all(element.states):
        lost.append("States")
    if element.kind == "LoadShape" and record.get("Hour") and record.get("Interval") != 0:
        lost.append("Hour")
    for key in lost:
        element.warn(f"its {key} counts here; OpenDSS 0.14.5 loses it when it reads JSON")


def _warn_of_unread(element: Element, key: str) -> None:
    layout = layout_of(element.kind)
    known = next((each for each in element.properties if key_of(each) == key), None)
    if known and known.attribute in layout.stands_for:
        hint = f"write {key_of(layout.declared[layout.stands_for[known.attribute]])}"
    else:
        hint = "" if known else suggest(key, map(key_of, layout.reading_order))
    element.warn("; ".join(filter(None, (f"as in OpenDSS, the key '{key}' is ignored", hint))))
