"""One Show, Export or Plot statement: its arguments, and where its file goes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...model.errors import DSSError
from ..files import safe_name
from ..syntax import Item

if TYPE_CHECKING:
    from ..interpreter import Interpreter


class NothingToReportError(DSSError):
    """A report that cannot be made. A script warns, and goes on."""


class Request:
    def __init__(self, interpreter: Interpreter, verb: str, items: list[Item]) -> None:
        self.interpreter = interpreter
        self.model = interpreter.model
        self.simulation = interpreter.simulation
        self.verb = verb
        self.items = items  # those after the name of the report

    def word(self, position: int) -> str:
        """An argument by its place, whatever name it was given; empty if it is not there."""
        return self.items[position][2] if position < len(self.items) else ""

    def letter(self, position: int) -> str:
        """Most arguments of reports are told apart by their first letter."""
        return self.word(position)[:1].lower()

    def file_name(self, ending: str, argument: int | None = None) -> str:
        """The name given as that argument, or else the case's name and this ending."""
        given = self.word(argument) if argument is not None else ""
        return given or safe_name(f"{self.model.options.casename or self.model.name}_{ending}")

    def write(self, ending: str, text: str, argument: int | None = None) -> Path:
        """Write the report under `file_name`."""
        return self.announce(
            self.interpreter.workspace.write_text(self.file_name(ending, argument), text)
        )

    def announce(self, path: Path) -> Path:
        """Make a file the statement's result, and the value of @lastfile."""
        interpreter = self.interpreter
        interpreter.result = str(path)
        for name in ("@lastfile", f"@last{self.verb.lower()}file"):
            interpreter.variables.values[name] = str(path)
        return path
