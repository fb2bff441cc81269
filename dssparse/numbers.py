"""Numbers, written plainly or as reverse Polish expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from dssflow.model.core.errors import ScriptError, suggest
from dssflow.model.core.limits import MAX_MAGNITUDE

_UNARY: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "sqr": lambda x: x * x,
    "inv": lambda x: 1.0 / x,
    "ln": math.log,
    "log10": math.log10,
    "exp": math.exp,
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    "asin": lambda x: math.degrees(math.asin(x)),
    "acos": lambda x: math.degrees(math.acos(x)),
    "atan": lambda x: math.degrees(math.atan(x)),
}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "atan2": lambda y, x: math.degrees(math.atan2(y, x)),
}


def read_number(text: str, warn: Callable[[str], None] | None = None) -> float:
    try:
        value = float(text)
    except ValueError:
        *unused, value = _evaluate(text)
        if unused and warn:
            warn(f"'{text}' leaves more than one number; as in OpenDSS, only the last counts")
    if -MAX_MAGNITUDE < value < MAX_MAGNITUDE and "_" not in text:
        return value
    problem = "not a number" if "_" in text or math.isnan(value) else "not a finite number"
    raise ScriptError(f"'{text}' is {problem}")


def _evaluate(text: str) -> list[float]:
    words = text.replace(",", " ").lower().split()
    stack: list[float] = []
    try:
        for word in words:
            if word in _UNARY:
                stack.append(_UNARY[word](stack.pop()))
            elif word in _BINARY:
                right = stack.pop()
                stack.append(_BINARY[word](stack.pop(), right))
            elif word == "swap":
                stack += [stack.pop(), stack.pop()]
            elif word == "rollup":
                stack.append(stack[-1])
            elif word == "rolldn":
                stack.pop()
            else:
                stack.append(math.pi if word == "pi" else _operand(word, text, len(words)))
        return [*stack[:-1], stack[-1]]
    except IndexError:
        raise ScriptError(f"the expression '{text}' runs out of numbers") from None
    except ZeroDivisionError:
        raise ScriptError(f"the expression '{text}' divides by zero") from None
    except (ValueError, OverflowError):
        raise ScriptError(f"the expression '{text}' has no finite, real value") from None


def _operand(word: str, text: str, word_count: int) -> float:
    try:
        return float(word)
    except ValueError:
        if word.startswith("@"):
            raise ScriptError(f"the variable {word} is not defined") from None
        if word_count == 1:
            raise ScriptError(f"'{text}' is not a number") from None
        hint = suggest(word, [*_UNARY, *_BINARY, "pi", "swap", "rollup", "rolldn"])
        raise ScriptError(f"'{word}' is neither a number nor an operator", hint=hint) from None
