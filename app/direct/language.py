"""The script language for programs: its commands and options, and its reader of values."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.dssparse.command_table import COMMAND_NAMES, LATER_COMMAND_NAMES, handlers
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.syntax import columns, parse_items
from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ScriptError, UnsupportedError
from dssflow.model.core.limits import MAX_CONDUCTORS, MAX_POINTS
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Kind, Property

from .accessors import Call, switch
from .arrays import given_number, reals
from .interface import GET, Interface, text_of

_MARKS = {"Delimiters": ",=", "WhiteSpace": " \t", "BeginQuote": "(\"'[{", "EndQuote": ")\"']}"}


class Executive(Interface):
    """Commands and options are counted from 1. Any other number gives an empty text."""

    _columns = "NumCommands NumOptions"

    @property
    def _commands(self) -> tuple[str, ...]:
        return LATER_COMMAND_NAMES if self._context.is_later else COMMAND_NAMES

    @property
    def _options(self) -> list[Property]:
        return list(Options.listed(later=self._context.is_later).values())

    def NumCommands(self) -> int:
        return len(self._commands)

    def Command(self, i: int) -> str:
        return self._commands[i - 1] if 1 <= i <= len(self._commands) else ""

    def CommandHelp(self, i: int) -> str:
        name = self.Command(i)
        return handlers()[name].help if name in handlers() else name and "Not supported."

    def NumOptions(self) -> int:
        return len(self._options)

    def Option(self, i: int) -> str:
        return self._options[i - 1].name if 1 <= i <= len(self._options) else ""

    def OptionHelp(self, i: int) -> str:
        return self.Option(i) and self._options[i - 1].help

    def OptionValue(self, i: int) -> str:
        if not self.Option(i) or self._options[i - 1].kind is Kind.UNSUPPORTED:
            return ""
        self._context.command("Get", self.Option(i))
        return self._context.interpreter.result


def _to_usual_marks(marks: dict[str, str]) -> dict[int, str]:
    """A translation, letter for letter, into text that the grammar divides in the same places."""
    table = dict.fromkeys("".join(_MARKS.values()), "_")
    table |= dict.fromkeys(marks["WhiteSpace"], " ")
    table |= {mark: "=" if mark == "=" else "," for mark in marks["Delimiters"]}
    alike, unlike = ['""', "''"], ["()", "[]", "{}"]
    for begin, end in zip(marks["BeginQuote"], marks["EndQuote"], strict=False):
        free = alike if begin == end else unlike
        if not free:
            raise UnsupportedError(
                "Parser takes at most two quotes that close themselves, and three pairs"
            )
        table |= zip((begin, end), free.pop(0), strict=True)
    return str.maketrans(table | dict.fromkeys("\r\n", " "))


def _divided(text: str, marks: dict[str, str]) -> list[tuple[str, str]]:
    """The name and the value of each item."""
    usual = text.translate(_to_usual_marks(marks))

    def original(part: str, column: int) -> str:
        start = usual.find(part, column - 1)
        return text[start : start + len(part)]

    items = zip(parse_items(usual), columns(usual), strict=True)
    return [(original(name, at[0]), original(value, at[1])) for (name, _, value), at in items]


def _mark(name: str) -> Call:
    def access(self: Interface, marks: str = GET) -> Any:
        if marks is GET:
            return self._context.switches.get(name, _MARKS[name])
        self._context.switches[name] = text_of(marks)
        return None

    return access


class Parser(Interface):
    """Reads a text item by item, by the grammar of scripts. It has nothing to do with a circuit."""

    _columns = "Delimiters EndQuote CmdString BeginQuote WhiteSpace AutoIncrement"

    AutoIncrement = switch("AutoIncrement", False)
    Delimiters, WhiteSpace, BeginQuote, EndQuote = map(_mark, _MARKS)

    def ResetDelimiters(self) -> None:
        self._context.switches.update(_MARKS)

    def CmdString(self, text: str = GET) -> Any:
        switches = self._context.switches
        if text is GET:
            return switches.get("CmdString", "")
        switches["CmdString"], switches["Item"] = f"{text_of(text)} ", 0
        return None

    def NextParam(self) -> str:
        """Move to the next item, and return its name."""
        switches = self._context.switches
        marks = {name: switches.get(name, usual) for name, usual in _MARKS.items()}
        if switches.get("Divided", (None,))[0] != (source := (self.CmdString()[:-1], marks)):
            switches["Divided"] = source, _divided(*source)
        items, place = switches["Divided"][1], switches.get("Item", 0)
        name, switches["Token"] = items[place] if place < len(items) else ("", "")
        switches["Item"] = place + 1
        return str(name)

    def StrValue(self) -> str:
        return self._token()

    def DblValue(self) -> float:
        return read_number(self._token() or "0")

    def IntValue(self) -> int:
        return round(read_number(self._token() or "0"))

    def Vector(self, ExpectedSize: int) -> list[float]:
        size = _size(ExpectedSize, MAX_POINTS)
        row, _, self._context.switches["Token"] = self._token().partition("|")
        return _numbers(row)[:size]

    def Matrix(self, ExpectedOrder: int) -> list[float]:
        """Column by column."""
        return reals(self._square(ExpectedOrder).T)

    def SymMatrix(self, ExpectedOrder: int) -> list[float]:
        """From its lower triangle."""
        lower = np.tril(self._square(ExpectedOrder))
        return reals(lower + np.tril(lower, -1).T)

    def _token(self) -> str:
        if self._context.switches.get("AutoIncrement"):
            self.NextParam()
        return str(self._context.switches.get("Token", ""))

    def _square(self, order: int) -> Reals:
        matrix = np.zeros([_size(order, MAX_CONDUCTORS)] * 2)
        for row, text in zip(matrix, self._token().split("|"), strict=False):
            numbers = _numbers(text)[: len(row)]
            row[: len(numbers)] = numbers
        return matrix


def _numbers(text: str) -> list[float]:
    return [read_number(value) for _, _, value in parse_items(text) if value]


def _size(value: int, most: int) -> int:
    if not 0 <= given_number(value) <= most:
        raise ScriptError(f"a size from 0 to {most:,} is needed, not {value}")
    return int(value)
