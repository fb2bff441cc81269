"""The function that reads each declared property, with a short way for its usual values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from dssflow.model.core.element import Element
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.core.names import fold
from dssflow.model.core.properties import Kind, Property
from dssflow.model.core.registry import element_class

from .data_files import data_file
from .numbers import read_number
from .state import ScriptState
from .values import (
    checked,
    read_choice,
    read_column,
    read_flag,
    read_matrix,
    read_names,
    read_numbers,
    read_phasor,
    read_reference,
    read_seconds,
    read_series,
    split_list,
)

Reader = Callable[[str, "ScriptState"], Any]


def _read_original(text: str, kind: type[Element], state: ScriptState) -> Element | None:
    state.liked = read_reference(text, [kind], state)
    return state.liked


def refuse(declared: Property) -> None:
    raise UnsupportedError(f"the property {declared.name} is not supported: {declared.help}")


def _number_reader(declared: Property) -> Reader:
    """Most values of a script pass through here, so a plain number in range takes one call."""
    above = max(0.0 if declared.positive else declared.least, -MAX_MAGNITUDE)
    below = min(declared.most, MAX_MAGNITUDE)

    def read(text: str, state: ScriptState) -> float:
        try:
            value = float(text)
            if above < value < below and "_" not in text:
                return value
        except ValueError:
            if declared.or_flag and text.strip()[:1].lower() in ("y", "t", "n", "f"):
                return read_flag(text, state)
        return checked(read_number(text, state.model.warn), declared)

    return read


def _with_usual(read: Reader, usual: Mapping[str, Any]) -> Reader:
    """Take the usual spellings from a table."""
    return lambda text, state: usual[text] if text in usual else read(text, state)


def _integer_reader(declared: Property) -> Reader:
    usual = {str(n): n for n in range(1, 10) if declared.least <= n <= declared.most}
    return _with_usual(lambda text, _: checked(round(read_number(text)), declared), usual)


def _choice_reader(declared: Property) -> Reader:
    cases = (str.lower, str.upper, str.capitalize)
    usual = {case(word): value for word, value in declared.choices.items() for case in cases}
    return _with_usual(lambda text, run: read_choice(text, declared, run), usual)


def _read_bus(text: str, state: ScriptState) -> str:
    return text.strip().lower() if text.isascii() else fold(text.strip())


def reader_for(declared: Property, owner: type) -> Reader:
    """The function that reads this property's text."""
    kind = declared.kind
    if kind is Kind.NUMBER:
        return _number_reader(declared)
    if kind is Kind.INTEGER:
        return _integer_reader(declared)
    if kind is Kind.CHOICE:
        return _choice_reader(declared)
    if declared.target == "self":
        return lambda text, run: _read_original(text, owner, run)
    if kind in (Kind.REFERENCE, Kind.REFERENCES):
        kinds = [element_class(name) for name in declared.target.split()]
        if kind is Kind.REFERENCE:
            return lambda text, run: read_reference(text, kinds, run)
        return lambda text, run: tuple(
            read_reference(name, kinds, run) for name in read_names(text, run)
        )
    if kind in (Kind.TEXT_FILE, Kind.SINGLE_FILE, Kind.DOUBLE_FILE):
        return lambda text, run: data_file(text, kind, run)
    readers: dict[Kind, Reader] = {
        Kind.SECONDS: lambda text, _: checked(read_seconds(text), declared),
        Kind.FLAG: read_flag,
        Kind.TEXT: lambda text, _: text,
        Kind.BUS: _read_bus,
        Kind.CHOICES: lambda text, run: tuple(
            read_choice(word, declared, run) for word in split_list(text)
        ),
        Kind.PHASOR: lambda text, _: read_phasor(text),
        Kind.NUMBERS: lambda text, run: read_numbers(text, declared, run),
        # The points of a curve are often written in pairs, as in (0,1 1,2).
        Kind.SERIES: read_series if declared.attribute == "points" else read_column,
        Kind.MATRIX: lambda text, _: read_matrix(text),
        Kind.NAMES: read_names,
        Kind.UNSUPPORTED: lambda *_: refuse(declared),
    }
    return readers[kind]
