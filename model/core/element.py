"""The base classes of everything that `New` creates."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from .arrays import Phasors
from .errors import ModelError
from .limits import MAX_PHASES
from .location import Location, Source
from .properties import Declared, flag, integer, number, reference

if TYPE_CHECKING:
    from .model import Model
    from .options import Options

_IDENTITY = frozenset({"name", "model", "source", "line_number", "place"})
_CONNECTION = frozenset({"bus1", "bus2", "buses", "opened", "last_terminal", "enabled"})

LOST_CONDUCTOR = (
    "OpenDSS loses a conductor at this like= and gives another answer than this true copy; "
    "write Conn after like= and the two agree"
)


class Element(Declared):
    """A named object. A subclass that sets `kind` is a class that scripts can create."""

    classes: ClassVar[dict[str, type[Element]]] = {}
    # What `like=` leaves alone, besides the name and the buses.
    not_copied: ClassVar[frozenset[str]] = frozenset()

    like: Element | None = reference("Like", "self", "Start from the settings of another object")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            Element.classes[cls.kind.lower()] = cls

    def __init__(self, name: str, model: Model) -> None:
        self.name = name
        self.model = model
        self.source: Source | None = model.source
        self.line_number = model.line_number

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        """The objects of this class that exist before any script runs."""
        return ()

    def __repr__(self) -> str:
        return self.full_name

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def location(self) -> Location | None:
        """The statement that created this object."""
        return self.source.locate(self.line_number) if self.source else None

    def set_like(self, other: Self | None) -> None:
        if other is None or other is self:
            return
        mine, theirs = vars(self), vars(other)
        for key in (mine.keys() | theirs.keys()) - _IDENTITY - _CONNECTION - self.not_copied:
            if key in theirs:
                mine[key] = theirs[key]
            else:
                del mine[key]

    def finish(self) -> None:
        """Derive what follows from the assignments of one statement."""

    def warn(self, message: str) -> None:
        """Warn at the statement being run."""
        self.model.warn(f"{self.full_name}: {message}")

    def warn_at_definition(self, message: str) -> None:
        self.model.warn(f"{self.full_name}: {message}", self.location)

    def invalid(self, message: str, hint: str = "") -> ModelError:
        """An error for a fault found after the statement has ended, placed at the definition."""
        return ModelError(f"{self.full_name}: {message}", self.location, hint)


class CircuitElement(Element):
    """An object that belongs to the circuit: a device, a control or a meter."""

    basefreq = number("BaseFreq", 60.0, "Hz", "Frequency at which the data hold", positive=True)
    enabled = flag("Enabled", True, "Whether the element is part of the circuit")

    place = -1  # among the circuit's elements, in script order

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.basefreq = model.options.basefrequency

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        self.enabled = True


class Connected(CircuitElement):
    """An element with terminals. Conductors are counted terminal by terminal, from 0."""

    phases: int = 3
    opened: frozenset[int] = frozenset()
    last_terminal = 1  # the one that Open and Close act on when they name none
    # Held to the end of the statement, since a later Conn or Phases can make it untrue.
    _like_warning = ""

    def finish(self) -> None:
        if self._like_warning:
            self.warn(self._like_warning)
            self._like_warning = ""

    def bus_specs(self) -> tuple[str, ...]:
        """The "bus.1.2" text of each terminal."""
        raise NotImplementedError

    def conductors(self) -> int:
        """Conductors in each terminal."""
        return self.phases

    def wiring(self) -> Hashable:
        """All that decides which nodes are joined. A change to it recompiles the network."""
        return self.bus_specs(), self.phases, self.conductors()

    def is_closed(self, terminal: int, conductor: int = 0) -> bool:
        """Both numbers count from 1; conductor 0 stands for every phase."""
        return self.opened.isdisjoint(self._conductors_of(terminal, conductor))

    def switch_terminal(self, terminal: int, conductor: int = 0, *, closed: bool) -> None:
        """Open or close conductors, numbered as in `is_closed`."""
        chosen = self._conductors_of(terminal, conductor)
        opened = self.opened - chosen if closed else self.opened | chosen
        if opened != self.opened:
            self.model.switch(self)
            self.opened = opened

    def _conductors_of(self, terminal: int, conductor: int) -> frozenset[int]:
        width = self.conductors()
        if not 1 <= terminal <= len(self.bus_specs()):
            raise ModelError(f"{self.full_name} has no terminal {terminal}")
        if not 0 <= conductor <= width:
            raise ModelError(f"{self.full_name} has no conductor {conductor}")
        first = (terminal - 1) * width
        return frozenset(
            [first + conductor - 1] if conductor else range(first, first + self.phases)
        )


class Primitive(NamedTuple):
    """Admittance between an element's conductors, in siemens: [..., conductor, conductor]."""

    total: Phasors
    series: Phasors  # what remains for the no-load solution that finds voltage bases


# Gives the primitives of some elements under any options, while the elements stay as they are.
Tunable = Callable[["Options"], Primitive]


class Admittance(Connected):
    """An element with a fixed primitive Y. Give `primitive`, or `primitives` for many at once."""

    def shape(self) -> Hashable:
        """Elements of one class and one shape are computed as one array."""
        return self.phases, self.conductors(), len(self.bus_specs())

    def primitive(self, options: Options) -> Primitive:
        raise NotImplementedError

    @classmethod
    def primitives(cls, elements: Sequence[Self], options: Options) -> Primitive:
        each = [element.primitive(options) for element in elements]
        return Primitive(np.array([y.total for y in each]), np.array([y.series for y in each]))

    @classmethod
    def tunable(cls, elements: Sequence[Self]) -> Tunable:
        """For one frequency after another. A numerous class reads its elements only once."""
        return partial(cls.primitives, elements)


class Delivery(Admittance):
    """A power delivery element: it carries current and has a rating."""

    normamps = number("NormAmps", 400.0, "A", "Continuous current rating")
    emergamps = number("EmergAmps", 600.0, "A", "Emergency current rating")
    faultrate = number("FaultRate", 0.1, "1/year", "Failure rate, for reliability studies")
    pctperm = number("pctPerm", 20.0, "%", "Share of failures that last")
    repair = number("Repair", 3.0, "h", "Time to repair")

    # A shunt element's power is not counted among the circuit's losses.
    is_shunt: bool = False

    def current_ratings(self) -> tuple[float, float]:
        """Normal and emergency amperes, as given or as derived from the nameplate."""
        normal, emergency = (self.declaration(name) for name in ("normamps", "emergamps"))
        return normal.get(self), emergency.get(self)


class Conversion(Connected):
    """A power conversion element: the solver asks its class's bank for the current it draws."""

    spectrum: Element | None = reference("Spectrum", "Spectrum", "Its harmonic content")


def phase_count(default: int = 3, name: str = "Phases") -> int:
    return integer(name, default, "Number of phases", least=1, most=MAX_PHASES)


def grounded(spec: str, phases: int) -> str:
    """The same bus with every conductor on ground."""
    return spec.partition(".")[0] + ".0" * phases
