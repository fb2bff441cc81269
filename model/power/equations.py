"""Differential equations in reverse Polish notation, read into plain data and worked out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.errors import ScriptError, suggest

# Angles are in degrees.
_UNARY: dict[str, Callable[[Any], Any]] = {
    "sqr": np.square,
    "sqrt": np.sqrt,
    "inv": np.reciprocal,
    "ln": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sin": lambda x: np.sin(np.radians(x)),
    "cos": lambda x: np.cos(np.radians(x)),
    "tan": lambda x: np.tan(np.radians(x)),
    "asin": lambda x: np.degrees(np.arcsin(x)),
    "acos": lambda x: np.degrees(np.arccos(x)),
    "atan": lambda x: np.degrees(np.arctan(x)),
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "atan2": lambda y, x: np.degrees(np.arctan2(y, x)),
}
# How many numbers each takes from the top of the stack, and which of them it puts back.
_SHUFFLES = {"swap": (2, (1, 0)), "rollup": (1, (0, 0)), "rolldn": (1, ())}
OPERATORS = frozenset({*_UNARY, *_BINARY, *_SHUFFLES, "pi", "dt"})

_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
_TOKEN = re.compile(rf"{_NUMBER.pattern}(?![\w.])|[-+*/^=()\[\]]|[^-+*/^=()\[\]\s,]+")
_BRACKETS = frozenset("()[]")
_MISREAD = {"sqrt": "sqr", "atan2": "atan"}
_OPENDSS_STACK = 10


class Equation(NamedTuple):
    """The rate of one variable. A word is a number, an operator or the name of a variable."""

    variable: str
    words: tuple[float | str, ...]

    def rate(self, values: Callable[[str], Any]) -> Any:
        """Given each variable by name, as a number or an array."""
        stack: list[Any] = []
        for word in self.words:
            if not isinstance(word, str):
                stack.append(word)
            elif word in _BINARY:
                right = stack.pop()
                stack[-1] = _BINARY[word](stack[-1], right)
            elif word in _UNARY:
                stack[-1] = _UNARY[word](stack[-1])
            elif word in _SHUFFLES:
                taken, order = _SHUFFLES[word]
                stack[-taken:] = [stack[place - taken] for place in order]
            else:
                stack.append(values(word))
        return stack[-1]


def read_equations(
    text: str, variables: Sequence[str], warn: Callable[[str], None]
) -> tuple[Equation, ...]:
    """From "x dt = ...; y dt = ...". Brackets are only for the eye."""
    parts = [tokens for part in text.lower().split(";") if (tokens := _TOKEN.findall(part))]
    if not parts:
        raise ScriptError("the expression holds no equation")
    # The end of the text is the one place where OpenDSS keeps an operand that no operator follows.
    return tuple(
        _equation(tokens, variables, warn, is_last=tokens is parts[-1] and text.rstrip()[-1] != ";")
        for tokens in parts
    )


def _equation(
    tokens: list[str], variables: Sequence[str], warn: Callable[[str], None], *, is_last: bool
) -> Equation:
    plain = [token for token in tokens if token not in _BRACKETS]
    if plain[1:3] != ["dt", "="]:
        raise ScriptError(f"'{' '.join(tokens)}' does not begin as in 'speed dt = '")
    variable, depth, deepest = _variable(plain[0], variables), 0, 0
    words = tuple(_word(token, variables) for token in plain[3:])
    for word in words:
        taken, given = _effect(word)
        if depth < taken:
            raise ScriptError(f"the equation of {variable} runs out of numbers at '{word}'")
        depth += given - taken
        deepest = max(deepest, depth)
    if not depth:
        raise ScriptError(f"the equation of {variable} has no value")
    if depth > 1:
        warn(f"the equation of {variable} leaves more than one number; only the last counts")

    following = [*tokens[1:], "" if is_last else ";"]
    is_operand = {
        token for token, word in zip(plain[3:], words, strict=True) if not _effect(word)[0]
    }
    misread = [f"reads {word} as {_MISREAD[word]}" for word in _MISREAD if word in words]
    misread += [
        f"drops '{token}' before '{after}'"
        for token, after in zip(tokens, following, strict=True)
        if token in is_operand - {"pi"} and after in ("(", ")", "[", ";")
    ]
    misread += [f"keeps only {_OPENDSS_STACK} numbers"] * (deepest > _OPENDSS_STACK)
    if misread:
        warn(f"the equation of {variable} is taken as written; OpenDSS {misread[0]}, and differs")
    return Equation(variable, words)


def _word(token: str, variables: Sequence[str]) -> float | str:
    if token == "pi":
        return math.pi
    if _NUMBER.fullmatch(token):
        if not math.isfinite(float(token)):
            raise ScriptError(f"'{token}' is not a finite number")
        return float(token)
    return token if token in OPERATORS - {"dt"} else _variable(token, variables)


def _variable(token: str, variables: Sequence[str]) -> str:
    if token not in variables:
        hint = suggest(token, [*variables, *OPERATORS]) if variables else "give VarNames first"
        raise ScriptError(f"'{token}' is not among VarNames", hint=hint)
    return token


def _effect(word: float | str) -> tuple[int, int]:
    """How many numbers a word takes from the stack, and how many it puts there."""
    if word in _SHUFFLES:
        taken, order = _SHUFFLES[str(word)]
        return taken, len(order)
    return 2 if word in _BINARY else int(word in _UNARY), 1
