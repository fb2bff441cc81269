"""A JSON value to what a property holds. It is data: nothing in it is read as script."""

from __future__ import annotations

import json
from typing import Any, TypeVar

import numpy as np

from dssflow.dssparse.data_files import column_from_file, first_words
from dssflow.dssparse.readers import reader_for
from dssflow.dssparse.state import ScriptState
from dssflow.dssparse.values import checked, read_choice, read_reference
from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.core.properties import Kind, Property
from dssflow.model.core.registry import element_class

from .choices import word_of

T = TypeVar("T")

_NAMES = {str: "a string", list: "an array", dict: "an object", bool: "true or false"}
_FILES = {"DblFile": Kind.DOUBLE_FILE, "SngFile": Kind.SINGLE_FILE, "CSVFile": Kind.TEXT_FILE}
_SHOWN = 40


def _unexpected(value: Any, wanted: str) -> ScriptError:
    text = json.dumps(value)
    return ScriptError(f"expected {wanted}, not {text[:_SHOWN]}{'...' * (len(text) > _SHOWN)}")


def expected(value: Any, wanted: type[T]) -> T:
    if not isinstance(value, wanted):
        raise _unexpected(value, _NAMES[wanted])
    return value


def number_in(value: Any) -> float:
    if type(value) not in (int, float):
        raise _unexpected(value, "a number")
    if not abs(value) < MAX_MAGNITUDE:
        raise _unexpected(value, f"a number below {MAX_MAGNITUDE:g} in size")
    return float(value)


def _whole_number(value: Any) -> int:
    if not number_in(value).is_integer():
        raise _unexpected(value, "a whole number")
    return int(value)


def value_for(declared: Property, value: Any, owner: Element, state: ScriptState) -> Any:
    kind = declared.kind
    if kind in (Kind.NUMBER, Kind.SECONDS):
        return checked(number_in(value), declared)
    if kind is Kind.INTEGER:
        return checked(_whole_number(value), declared)
    if kind is Kind.FLAG:
        return expected(value, bool)
    if kind is Kind.CHOICE:
        return _choice(value, declared, state)
    if kind is Kind.CHOICES:
        return tuple(_choice(each, declared, state) for each in expected(value, list))
    if kind is Kind.PHASOR:
        if len(expected(value, list)) != 2:
            raise _unexpected(value, "a real and an imaginary part")
        return complex(*map(number_in, value))
    if kind is Kind.MATRIX:
        return tuple(tuple(map(number_in, expected(row, list))) for row in expected(value, list))
    if kind is Kind.SERIES:
        return _series(value, state)
    if kind is Kind.NUMBERS:
        return tuple(checked(each, declared) for each in _series(value, state).tolist())
    if kind is Kind.NAMES:
        return _names(value, state)
    if kind is Kind.REFERENCES:
        targets = "WireData CNData TSData" if declared.attribute == "wires" else declared.target
        kinds = [element_class(name) for name in targets.split()]
        if isinstance(value, list):
            value = ["none" if each is None else each for each in value]
        return tuple(read_reference(name, kinds, state) for name in _names(value, state))
    return reader_for(declared, type(owner))(expected(value, str), state)


def _choice(value: Any, declared: Property, state: ScriptState) -> str | int:
    word = value if isinstance(value, str) else word_of(_whole_number(value), declared)
    return read_choice(word, declared, state)


def _names(value: Any, state: ScriptState) -> tuple[str, ...]:
    if isinstance(value, dict) and "File" in value:
        return tuple(first_words(expected(value["File"], str), state))
    return tuple(expected(each, str) for each in expected(value, list))


def _series(value: Any, state: ScriptState) -> Reals:
    for key in _FILES.keys() & value.keys() if isinstance(value, dict) else ():
        column = _whole_number(value["Column"]) if "Column" in value else None
        header = expected(value.get("Header", False), bool)
        return column_from_file(expected(value[key], str), _FILES[key], state, column, header)
    return read_only(np.array([number_in(each) for each in expected(value, list)], float))
