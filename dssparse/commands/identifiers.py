"""Uuids."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.identifiers import read_uuid

from .arguments import first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Uuids")
def read_identifiers(interpreter: Interpreter, items: list[Item]) -> None:
    """Read a file that Export UUIDs wrote, so that the CIM exports use the same ones."""
    with interpreter.reading(first_value(items, "the file name")) as name:
        source = interpreter.open(name)
    found = {}
    for number, line in enumerate(source.text.splitlines(), 1):
        key, _, text = line.strip().replace(",", " ").replace("\t", " ").rpartition(" ")
        try:
            if text:
                found[key.strip()] = read_uuid(text)
        except ScriptError as error:
            error.location = source.locate(number)
            raise
    for key, value in found.items():
        interpreter.model.identifiers.give(key, value)
