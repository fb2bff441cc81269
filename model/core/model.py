"""One circuit: its elements, options and bus data, and a record of what was edited."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar, cast

from .element import CircuitElement, Connected, Element
from .errors import DSSWarning, UnknownNameError, suggest
from .identifiers import Identifiers
from .location import Location, Source
from .names import fold
from .options import Options
from .properties import Declared
from .registry import element_class

ElementT = TypeVar("ElementT", bound=Element)

# Names that may be compared for hints, beyond ten rounds of the candidates.
_FREE_COMPARISONS = 5000


class Edits(NamedTuple):
    """What the solver has yet to see."""

    rewired: bool  # past telling how
    moved: list[Connected]  # those that came, went or changed their nodes, in script order
    edited: dict[Element, bool]
    resized: list[Any]
    switched: set[Element]  # those of the edited that were only opened or closed


class Model:
    def __init__(self, base_frequency: float = 60.0) -> None:
        self.name = ""  # empty until `New Circuit`
        self.options = Options(base_frequency)
        self.circuit_elements: list[CircuitElement] = []
        self.kv_bases: dict[str, float] = {}  # line-to-neutral, by bus
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.identifiers = Identifiers()
        self.warnings: list[DSSWarning] = []
        # Actions of the statement being run that need the solver or a file, and wait for its end.
        self.requests: list[tuple[Element | None, str]] = []

        # The statement being run, which new elements and warnings point at.
        self.source: Source | None = None
        self.line_number = 0

        # What the solver has yet to see. An edited element maps to whether it is stamped anew.
        self.rewired = True
        self.edited: dict[Element, bool] = {}
        self.resized: dict[Element, None] = {}
        self._switched: set[Element] = set()
        self.wiring_before: dict[Connected, Hashable] = {}
        self.revision = 0
        # Of the loads whose last change was a `resize` to a new kW, which makes the next one quick.
        self.kvar_per_kw: dict[Declared, float] = {}
        # Records the steps that wait for it, which must come before any edit or reading.
        self.backlog: Callable[[], None] | None = None

        self._by_class: defaultdict[type[Element], dict[str, Element]] = defaultdict(dict)
        self._stocked: set[type[Element]] = set()
        self._journal: dict[Declared, dict[str, Any]] = {}
        self._warned: set[tuple[str, Location | None]] = set()
        self._compared = 0

    def named(self, cls: type[ElementT]) -> dict[str, ElementT]:
        """The objects of exactly this class by name, in script order, disabled ones included."""
        if cls not in self._stocked:
            self._stocked.add(cls)
            for built_in in cls.built_ins(self):
                built_in.source = None
                self._by_class[cls][built_in.name] = built_in
        return cast("dict[str, ElementT]", self._by_class[cls])

    def enabled(self, cls: type[ElementT]) -> list[ElementT]:
        return [each for each in self.named(cls).values() if getattr(each, "enabled", True)]

    def find(self, cls: type[ElementT], name: str) -> ElementT:
        members = self.named(cls)
        found = members.get(fold(name))
        if found is None:
            raise UnknownNameError(
                f"{cls.kind}.{name} is not defined", hint=self.suggest(name, members)
            )
        return found

    def suggest(self, name: str, candidates: Collection[str]) -> str:
        """A hint for the first unknown names only, since each reads every candidate."""
        if self._compared > _FREE_COMPARISONS + 10 * len(candidates):
            return ""
        self._compared += len(candidates)
        return suggest(name, candidates)

    def element(self, full_name: str) -> Element:
        """The object called "Class.name"."""
        kind, dot, name = full_name.partition(".")
        if not dot:
            raise UnknownNameError(f"'{full_name}' needs its class, as in Line.{full_name}")
        return self.find(element_class(kind), name)

    def add(self, element: Element) -> None:
        self.catch_up()
        members = self.named(type(element))
        # Under AllowDuplicates a name keeps meaning its first holder.
        key = f"{element.name} {len(members)}" if element.name in members else element.name
        members[key] = element
        self.revision += 1
        if isinstance(element, CircuitElement):
            element.place = len(self.circuit_elements)
            self.circuit_elements.append(element)
        if not self.rewired:
            self.edited[element] = True
            if isinstance(element, Connected):
                self.wiring_before[element] = False

    def touch(self, owner: Declared, *, restamp: bool = True) -> None:
        """Call before changing an element or the options, so that the solver and `undo` know."""
        if self.backlog:
            self.backlog()
        if self._switched:
            self._switched -= {owner}
        self.kvar_per_kw.pop(owner, None)
        if owner not in self._journal:
            self._journal[owner] = vars(owner).copy()
        if isinstance(owner, Element):
            self.edited[owner] = restamp or self.edited.get(owner, False)
        if not self.rewired and isinstance(owner, Connected) and owner not in self.wiring_before:
            self.wiring_before[owner] = owner.enabled and owner.wiring()
        self.revision += 1

    def switch(self, element: Connected) -> None:
        """`touch`, before conductors are opened or closed."""
        is_only_edit = element in self._switched or element not in self.edited
        self.touch(element)
        if is_only_edit:
            self._switched.add(element)

    def resize(self, load: Element) -> None:
        """In place of `touch`, for a new kW, kvar or PF of an enabled load that leaves Y as it is.

        It cannot be undone.
        """
        self.resized[load] = None
        self.revision += 1

    def take_edits(self) -> Edits:
        """All since this was last called."""
        moved = [
            element
            for element, before in self.wiring_before.items()
            if before != (element.enabled and element.wiring())
        ]
        moved.sort(key=attrgetter("place"))
        edits = Edits(self.rewired, moved, self.edited, list(self.resized), self._switched)
        self._switched = set()
        self.edited, self.resized, self.wiring_before, self.rewired = {}, {}, {}, False
        return edits

    def catch_up(self) -> None:
        if self.backlog:
            self.backlog()

    def commit(self) -> None:
        """Keep every change made so far."""
        self._journal.clear()

    def undo(self) -> None:
        """Put everything touched since `commit` back as it was."""
        for owner, state in self._journal.items():
            owner.__dict__ = state
            if isinstance(owner, Element):
                self.edited[owner] = True
            self.rewired |= isinstance(owner, Connected)
        self._journal.clear()
        self.requests.clear()
        self.revision += 1

    def warn(self, message: str, location: Location | None = None) -> None:
        """Record a warning once; by default it points at the statement being run."""
        if location is None and self.source:
            location = self.source.locate(self.line_number)
        if (message, location) not in self._warned:
            self._warned.add((message, location))
            self.warnings.append(DSSWarning(message, location))
