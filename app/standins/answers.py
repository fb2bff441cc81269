"""Results of commands that programs compare with OpenDSS's, letter for letter."""

from __future__ import annotations

import re

from dssflow.direct.context import Context

from .failures import NO_SUCH_PROPERTY, warn_program

_QUERY = re.compile(r"\s*\?\s*\S*\.([^.\s]+)\s*")
_OPTION_WORDS = {
    word.lower().removesuffix("cycle"): word
    for word in """Snap Daily Yearly DutyCycle PeakDay Direct Time Static Event Off Normal Newton
        PowerFlow Admittance""".split()
}


def last_result(context: Context) -> str:
    command, interpreter = context.last_command.lower(), context.interpreter
    if command.lstrip().startswith("get "):
        return ", ".join(_OPTION_WORDS.get(word, word) for word in interpreter.result.split(", "))
    query = _QUERY.fullmatch(command)
    if query and interpreter.active and not context.error_number:
        names = [each.name for each in interpreter.active.properties]
        begun = [name for name in names if name.lower().startswith(query[1])]
        if begun and all(len(name) > len(query[1]) for name in begun):
            warn_program(f"as in OpenDSS, ? takes no abbreviation: write {begun[0]} in full")
            return NO_SUCH_PROPERTY
    return interpreter.result
