"""What the groups of calls, such as `dss.Loads`, have in common."""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Sized
from typing import Any, ClassVar, Self

from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.errors import DSSError, DSSWarning, UnsupportedError, suggest
from dssflow.model.core.registry import element_class

from .context import Context, Cursor

# Stands for an argument that was left out, which makes a call a getter.
GET: Any = object()


class NotOfferedError(UnsupportedError, AttributeError):
    """Also an AttributeError, so that `hasattr` works."""


class Namespace:
    """Refuses by name what it does not offer, and any assignment."""

    _prefix: ClassVar[str] = "dss"

    def __getattr__(self, name: str) -> Any:
        offered = (each for each in dir(self) if not each.startswith("_"))
        hint = "" if name.startswith("_") else suggest(name, offered)
        raise NotOfferedError(f"{self._prefix}.{name} is not offered by dssflow", hint=hint)

    def __setattr__(self, name: str, value: object) -> None:
        raise NotOfferedError(
            f"{self._prefix}.{name} cannot be assigned", hint=f"call {name}(value) instead"
        )


class Interface(Namespace):
    """Every public method of a subclass is a call of OpenDSSDirect.py, under the same name."""

    _context: Context
    # The getters that `utils.to_dataframe` reads.
    _columns: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        cls._prefix = f"dss.{cls.__name__}"
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, _reporting(member, name))

    def __init__(self, context: Context) -> None:
        object.__setattr__(self, "_context", context)

    def __repr__(self) -> str:
        return f"<{self._prefix}>"


def _reporting(call: Callable[..., Any], name: str) -> Callable[..., Any]:
    """After `Error.UseExceptions(False)` a failure is kept for `Error.Number`, and warned of."""

    @functools.wraps(call)
    def report(self: Interface, *values: Any, **named: Any) -> Any:
        try:
            return call(self, *values, **named)
        except DSSError as error:
            if self._context.switches.get("UseExceptions", True):
                raise
            self._context.error_number, self._context.error_text = 1, str(error)
            warnings.warn(DSSWarning(f"{self._prefix}.{name} failed: {error}"), stacklevel=2)
            return None

    report.__name__ = report.__qualname__ = name
    return report


class Listing(Interface):
    """A module that `for` steps through, as First and Next do."""

    First: Callable[..., int]
    Next: Callable[..., int]

    def __iter__(self) -> Iterator[Self]:
        more = self.First()
        while more:
            yield self
            more = self.Next()


class Collection(Listing):
    """The objects of one class, of which one is active."""

    _kind: ClassVar[str]
    # Whether scripts that name an object also make it this collection's active one.
    _follows_scripts: ClassVar[bool] = False
    # Loops ask for it thousands of times between two solves.
    _last_cursor: tuple[object, Sized, Cursor] = None, (), Cursor([])

    @functools.cached_property
    def _class(self) -> type[Element]:
        return element_class(self._kind)

    @property
    def _cursor(self) -> Cursor:
        context = self._context
        model, members, cursor = self._last_cursor
        if model is not context.interpreter.model or len(members) != len(cursor.members):
            context.interpreter.require_circuit()
            cursor = context.cursor(self._class, of_class=self._follows_scripts)
            if not self._follows_scripts:
                vars(self)["_last_cursor"] = context.model, context.model.named(self._class), cursor
        return cursor

    @property
    def _active(self) -> Any:
        found = self._cursor.present
        if found is None:
            raise DSSError(
                f"no {self._kind} is active", hint=f"call {self._prefix}.First or Name first"
            )
        return found

    def _activate(self, element: Element) -> None:
        cursor = self._cursor
        cursor.place = cursor.places[element]
        self._context.choose(element)

    def _new(self, name: str) -> int:
        self._context.command("New", f"{self._kind}.{text_of(name)}")
        self._activate(self._context.model.find(self._class, text_of(name)))
        return self._cursor.place + 1

    def __len__(self) -> int:
        return len(self._cursor.members)

    def First(self) -> int:
        return min(self._context.step(self._cursor, 0), 1)

    def Next(self) -> int:
        cursor = self._cursor
        return self._context.step(cursor, cursor.place + 1)

    def Count(self) -> int:
        return len(self)

    def AllNames(self) -> list[str]:
        return [member.name for member in self._cursor.members]

    def Name(self, name: str | bytes = GET) -> Any:
        if name is GET:
            return self._active.name
        element = self._context.model.find(self._class, text_of(name))
        self._activate(element)
        if isinstance(element, CircuitElement):
            self._context.interpreter.last_named[type(element)] = element
        return None

    def Idx(self, number: int = GET) -> Any:
        cursor = self._cursor
        if number is GET:
            return cursor.place + 1 if cursor.present else 0
        if not 1 <= number <= len(cursor.members):
            raise DSSError(f"there is no {self._kind} number {number}")
        return self._activate(cursor.members[number - 1])


def text_of(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
