"""Build a circuit from JSON in the layout of the AltDSS schema."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from dssflow.dssparse.actions import carry_out
from dssflow.dssparse.interpreter import Interpreter
from dssflow.dssparse.readers import reader_for
from dssflow.dssparse.values import checked
from dssflow.model.core.control import Watcher
from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.errors import ScriptError, UnknownNameError, UnsupportedError, suggest
from dssflow.model.core.location import Source
from dssflow.model.core.names import fold
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Kind
from dssflow.model.core.registry import LATER_CLASSES
from dssflow.model.core.units import SQRT3
from dssflow.model.power.vsource import Vsource

from .json_layout import classes_in_order, key_of
from .json_records import fill, within
from .json_values import expected, number_in

Record = dict[str, Any]

_OWN_KEYS = ("$schema", "Name", "DefaultBaseFreq", "PreCommands", "PostCommands", "Bus")


def load_json(interpreter: Interpreter, text: str) -> None:
    """Replace the circuit. After an error, the one from before is still there."""
    document, before = _parsed(Source("<JSON>", text, None)), vars(interpreter).copy()
    with within("the circuit"):
        expected(document, dict)
    try:
        with np.errstate(all="ignore"):
            _Reading(interpreter, document).build()
    except BaseException:
        vars(interpreter).update(before)
        raise


def _parsed(source: Source, line: int = 0) -> Any:
    """The whole text, or one line of it."""
    try:
        return json.loads(source.lines[line - 1] if line else source.text)
    except json.JSONDecodeError as error:
        place = source.locate(line or error.lineno, error.colno)
        raise ScriptError(f"this is not JSON: {error.msg.lower()}", place) from None
    except (RecursionError, ValueError):
        raise ScriptError(f"{source.name} nests too deeply, or has too long a number") from None


class _Reading:
    def __init__(self, interpreter: Interpreter, document: Record) -> None:
        self._interpreter, self._document = interpreter, document

    def build(self) -> None:
        self._begin()
        self._run("PreCommands")
        classes = {cls.kind: cls for cls in classes_in_order()}
        for key, value in self._document.items():
            if key in LATER_CLASSES and key not in classes and value:
                raise UnsupportedError(f"the class {key} is not supported")
            if key not in (*_OWN_KEYS, *LATER_CLASSES, *classes):
                words = f"as in OpenDSS, the key '{key}' is ignored", suggest(key, classes)
                self._interpreter.model.warn("; ".join(filter(None, words)))
        waiting = []
        for kind, cls in classes.items():
            for index, record in enumerate(self._records(kind)):
                is_source = cls is Vsource and index == 0
                if self._names_later_object(cls, record):
                    waiting.append((cls, index, record))
                else:
                    self._define(cls, index, record, is_source=is_source)
        for cls, index, record in waiting:
            self._define(cls, index, record)
        self._buses()
        self._run("PostCommands")

    def _begin(self) -> None:
        interpreter, document = self._interpreter, self._document
        with within("Name"):
            name = fold(expected(document.get("Name", "untitled"), str)) or "untitled"
        interpreter.clear()
        if "DefaultBaseFreq" in document:
            with within("DefaultBaseFreq"):
                declared = Options.declaration("DefaultBaseFrequency")
                hertz = checked(number_in(document["DefaultBaseFreq"]), declared)
            interpreter.run_text(f"Set DefaultBaseFrequency={hertz!r}")
        interpreter.run_text("New Circuit.untitled")
        model = interpreter.model
        model.name = model.options.circuit = model.options.casename = name

    def _run(self, key: str) -> None:
        with within(key):
            commands = [expected(each, str) for each in expected(self._document.get(key, []), list)]
        self._interpreter.run_text("\n".join(commands), f"<{key}>")

    def _records(self, kind: str) -> list[Record]:
        given = self._document.get(kind, [])
        with within(kind):
            if isinstance(given, dict) and "JSONFile" in given:
                given = _parsed(self._interpreter.open(expected(given["JSONFile"], str)))
            elif isinstance(given, dict) and "JSONLinesFile" in given:
                source = self._interpreter.open(expected(given["JSONLinesFile"], str))
                lines = enumerate(source.lines, 1)
                given = [_parsed(source, number) for number, line in lines if line.strip()]
            return [expected(record, dict) for record in expected(given, list)]

    def _names_later_object(self, cls: type[Element], record: Record) -> bool:
        """A control may watch an element of a class that is read after its own."""
        for declared in cls.properties if issubclass(cls, Watcher) else ():
            name = record.get(key_of(declared))
            if declared.kind is Kind.REFERENCE and isinstance(name, str):
                try:
                    reader_for(declared, cls)(name, self._interpreter)
                except UnknownNameError:
                    return True
        return False

    def _define(
        self, cls: type[Element], index: int, record: Record, *, is_source: bool = False
    ) -> None:
        interpreter, model = self._interpreter, self._interpreter.model
        with within(f"{cls.kind}[{index}]"):
            name = record.get("Name", record.get("name"))
            if name is None or not expected(name, str).strip():
                raise ScriptError("it has no Name")
        with within(f"{cls.kind}.{name}"):
            existing = model.named(cls).get("source" if is_source else fold(name))
            if existing and issubclass(cls, CircuitElement) and not is_source:
                if not model.options.allowduplicates:
                    raise ScriptError("it is already defined")
                existing = None
            element = existing or cls(fold(name), model)
            if existing:
                model.touch(existing)
            fill(element, record, interpreter, is_new=is_source or not existing)
            if not existing:
                model.add(element)
            interpreter.liked = None
            interpreter.activate(element)
            if model.requests:
                carry_out(interpreter)
            model.commit()

    def _buses(self) -> None:
        interpreter, model = self._interpreter, self._interpreter.model
        bases = {}
        for index, record in enumerate(self._records("Bus")):
            with within(f"Bus[{index}]"):
                name = fold(expected(record.get("Name"), str))
                given = {k: number_in(record[k]) for k in ("X", "Y", "kVLN", "kVLL") if k in record}
                if "kVLN" in given and "kVLL" in given:
                    raise ScriptError("give kVLN or kVLL, not both")
            if name not in interpreter.buses:
                model.warn(f"no element is on the bus {name}, so its record is ignored")
                continue
            if "X" in given or "Y" in given:
                model.coordinates[name] = given.get("X", 0.0), given.get("Y", 0.0)
            if "kVLN" in given or "kVLL" in given:
                bases[name] = given.get("kVLN", given.get("kVLL", 0.0) / SQRT3)
        interpreter.simulation.set_bases(bases)
