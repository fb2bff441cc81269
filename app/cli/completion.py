"""What may follow the start of a statement."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

from dssflow.dssparse.command_table import COMMAND_NAMES, command_name, handlers
from dssflow.dssparse.interpreter import Interpreter
from dssflow.dssparse.reports.registry import REPORT_NAMES, reports
from dssflow.model.core.element import Connected, Element
from dssflow.model.core.errors import DSSError
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Declared, Kind, Property
from dssflow.model.core.registry import element_class, element_classes

DELIMITERS = " \t=,[]()\"'"
_LAST_WORD = re.compile(f"[^{re.escape(DELIMITERS)}]*$")
_ON_OBJECTS = ("New", "Edit", "BatchEdit", "Select", "Enable", "Disable", "Open", "Close", "Dump")
_ON_FILES = ("Redirect", "Compile", "CD", "BusCoords", "LatLongCoords")


def completions(interpreter: Interpreter, line: str) -> list[str]:
    """Every word that could take the place of the last, unfinished, one."""
    word = _LAST_WORD.findall(line)[0]
    try:
        candidates = _candidates(interpreter, line[: len(line) - len(word)], word)
        return sorted({each for each in candidates if each.lower().startswith(word.lower())})
    except (DSSError, OSError):
        return []


def _candidates(interpreter: Interpreter, before: str, word: str) -> Iterable[str]:
    words = before.replace("=", "= ").split()
    if not words and "." not in word:
        return ["Check", *(f"{name} " for name in COMMAND_NAMES if name in handlers())]
    if not words:
        return _paths(interpreter, word, ending="=")
    if words[0].endswith("="):
        command, words = "More", ["More", *words]
    else:
        command = command_name(words[0])
    if command in _ON_FILES:
        return _files(interpreter, word)
    if command == "?":
        return _paths(interpreter, word, ending="")
    if command in REPORT_NAMES and len(words) == 1:
        return [f"{name} " for verb, name in reports() if verb == command]
    if command == "Help":
        return [*COMMAND_NAMES, *(cls.kind for cls in element_classes().values())]
    if command in _ON_OBJECTS and len(words) == 1:
        return ["Circuit.", *_classes()] if command == "New" else _objects(interpreter, word)
    cls = _owner(interpreter, command, words)
    if cls and before.rstrip().endswith("="):
        return _values(interpreter, cls.declaration(words[-1][:-1].rpartition(".")[2]), word)
    ending = " " if command == "Get" else "="
    return [each.name + ending for each in _offered(cls)] if cls else []


def _owner(interpreter: Interpreter, command: str, words: list[str]) -> type[Declared] | None:
    """The class whose properties the statement assigns."""
    if command in ("Set", "Get", "Solve"):
        return Options
    if command in ("New", "Edit", "BatchEdit"):
        kind = next((word for word in words[1:] if not word.endswith("=")), "").partition(".")[0]
        return element_class("Vsource" if kind.lower() == "circuit" else kind)
    if command in ("More", "M", "~"):
        kind, dot, _ = (
            words[1].partition(".") if words[1:] and words[1][-1] == "=" else ("", "", "")
        )
        return element_class(kind) if dot else interpreter.active_class
    return None


def _offered(cls: type[Declared]) -> list[Property]:
    return [declared for declared in cls.properties if declared.kind is not Kind.UNSUPPORTED]


def _classes() -> list[str]:
    return [f"{cls.kind}." for cls in element_classes().values()]


def _objects(interpreter: Interpreter, word: str, ending: str = " ") -> list[str]:
    kind, dot, _ = word.partition(".")
    if not dot:
        return _classes()
    return [
        each.full_name + ending for each in interpreter.model.named(element_class(kind)).values()
    ]


def _paths(interpreter: Interpreter, word: str, ending: str) -> list[str]:
    """Class.name.property"""
    if word.count(".") < 2:
        return _objects(interpreter, word, ".")
    element = interpreter.model.element(word.rpartition(".")[0])
    return [f"{element.full_name}.{each.name}{ending}" for each in _offered(type(element))]


def _values(interpreter: Interpreter, declared: Property, word: str) -> Iterable[str]:
    model = interpreter.model
    if declared.kind is Kind.FLAG:
        return "yes", "no"
    if declared.kind is Kind.BUS:
        specs = (each.bus_specs() for each in model.circuit_elements if isinstance(each, Connected))
        return {spec.partition(".")[0] for each in specs for spec in each}
    if declared.kind is Kind.REFERENCE and not declared.target:
        return _objects(interpreter, word)
    targets: list[type[Element]] = [
        cls for name, cls in element_classes().items() if name in declared.target.lower().split()
    ]
    return [*declared.choices.values(), *(name for cls in targets for name in model.named(cls))]


def _files(interpreter: Interpreter, word: str) -> list[str]:
    start = word[: word.rfind("/") + 1]
    with os.scandir(interpreter.workspace.find(start or ".")) as entries:
        return [start + entry.name + "/" * entry.is_dir() for entry in entries]
