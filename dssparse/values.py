"""The text of a value to what a property holds, checked against its declaration."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.element import Connected, Element
from dssflow.model.core.errors import ScriptError, UnknownNameError, suggest
from dssflow.model.core.limits import MAX_INTEGER, MAX_MAGNITUDE, MAX_PHASES
from dssflow.model.core.names import fold
from dssflow.model.core.properties import Property, Rows

from .data_files import array_from_file, names_from_file
from .numbers import read_number
from .state import ScriptState

_ENTRY = re.compile(r""""([^"]*)"?|'([^']*)'?|\(([^)]*)\)?|\[([^\]]*)\]?|\{([^}]*)\}?|([^\s,|]+)""")
_HAS_QUOTES = re.compile(r"""["'(\[{|]""").search
_DECIMAL_COMMAS = re.compile(r"[-+]?\d+(,\d+)?(;?\s+[-+]?\d+(,\d+)?)+").fullmatch
_LONGEST_KNOWN = 300
# A word that begins with this much of a choice, as "charge" does, leaves no doubt.
_CLEAR_START = 4
_SECONDS = {"s": 1.0, "m": 60.0, "h": 3600.0}
_SHAPES = ("LoadShape", "TShape", "GrowthShape", "XYcurve")


def split_list(text: str) -> list[str]:
    if _HAS_QUOTES(text):
        return ["".join(groups) for groups in _ENTRY.findall(text)]
    return text.replace(",", " ").split()


def read_integer(text: str) -> int:
    value = read_number(text)
    if abs(value) > MAX_INTEGER:
        raise ScriptError(f"{text} is past the limit of {MAX_INTEGER:,} for a whole number")
    return round(value)


def read_flag(text: str, state: ScriptState) -> bool:
    first = text.strip()[:1].lower()
    if first not in ("y", "t", "n", "f", "0"):
        state.model.warn(f"as in OpenDSS, '{text}' counts as no; write yes or no")
    return first in ("y", "t")


def read_choice(text: str, declared: Property, state: ScriptState) -> str | int:
    """A spelling or the start of one; with a warning, a near miss that begins like only one."""
    word, choices = text.strip().lower(), declared.choices
    if word in choices:
        return choices[word]
    if declared.or_list and (words := split_list(word)) != [word] and words:
        each = [str(read_choice(one, replace(declared, or_list=False), state)) for one in words]
        return each[0] if len(set(each)) == 1 else " ".join(each)
    if declared.or_number and word[:1] in "0123456789":
        return int(checked(max(read_integer(word), 1), declared, most=MAX_PHASES))
    for spelling, value in choices.items() if word else ():
        if spelling.startswith(word):
            return value
    misread = declared.misread.get(word) or declared.misread.get("*")
    if misread:
        state.model.warn(f"as in OpenDSS, {declared.name}={text} counts as {misread}")
        return misread
    for length in (1, 2, 3, 4):
        alike = {value for spelling, value in choices.items() if spelling[:length] == word[:length]}
        if len(alike) == 1 and suggest(word, alike):
            value = alike.pop()
            if word[:_CLEAR_START] != value[:_CLEAR_START]:
                state.model.warn(f"{declared.name}={text} is read as {value}")
            return value
    known = ", ".join(dict.fromkeys(choices.values()))
    raise ScriptError(
        f"{declared.name} is one of {known}; not '{text}'", hint=suggest(word, choices)
    )


def checked(value: float, declared: Property, most: float | None = None) -> float:
    most = declared.most if most is None else most
    if declared.positive and value <= 0:
        raise ScriptError(f"{declared.name} must be above zero, not {value:g}")
    if value < declared.least:
        raise ScriptError(f"{declared.name} must be at least {declared.least:g}, not {value:g}")
    if value > most:
        raise ScriptError(f"{declared.name}={value:.12g} is past the limit of {most:,.12g}")
    return value


def _warn_of_decimal_commas(text: str, state: ScriptState) -> None:
    if "," in text and "." not in text and _DECIMAL_COMMAS(text.strip()):
        state.model.warn(
            "as in OpenDSS, a comma in a list parts two values, even between digits; "
            "a decimal mark is a point"
        )


def read_column(text: str, state: ScriptState) -> Reals:
    _warn_of_decimal_commas(text, state)
    return read_series(text, state)


def read_series(text: str, state: ScriptState) -> Reals:
    if "=" in text:
        return array_from_file(text, state)
    entries = split_list(text)
    try:
        values = np.array(entries, float)
        if np.abs(values).max(initial=0.0) < MAX_MAGNITUDE and "_" not in text:
            return read_only(values)
    except ValueError:
        pass
    return read_only(np.array([read_number(entry) for entry in entries]))


def read_numbers(text: str, declared: Property, state: ScriptState) -> tuple[float, ...]:
    if declared.or_none and text.strip().lower() == "none":
        return ()
    _warn_of_decimal_commas(text, state)
    values = (
        read_series(text, state).tolist() if "=" in text else map(read_number, split_list(text))
    )
    return tuple([checked(value, declared) for value in values])


def read_names(text: str, state: ScriptState) -> tuple[str, ...]:
    return tuple(names_from_file(text, state) if "=" in text else split_list(text))


def read_matrix(text: str) -> Rows:
    return (_known_matrix if len(text) <= _LONGEST_KNOWN else _matrix)(text)


def _matrix(text: str) -> Rows:
    rows = text.strip().rstrip("|").split("|")
    return tuple(tuple(map(read_number, split_list(row))) for row in rows)


_known_matrix = lru_cache(maxsize=1024)(_matrix)


def read_phasor(text: str) -> complex:
    parts = [read_number(part) for part in split_list(text)]
    if not 1 <= len(parts) <= 2:
        raise ScriptError(f"'{text}' is not a complex number", hint="write it as [real, imaginary]")
    return complex(*parts)


def read_seconds(text: str) -> float:
    unit = _SECONDS.get(text[-1:].lower())
    return read_number(text[:-1]) * unit if unit else read_number(text)


def read_reference(text: str, kinds: list[type[Element]], state: ScriptState) -> Element | None:
    """An object of one of these classes, or with no class given, any element with terminals."""
    model, name = state.model, fold(text.strip())
    for kind in kinds:
        found = model.named(kind).get(name)
        if found:
            return found
    if name in ("none", ""):
        return None
    if state.forgives_missing_shapes and kinds and kinds[0].kind in _SHAPES and "." not in name:
        model.warn(f"{kinds[0].kind}.{name} is not defined, so, as in EPRI's engine, none is used")
        return None
    if kinds and name.partition(".")[0] not in [kind.kind.lower() for kind in kinds]:
        return model.find(kinds[0], text)
    found = model.element(text)
    if not kinds and not isinstance(found, Connected):
        raise UnknownNameError(f"{found.full_name} has no terminals")
    return found
