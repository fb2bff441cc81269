"""What the groups of calls, such as `dss.Loads`, have in common."""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from typing import Any, ClassVar, Self, TypeVar

from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.errors import NO_CIRCUIT, DSSError, DSSWarning, UnsupportedError, suggest
from dssflow.model.core.registry import element_class

from .context import Context, NothingActiveError
from .cursors import Cursor
from .forms import blank, with_complex_numbers

# Stands for an argument that was left out, which makes a call a getter.
GET: Any = object()

CallT = TypeVar("CallT", bound=Callable[..., Any])


class NotOfferedError(UnsupportedError, AttributeError):
    """Also an AttributeError, so that `hasattr` works."""


def not_offered(name: str, hint: str = "") -> NotOfferedError:
    error = NotOfferedError(f"{name} is not offered by dssflow", hint=hint)
    error.name = None  # or Python's traceback adds a guess of its own
    return error


def _is_slip(written: str, meant: str) -> bool:
    return SequenceMatcher(None, written, meant).ratio() > 0.88


class Namespace:
    """Refuses by name what it does not offer, and any assignment."""

    _prefix: ClassVar[str] = "dss"

    def __getattr__(self, name: str) -> Any:
        offered = [] if name.startswith("_") else [each for each in dir(self) if each[0] != "_"]
        # Only a slip of the pen gets a hint; a call that is missing has no stand-in among the rest.
        slips = [each for each in offered if _is_slip(name.lower(), each.lower())]
        raise not_offered(f"{self._prefix}.{name}", suggest(name, slips))

    def __setattr__(self, name: str, value: object) -> None:
        raise NotOfferedError(
            f"{self._prefix}.{name} cannot be assigned", hint=f"call {name}(value) instead"
        )


class Interface(Namespace):
    """Every public method of a subclass is a call of OpenDSSDirect.py, under the same name."""

    _context: Context
    # The getters that `utils.to_dataframe` reads.
    _columns: ClassVar[str] = ""
    _runs_scripts: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls._prefix = f"dss.{cls.__name__}"
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(
                    cls, name, member if vars(member).get("reports") else reported(member, name)
                )

    def __init__(self, context: Context) -> None:
        object.__setattr__(self, "_context", context)

    def __repr__(self) -> str:
        return f"<{self._prefix}>"


def _is_passed_over(group: Interface, error: DSSError) -> bool:
    """After `Error.ExtendedErrors(False)`, it is no failure that there is nothing to read."""
    context = group._context
    if context.switches.get("ExtendedErrors", True) or group._runs_scripts:
        return False
    return isinstance(error, NothingActiveError) or error.message == NO_CIRCUIT


def reported(call: Callable[..., Any], name: str) -> Callable[..., Any]:
    """The call under the engine's settings for errors and types.

    After `Error.UseExceptions(False)` a failure is kept for `Error.Number`, and warned of.
    """

    def fail(self: Interface, error: DSSError) -> Any:
        if _is_passed_over(self, error):
            return blank(self, name)
        # A stand-in reports failures as the package that it replaces does.
        if on_failure := self._context.switches.get("OnFailure"):
            return on_failure(self, name, error)
        if self._context.switches.get("UseExceptions", True):
            raise error
        self._context.error_number, self._context.error_text = 1, str(error)
        warnings.warn(DSSWarning(f"{self._prefix}.{name} failed: {error}"), stacklevel=3)
        return None

    def without_arguments(self: Interface) -> Any:
        try:
            found = call(self)
        except DSSError as error:
            return fail(self, error)
        if type(found) is list and self._context.has_advanced_types:
            return with_complex_numbers(type(self).__name__, name, found)
        return found

    def with_arguments(self: Interface, first: Any = GET, /, *others: Any, **named: Any) -> Any:
        try:
            if first is GET:
                found = call(self, **named) if named else call(self)
            elif others or named:
                found = call(self, first, *others, **named)
            else:
                found = call(self, first)  # passing it on by * would cost as much as a getter
        except DSSError as error:
            found = fail(self, error)
            return None if first is not GET and call.__defaults__ == (GET,) else found
        if type(found) is list and self._context.has_advanced_types:
            return with_complex_numbers(type(self).__name__, name, found)
        return found

    report: Any = with_arguments if call.__code__.co_argcount > 1 else without_arguments
    functools.update_wrapper(report, call)
    report.__name__ = report.__qualname__ = name
    return report  # type: ignore[no-any-return]


def reporting(call: CallT) -> CallT:
    """Mark a call of tight loops, which leaves all that can fail to one that is `reported`."""
    vars(call)["reports"] = True
    return call


class Listing(Interface):
    """A module that `for` steps through, as First and Next do."""

    First: Callable[..., int]
    Next: Callable[..., int]

    def __iter__(self) -> Iterator[Self]:
        more, step = self.First(), self.Next
        while more:
            yield self
            more = step()


class Collection(Listing):
    """The objects of one class, of which one is active."""

    _kind: ClassVar[str]
    # Whether scripts that name an object also make it this collection's active one.
    _follows_scripts: ClassVar[bool] = False
    _follows_later_scripts: ClassVar[bool] = False  # the same, in EPRI's engine 10 alone
    # Loops ask for it thousands of times between two solves.
    _last_cursor: Cursor | None = None

    @functools.cached_property
    def _class(self) -> type[Element]:
        return element_class(self._kind)

    @property
    def _cursor(self) -> Cursor:
        cursor = self._last_cursor
        if (
            cursor
            and cursor.model is cursor.interpreter.model
            and cursor.seen == len(cursor.source)
        ):
            return cursor
        self._context.interpreter.require_circuit()
        follows = self._follows_scripts or (self._follows_later_scripts and self._context.is_later)
        cursor = self._context.cursor(self._class, of_class=follows)
        if not follows:
            vars(self)["_last_cursor"] = cursor
        return cursor

    @property
    def _active(self) -> Any:
        found = self._cursor.present
        if found is None:
            raise NothingActiveError(
                f"no {self._kind} is active", hint=f"call {self._prefix}.First or Name first"
            )
        return found

    def _activate(self, element: Element) -> None:
        self._cursor.move_to(element)
        self._context.choose(element)

    def _new(self, name: str) -> int:
        self._context.command("New", f"{self._kind}.{text_of(name)}")
        self._activate(self._context.model.find(self._class, text_of(name)))
        return self._cursor.place + 1

    def __len__(self) -> int:
        return len(self._cursor.members)

    def First(self) -> int:
        return self._cursor.step(0) and 1

    @reporting
    def Next(self) -> int:
        """The usual step, to an enabled circuit element, is written out here."""
        cursor: Any = self._last_cursor
        if cursor and cursor.is_in_circuit:
            state, place = cursor.interpreter, cursor.place + 1
            if cursor.model is state.model and place < cursor.seen == len(cursor.source):
                member = cursor.members[place]
                if member.enabled:
                    cursor.place = place
                    cursor.present = state.active = state.circuit_element = member
                    return place + 1  # type: ignore[no-any-return]
        return self._next()

    _next: Callable[..., int] = reported(
        lambda self: self._cursor.step(self._cursor.place + 1), "Next"
    )

    def Count(self) -> int:
        return len(self)

    def AllNames(self) -> list[str]:
        return [member.name for member in self._cursor.members]

    def Name(self, name: str | bytes = GET) -> Any:
        if name is GET:
            return self._active.name
        cursor: Any = self._cursor
        element = cursor.source.get(name) if type(name) is str else None
        element = element or cursor.model.find(self._class, text_of(name))
        cursor.step(cursor.places[element], True)
        if isinstance(element, CircuitElement):
            cursor.interpreter.last_named[type(element)] = element
        return None

    def Idx(self, number: int = GET) -> Any:
        cursor = self._cursor
        if number is GET:
            return cursor.place + 1 if cursor.present else 0
        if not 1 <= number <= len(cursor.members):
            raise DSSError(f"there is no {self._kind} number {number}")
        cursor.step(number - 1, True)
        return None


def text_of(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
