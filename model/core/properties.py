"""Property declarations: the one place where a name, type, unit, default and help are given.

A class declares `kw = number("kW", 10.0, "kW", "Active power")`. Once the class is built the
attribute holds the default, and `Class.properties` the declarations, in OpenDSS's order. A method
`set_kw(value)` takes over the assignment, to give it side effects; `get_kw()` computes the value.

What only OpenDSS 10 has is declared as `later(number(...))`, where it stands in that engine's
order. It comes last in `properties`, so positions and abbreviations stay those of 0.14.5.

Values are immutable (tuples and read-only arrays), so a shallow copy of an object is a snapshot.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

from .arrays import Reals
from .errors import UnknownNameError, suggest
from .limits import MAX_INTEGER
from .names import abbreviations

T = TypeVar("T")


class Kind(Enum):
    """How a value is written in a script. The value is its name in the reference."""

    NUMBER = "number"
    SECONDS = "duration"
    INTEGER = "integer"
    FLAG = "yes or no"
    TEXT = "text"
    BUS = "bus"
    CHOICE = "choice"
    PHASOR = "complex pair"
    NUMBERS = "numbers"
    SERIES = "series"
    MATRIX = "matrix"
    NAMES = "names"
    CHOICES = "choices"
    REFERENCE = "name"
    REFERENCES = "list of names"
    TEXT_FILE = "text file"
    SINGLE_FILE = "file of 32-bit floats"
    DOUBLE_FILE = "file of 64-bit floats"
    UNSUPPORTED = "not supported"


class DataFile(NamedTuple):
    """A file of numbers, read on demand: `read(columns)` gives an array of [row, column]."""

    name: str
    read: Callable[[int], Reals]


Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Property:
    name: str
    kind: Kind
    default: Any
    help: str
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf
    positive: bool = False
    choices: dict[str, str] = field(default_factory=dict)  # each spelling, and the value it means
    # Words that OpenDSS takes for another value than they suggest; "*" stands for any other word.
    misread: dict[str, str] = field(default_factory=dict)
    or_none: bool = False  # a list that the word None empties
    or_number: bool = False  # a choice that also takes a phase number
    or_list: bool = False  # a choice that also takes a word for each phase
    or_flag: bool = False  # a number that also takes yes or no
    target: str = ""  # the classes a reference may name; empty for any circuit element
    is_action: bool = False  # does something, and holds no value
    is_later: bool = False  # OpenDSS 10 has it, and 0.14.5 does not
    attribute: str = ""
    setter: Callable[[Any, Any], None] | None = None
    getter: Callable[[Any], Any] | None = None

    def get(self, owner: object) -> Any:
        return self.getter(owner) if self.getter else getattr(owner, self.attribute)

    def set(self, owner: object, value: Any) -> None:
        if self.setter:
            self.setter(owner, value)
        else:
            setattr(owner, self.attribute, value)


class Declared:
    """Collects the declarations of a subclass: its own first, then those it inherits."""

    kind: ClassVar[str] = ""
    properties: ClassVar[tuple[Property, ...]] = ()
    # Attribute names, for a class whose order is not the order of its declarations.
    order: ClassVar[str] = ""
    # The same for OpenDSS 10, where it differs. `Name:attribute` declares its name for a property.
    later_order: ClassVar[str] = ""
    # What OpenDSS 10 lists: each name, and the property that it stands for.
    later_names: ClassVar[dict[str, Property]] = {}
    _declarations: ClassVar[dict[str, Property]] = {}
    _later_attributes: ClassVar[frozenset[str]] = frozenset()
    _positions: ClassVar[dict[str, int]] = {}

    assigned: tuple[str, ...] = ()  # attributes, from the earliest assigned to the latest

    def __init_subclass__(cls) -> None:
        own = {key: value for key, value in vars(cls).items() if isinstance(value, Property)}
        for attribute, declared in own.items():
            setattr(cls, attribute, declared.default)
        for base in cls.__bases__:
            for attribute, declared in getattr(base, "_declarations", {}).items():
                own.setdefault(attribute, declared)
        cls._declarations = own
        earlier = cls.order.split() or [*own]
        words = [word.rpartition(":") for word in cls.later_order.split() or earlier]
        bound = {
            attribute: replace(
                own[attribute],
                attribute=attribute,
                default=getattr(cls, attribute),
                setter=getattr(cls, f"set_{attribute}", None),
                getter=getattr(cls, f"get_{attribute}", None),
            )
            for attribute in (*earlier, *(each for _, _, each in words))
        }
        listed = [_renamed(bound[each], name) if name else bound[each] for name, _, each in words]
        shared = (declared for declared in bound.values() if not declared.is_later)
        cls.properties = (*shared, *(declared for declared in listed if declared.is_later))
        cls.later_names = {declared.name: declared for declared in listed}
        cls._later_attributes = frozenset(each.attribute for each in listed if each.is_later)
        cls._positions = {}

    def note_assigned(self, attributes: tuple[str, ...]) -> None:
        self.assigned = _latest_last(self.assigned, attributes)

    def names_later(self) -> bool:
        """Whether it was given a property that only OpenDSS 10 has."""
        return not self._later_attributes.isdisjoint(self.assigned)

    @classmethod
    def position(cls, name: str) -> int:
        """Where the property with this name or abbreviation stands."""
        if not cls._positions:
            later = [cls.properties.index(declared) for declared in cls.later_names.values()]
            cls._positions = {
                **{word: later[n] for word, n in abbreviations(list(cls.later_names)).items()},
                **abbreviations([each.name for each in cls.properties if not each.is_later]),
            }
        found = cls._positions.get(name.lower())
        if found is None:
            what = f"property '{name}' of {cls.kind}" if cls.kind else f"option '{name}'"
            hint = suggest(name, (declared.name for declared in cls.properties))
            raise UnknownNameError(f"unknown {what}", hint=hint)
        return found

    @classmethod
    def declaration(cls, name: str) -> Property:
        return cls.properties[cls.position(name)]

    @classmethod
    def position_after(cls, position: int) -> int | None:
        """Where a value without a name goes: on through the list of the engine that has both."""
        if position >= 0 and cls.properties[position].is_later:
            listed = list(cls.later_names.values())
            rest = listed[listed.index(cls.properties[position]) + 1 :]
            return cls.properties.index(rest[0]) if rest else None
        is_last = position + 1 == len(cls.properties) or cls.properties[position + 1].is_later
        return None if is_last else position + 1

    @classmethod
    def listed(cls, *, later: bool) -> dict[str, Property]:
        """The properties by name, as OpenDSS 10 or 0.14.5 lists them."""
        if later:
            return cls.later_names
        return {each.name: each for each in cls.properties if not each.is_later}


def _renamed(declared: Property, name: str) -> Property:
    return replace(
        declared,
        name=name,
        help=f"Same as {declared.name}",
        is_later=True,
        or_flag=False,
        attribute=name.lower(),
        setter=declared.set,
        getter=declared.get,
    )


@lru_cache(maxsize=4096)
def _latest_last(earlier: tuple[str, ...], later: tuple[str, ...]) -> tuple[str, ...]:
    """Kept, so that objects which were written alike share one tuple."""
    if "like" in later:  # it brought the other object's list, in place of all before it
        later = later[len(later) - later[::-1].index("like") :]
    return tuple(dict.fromkeys(reversed(earlier + later)))[::-1]


def _spellings(choices: str) -> dict[str, str]:
    """Expand "wye|y delta": spaces part the values, and bars their other spellings."""
    groups = [group.split("|") for group in choices.split()]
    return {spelling.lower(): group[0].lower() for group in groups for spelling in group}


def later(declared: T) -> T:
    """Mark a declaration as one that only OpenDSS 10 has."""
    return cast(T, replace(cast(Property, declared), is_later=True))


def number(
    name: str,
    default: float,
    unit: str,
    help: str,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    positive: bool = False,
    or_flag: bool = False,
) -> float:
    limits = least, most, positive
    return cast(float, Property(name, Kind.NUMBER, default, help, unit, *limits, or_flag=or_flag))


def seconds(name: str, default: float, help: str) -> float:
    """A duration that may end in h, m or s."""
    return cast(float, Property(name, Kind.SECONDS, default, help, "s", least=0.0))


def integer(
    name: str, default: int, help: str, *, least: int = -MAX_INTEGER, most: int = MAX_INTEGER
) -> int:
    return cast(int, Property(name, Kind.INTEGER, default, help, least=least, most=most))


def flag(name: str, default: bool, help: str, *, is_action: bool = False) -> bool:
    return cast(bool, Property(name, Kind.FLAG, default, help, is_action=is_action))


def text(name: str, default: str, help: str) -> str:
    return cast(str, Property(name, Kind.TEXT, default, help))


def bus(name: str, help: str) -> str:
    return cast(str, Property(name, Kind.BUS, "", help))


def choice(name: str, default: str, choices: str, help: str, *, is_action: bool = False) -> str:
    """One of several words, held in lower case. A spelling that ends in ? is warned of."""
    spellings = _spellings(choices)
    misread = {word[:-1]: spellings.pop(word) for word in list(spellings) if word.endswith("?")}
    declared = Property(name, Kind.CHOICE, default, help, choices=spellings, misread=misread)
    return cast(str, replace(declared, is_action=is_action))


def choice_by_phase(name: str, default: str, choices: str, help: str) -> str:
    """One word for all phases. Where they differ it holds a word for each, with spaces between."""
    declared = Property(name, Kind.CHOICE, default, help, choices=_spellings(choices), or_list=True)
    return cast(str, declared)


def phase_choice(name: str, default: int | str, choices: str, help: str) -> int | str:
    """A phase number, or a word such as max."""
    spellings = _spellings(choices)
    declared = Property(name, Kind.CHOICE, default, help, choices=spellings, or_number=True)
    return cast(int | str, declared)


def choice_list(name: str, default: tuple[str, ...], choices: str, help: str) -> tuple[str, ...]:
    declared = Property(name, Kind.CHOICES, default, help, choices=_spellings(choices))
    return cast(tuple[str, ...], declared)


def phasor(name: str, default: complex, unit: str, help: str) -> complex:
    return cast(complex, Property(name, Kind.PHASOR, default, help, unit))


def numbers(
    name: str,
    default: tuple[float, ...],
    unit: str,
    help: str,
    *,
    positive: bool = False,
    or_none: bool = False,
) -> tuple[float, ...]:
    """A short list, held as a tuple."""
    declared = Property(name, Kind.NUMBERS, default, help, unit, positive=positive, or_none=or_none)
    return cast(tuple[float, ...], declared)


def series(name: str, unit: str, help: str) -> Reals | None:
    """A list that may be long, held as a read-only array."""
    return cast(Reals | None, Property(name, Kind.SERIES, None, help, unit))


def matrix(name: str, unit: str, help: str) -> Rows:
    return cast(Rows, Property(name, Kind.MATRIX, (), help, unit))


def names(name: str, help: str) -> tuple[str, ...]:
    return cast(tuple[str, ...], Property(name, Kind.NAMES, (), help))


def reference(name: str, target: str, help: str) -> Any:
    """Another object, or None. The declaring class annotates the type."""
    return Property(name, Kind.REFERENCE, None, help, target=target)


def references(name: str, target: str, help: str) -> Any:
    return Property(name, Kind.REFERENCES, (), help, target=target)


def data_file(name: str, kind: Kind, help: str) -> str:
    """A file name. The setter receives a DataFile."""
    return cast(str, Property(name, kind, "", help))


def unsupported(name: str, reason: str) -> str:
    """A property that holds its place in the order and is refused when assigned."""
    return cast(str, Property(name, Kind.UNSUPPORTED, "", reason))
