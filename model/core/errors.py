"""Every failure and warning that dssflow reports."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence

from .location import Location

_MOST_CANDIDATES = 20_000


class DSSError(Exception):
    """The base of every failure. `location` is set when a script is the cause."""

    def __init__(self, message: str, location: Location | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.location = location
        self.hint = hint
        self.advice = ""  # on how to run the script, not on how to mend it

    @property
    def file(self) -> str | None:
        return self.location.file if self.location else None

    @property
    def line(self) -> int | None:
        return self.location.line if self.location else None

    @property
    def column(self) -> int | None:
        return max(self.location.column, 1) if self.location else None

    def __str__(self) -> str:
        place = self.location
        lines = [f"{place}: {self.message}" if place else self.message]
        if place:
            lines += [f"    {text}" for text in place.excerpt()]
        if self.hint:
            lines.append(f"  {self.hint}")
        if place:
            lines += [f"  included from {parent}" for parent in place.chain]
        if self.advice:
            lines.append(f"  {self.advice}")
        return "\n".join(lines)


class ScriptError(DSSError):
    """Input that cannot be read: bad syntax, a bad value or a missing file."""


class UnknownNameError(ScriptError):
    """A class, property, option, command, element or bus that does not exist."""


class UnsupportedError(ScriptError):
    """Something OpenDSS offers and dssflow does not."""


class ModelError(DSSError):
    """Data that describe no physical device, such as a zero impedance."""


class SingularError(DSSError):
    """The Y-Bus has no inverse."""


class ConvergenceError(DSSError):
    """The load flow or its controls did not settle."""


class DSSWarning(UserWarning):
    """Something that runs as in OpenDSS but is probably not what the author meant."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.location = location
        self.error: DSSError | None = None  # that a script was let go on from

    @classmethod
    def passing_over(cls, error: DSSError) -> DSSWarning:
        warning = cls(f"passed over: {error.message}", error.location)
        warning.error = error
        return warning

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.location else self.message


def advise_going_on(error: BaseException | None, flag: str) -> None:
    """Name the flag in an error that it would have let a script go on from."""
    is_bad_statement = isinstance(error, ScriptError | ModelError) and error.location is not None
    if isinstance(error, DSSError) and is_bad_statement and not isinstance(error, UnsupportedError):
        error.advice = f"{flag} reports such a statement and goes on"


def suggest(name: str, candidates: Iterable[str]) -> str:
    """A hint that names the nearest candidate, or nothing when none is near."""
    spelled = {
        text.lower(): text for text, _ in zip(candidates, range(_MOST_CANDIDATES), strict=False)
    }
    nearest = difflib.get_close_matches(name.lower()[:80], spelled, n=1, cutoff=0.5)
    return f"did you mean '{spelled[nearest[0]]}'?" if nearest else ""


def first_few(names: Sequence[str], most: int) -> str:
    """The first `most` names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


NO_CIRCUIT = "there is no circuit yet"


def no_circuit() -> ModelError:
    return ModelError(NO_CIRCUIT, hint="begin with New Circuit.name")
