"""The engine as a whole: its settings, script text, and errors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from dssflow import __version__
from dssflow.dssparse.command_table import handlers
from dssflow.dssparse.saving.statement import quoted
from dssflow.model.core.registry import LATER_CLASSES, OPENDSS_CLASSES, element_class

from .accessors import fixed, switch
from .context import Context
from .interface import GET, Interface, text_of

Script = str | bytes | Iterable[str | bytes]

_NUMBERS = {name.lower(): number for number, name in enumerate(OPENDSS_CLASSES, 1)}


def _classes(context: Context) -> list[str]:
    return ["Solution", *LATER_CLASSES] if context.is_later else list(OPENDSS_CLASSES)


def class_number(kind: str) -> int:
    """Its place in OpenDSS's list, counted from 1; a class of dssflow's own comes after them."""
    return _NUMBERS.get(kind.lower(), len(_NUMBERS) + 1)


def activate_class(context: Context, name: str) -> int:
    cls = context.interpreter.active_class = element_class(text_of(name))
    listed = _classes(context)
    return listed.index(cls.kind) + 1 if cls.kind in listed else len(listed) + 1


class Basic(Interface):
    # No window or editor ever opens, whatever these say.
    AllowEditor = switch("AllowEditor", True)
    AllowForms = switch("AllowForms", False)
    AllowChangeDir = switch("AllowChangeDir", True)
    AllowDOScmd = fixed("AllowDOScmd", False)
    COMErrorResults = fixed("COMErrorResults", True)
    CompatFlags = fixed("CompatFlags", 0)
    LegacyModels = fixed("LegacyModels", False)

    def AdvancedTypes(self, value: bool = GET) -> Any:
        """Whether phasors come as complex numbers, and not in pairs."""
        if value is GET:
            return self._context.has_advanced_types
        with self._context._acting():
            self._context.has_advanced_types = bool(value)
        return None

    def ShowPanel(self) -> int:
        return 0

    def Start(self, code: int = 0) -> bool:
        return True

    def Reset(self) -> None:
        """As in OpenDSS, this does nothing."""

    def Version(self) -> str:
        return f"dssflow {__version__}"

    def ClearAll(self) -> None:
        self._context.run("Clear")

    def NewCircuit(self, name: str) -> str:
        with self._context._acting() as interpreter:
            handlers()["New"].run(interpreter, [("", "", f"Circuit.{text_of(name)}")])
        return "New Circuit"

    def NumCircuits(self) -> int:
        return int(bool(self._context.model.name))

    def Classes(self) -> list[str]:
        return _classes(self._context)

    def NumClasses(self) -> int:
        return len(self.Classes())

    def UserClasses(self) -> list[str]:
        return []

    def NumUserClasses(self) -> int:
        return 0

    def SetActiveClass(self, ClassName: str) -> int:
        return activate_class(self._context, ClassName)

    def DefaultEditor(self) -> str:
        return self._context.model.options.editor

    def DataPath(self, folder: str = GET) -> Any:
        if folder is GET:
            self._context.follow_process()
            return str(self._context.interpreter.workspace.data_directory / "_")[:-1]
        return self._context.run(f"Set DataPath={quoted(text_of(folder))}")


class Text(Interface):
    _runs_scripts = True

    def Command(self, text: str | bytes = GET) -> Any:
        return self._context.last_command if text is GET else self._context.run(text_of(text))

    def Commands(self, Value: Script) -> None:
        lines = [Value] if isinstance(Value, str | bytes) else Value
        self._context.run("\n".join(map(text_of, lines)))

    def Result(self) -> str:
        return self._context.interpreter.result


class Error(Interface):
    UseExceptions = switch("UseExceptions", True)
    ExtendedErrors = switch("ExtendedErrors", True)

    def EarlyAbort(self, value: bool = GET) -> bool | None:
        interpreter = self._context.interpreter
        if value is GET:
            return not interpreter.keeps_going
        interpreter.keeps_going = not value
        return None

    def Number(self) -> int:
        """1 once after a failure that was not raised, else 0."""
        number, self._context.error_number = self._context.error_number, 0
        return number

    def Description(self) -> str:
        text, self._context.error_text = self._context.error_text, ""
        return text
