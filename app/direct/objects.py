"""Any object, reached through its class and its properties as text."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.exchange.json_writing import class_json, element_json
from dssflow.dssparse.exchange.name_styles import NameStyle, property_names
from dssflow.dssparse.exchange.texts import property_text
from dssflow.model.core import element as model
from dssflow.model.core.control import Watcher
from dssflow.model.core.errors import DSSError, UnknownNameError
from dssflow.model.core.properties import Declared, Property

from .arrays import given_number
from .context import Context, NothingActiveError
from .interface import GET, Interface, Listing, text_of

_METERS = ("Monitor", "EnergyMeter", "Sensor")


def step_in_class(context: Context, *, first: bool) -> int:
    """Activate the first or next object of the active class, disabled ones included."""
    cls = context.interpreter.active_class
    if cls is None:
        return 0
    cursor = context.cursor(cls, of_class=True)
    return cursor.step(0 if first else cursor.place + 1, True)


def _active_object(context: Context) -> model.Element:
    if context.interpreter.active is None:
        raise NothingActiveError("no object is active", hint="call Circuit.SetActiveElement")
    return context.interpreter.active


def styled_names(context: Context, element: model.Element) -> list[str]:
    """The names of its properties, as `Settings.SetPropertyNameStyle` asked for them."""
    style = context.switches.get("NameStyle", NameStyle.Modern)
    return property_names(type(element), style, later=context.is_later)


@cache
def _numbered(cls: type[Declared], later: bool) -> list[Property]:
    """The properties that the program's engine lists, and then those of the other."""
    listed = list(cls.listed(later=later).values())
    return listed + [each for each in cls.properties if each not in listed]


@lru_cache(maxsize=1024)
def _position(cls: Any, later: bool, name: str) -> int:
    whole = (n for n, each in enumerate(cls.listed(later=later)) if each.lower() == name.lower())
    return next(whole, _numbered(cls, later).index(cls.declaration(name)))


class ActiveClass(Listing):
    def __len__(self) -> int:
        return len(self._members)

    def ActiveClassName(self) -> str:
        cls = self._context.interpreter.active_class
        return cls.kind if cls else ""

    def ActiveClassParent(self) -> str:
        cls = self._context.interpreter.active_class
        if cls is None:
            return "Parent Class unknown"
        if issubclass(cls, Watcher):
            return "TMeterClass" if cls.kind in _METERS else "TControlClass"
        if issubclass(cls, model.Connected):
            return "TPCClass" if issubclass(cls, model.Conversion) else "TPDClass"
        return "Generic Object"

    def AllNames(self) -> list[str]:
        return [member.name for member in self._members.values()]

    def Count(self) -> int:
        return len(self)

    def NumElements(self) -> int:
        return len(self)

    def First(self) -> int:
        return step_in_class(self._context, first=True)

    def Next(self) -> int:
        return step_in_class(self._context, first=False)

    def Name(self, name: str = GET) -> Any:
        interpreter = self._context.interpreter
        if name is GET:
            return interpreter.active.name if interpreter.active else ""
        if interpreter.active_class is None:
            raise DSSError("no class is active", hint="call Circuit.SetActiveClass")
        return interpreter.activate(interpreter.model.find(interpreter.active_class, text_of(name)))

    def ToJSON(self, options: int = 0) -> str:
        interpreter = self._context.interpreter
        interpreter.require_circuit()
        cls = interpreter.active_class
        return class_json(cls, interpreter, int(given_number(options))) if cls else ""

    @property
    def _members(self) -> dict[str, model.Element]:
        cls = self._context.interpreter.active_class
        return self._context.model.named(cls) if cls else {}


class Element(Interface):
    def Name(self) -> str:
        return _active_object(self._context).full_name

    def AllPropertyNames(self) -> list[str]:
        return styled_names(self._context, _active_object(self._context))

    def NumProperties(self) -> int:
        return len(self.AllPropertyNames())

    def ToJSON(self, options: int = 0) -> str:
        frame = self._context.simulation.frame
        return element_json(_active_object(self._context), frame, int(given_number(options)))


class Properties(Interface):
    def Name(self) -> str:
        element = _active_object(self._context)
        names, declared = styled_names(self._context, element), self._declared
        position: int = self._context.switches["Property"]
        return names[position] if position < len(names) else declared.name

    def Description(self) -> str:
        return self._declared.help

    def Value(self, which: str | int = GET, value: object = GET) -> Any:
        """Read or assign a property, given by name or by its number from 1, as script text."""
        element = _active_object(self._context)
        if which is not GET:
            key, later = text_of(which), self._context.is_later
            cls: Any = type(element)
            position = int(key) - 1 if key.isdecimal() else _position(cls, later, key)
            self._context.switches["Property"] = position
        declared = self._declared
        if value is GET:
            return property_text(element, declared, self._context.simulation.frame)
        text = text_of(value).strip()
        if text[:1] + text[-1:] in ("[]", "()", "{}", '""', "''"):
            text = text[1:-1]
        with self._context._acting() as interpreter:
            return edit(element, [(declared.name, "=", text or " ")], interpreter)

    @property
    def _declared(self) -> Property:
        element = _active_object(self._context)
        cls: Any = type(element)
        position: int = self._context.switches.get("Property", -1)
        numbered = _numbered(cls, self._context.is_later)
        if not 0 <= position < len(numbered):
            raise UnknownNameError(f"{element.full_name} has no property number {position + 1}")
        return numbered[position]
