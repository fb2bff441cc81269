"""The two ways in which OpenDSS's packages report a failure: raised, or kept for `Error.Number`."""

from __future__ import annotations

import itertools
import re
import sys
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import Any

from dssflow.direct.context import Context
from dssflow.direct.forms import blank
from dssflow.direct.interface import Interface
from dssflow.model.core.errors import DSSError, DSSWarning, UnsupportedError

# OpenDSS's numbers for the failures that programs look for, by the words of dssflow's message.
_NUMBERS = {
    "^no circuit element is active": 97800,
    r"^no \w+ is active": 8989,
    "^there is no circuit": 8888,
    "has no state variables": 100004,
    "^the controls did not settle": 485,
    "^unknown command": 302,
    "^unknown class": 263,
    "^unknown property": 110,
    "^unknown option": 130,
    "^cannot find": 243,
}
_ANY_OTHER = 303
# What ? gives for a name that the class lacks. It is no failure, and programs test for it.
NO_SUCH_PROPERTY = "Property Unknown"


class DSSException(DSSError):
    """Its `args` are a number and a message. Its cause is dssflow's own error."""

    def __init__(self, number: int, message: str) -> None:
        super().__init__(message)
        self.args = number, message

    def __str__(self) -> str:
        return f"(#{self.args[0]}) {self.args[1]}"


class Failures:
    """What an engine behind a stand-in does when a call fails."""

    def __init__(self, context: Context, *, raises: bool) -> None:
        self.context, self.raises = context, raises
        self.is_answering = False  # while a failure is the result of a command
        self.last: DSSError | None = None

    def __call__(self, group: Interface, name: str, error: DSSError) -> Any:
        if isinstance(error, AttributeError | DSSException):
            raise error
        context, title = self.context, type(group).__name__
        is_query = title == "Text" and context.last_command.lstrip().startswith("?")
        if is_query and error.message.startswith("unknown property") and error.line == 1:
            context.interpreter.result = NO_SUCH_PROPERTY
            return None
        self.last = error
        found = (number for words, number in _NUMBERS.items() if re.search(words, error.message))
        number, text = next(found, _ANY_OTHER), str(error)
        if title == "Text":
            context.interpreter.result = text
        if self._must_raise(error):
            exception = DSSException(number, text)
            exception.location = error.location
            raise exception from error
        context.error_number, context.error_text = number, text
        warn_program(f"{title}.{name} failed: {text}")
        return blank(group, name)

    def _must_raise(self, error: DSSError) -> bool:
        """Also where OpenDSS would have gone on, since no program asks whether that failed."""
        is_asked = self.raises and self.context.switches.get("UseExceptions", True)
        return isinstance(error, UnsupportedError) or (is_asked and not self.is_answering)


def program_frames() -> Iterator[tuple[int, FrameType]]:
    """The callers outside dssflow, innermost first, each with its `stacklevel`."""
    frame: FrameType | None = sys._getframe(1)
    for level in itertools.count(1):
        if frame is None:
            return
        if not frame.f_globals.get("__name__", "").startswith("dssflow."):
            yield level, frame
        frame = frame.f_back


def warn_program(message: str) -> None:
    level = next((level for level, _ in program_frames()), 2)
    warnings.warn(DSSWarning(message), stacklevel=level - 1)
