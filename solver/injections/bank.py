"""All the elements of one class, as arrays of legs.

A leg joins two nodes and draws a current that depends on the voltage across it. Part of that
current is stamped into Y as a fixed admittance; the iteration injects the difference.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.columns import Columns, Index, Phasor, Real
from dssflow.model.core.discovery import import_all
from dssflow.model.core.element import Conversion
from dssflow.model.core.laws import law
from dssflow.model.core.model import Model
from dssflow.model.inverters.units import Units
from dssflow.solver.ybus.numbering import GROUND, Numbering
from dssflow.solver.ybus.stamps import Stamp, leg_stamp

ConversionT = TypeVar("ConversionT", bound=Conversion)


class Demand(NamedTuple):
    """What a bank is asked for in each scenario, as [scenario, leg]."""

    value: Phasors  # volt-amperes drawn at rated voltage; for a source, amperes drawn
    extra: Phasors | None = None  # any other quantity that the bank's law varies over time

    def rows(self, scenarios: Indices | Flags | slice) -> Demand:
        return Demand(self.value[scenarios], None if self.extra is None else self.extra[scenarios])


class Stamping(Columns):
    """How each leg's admittance in Y follows from the power of the leg `behind` places before."""

    per_watt: Real
    per_var: Real
    fixed: Phasor
    behind: Index


@law
def stamp_for(legs: Stamping, power: Phasors) -> Any:
    return legs.fixed + power.real * legs.per_watt + 1j * (power.imag * legs.per_var)


class Solved(Protocol):
    """What a bank may ask of the frame of some solved steps."""

    voltages: Phasors
    hours: Reals
    demands: dict[Bank[Any], Demand]
    units: dict[Bank[Any], Units]
    iterated: dict[Bank[Any], Phasors]

    def __len__(self) -> int: ...

    def drawn(self, bank: Bank[Any]) -> Phasors: ...


class Bank(Generic[ConversionT]):
    """A subclass that sets `kind` serves every enabled element of that class."""

    classes: ClassVar[dict[type[Conversion], type[Bank[Any]]]] = {}
    kind: ClassVar[type[Conversion]]
    # Numeric attributes that `column` offers.
    columns: ClassVar[tuple[str, ...]] = ("phases",)
    # Further columns, which `describe` works out.
    derived: ClassVar[tuple[str, ...]] = ()
    # A source energises its island, and draws a current that does not depend on voltage.
    is_source: ClassVar[bool] = False

    # Whether it has registers of its own, which its method `metered` feeds.
    is_metered: ClassVar[bool] = False
    # Whether it keeps an account of the energy that it exchanges.
    books_energy: ClassVar[bool] = False
    # Whether it has another law in dynamics, and so `start_dynamics` and `integrate`.
    has_dynamics: ClassVar[bool] = False
    # Set by `derive` where the edits left `signals` as they were.
    has_kept_signals = False
    # Set by a bank whose law must be started afresh.
    needs_start = False
    # Set by a bank whose admittance must be stamped anew before the next load flow.
    stamp_is_stale = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            Bank.classes[cls.kind] = cls

    def __init__(self, elements: Sequence[ConversionT], model: Model, numbering: Numbering) -> None:
        self.model = model
        self.elements: Sequence[ConversionT] = ()
        self.index: dict[ConversionT, int] = {}
        self.stamped: Phasors = np.empty(0, complex)
        # Set by a controller that changed what the bank delivers, so its demand is asked anew.
        self.stale = False
        self.revision = 0  # counts the edits taken in
        self._stamp: tuple[Phasors, Stamp] | None = None
        self._place = {name: place for place, name in enumerate(self.columns + self.derived)}
        self._table: Reals = np.empty((0, len(self._place)))
        self._opened: list[frozenset[int]] = []
        # For each leg: its element, and its two conductors within the element.
        self._ends: Indices = np.empty((0, 3), np.intp)
        self._starts: Indices = np.empty(0, np.intp)
        self._take_on(elements, numbering)

    def extended(self, added: Sequence[ConversionT], numbering: Numbering) -> Self:
        """A bank with more elements. This one stays as it is, for the frames that refer to it."""
        larger = copy.copy(self)
        larger._take_on(added, numbering)
        return larger

    def _take_on(self, added: Sequence[ConversionT], numbering: Numbering) -> None:
        rows = range(len(self.elements), len(self.elements) + len(added))
        self.numbering, self.elements = numbering, [*self.elements, *added]
        self.index = self.index | dict(zip(added, rows, strict=True))
        self._table = np.concatenate([self._table, self._rows(added)])
        self._opened = self._opened + [element.opened for element in added]
        ends = [(row, *leg) for row in rows for leg in self.legs(self.elements[row])]
        self._ends = np.concatenate([self._ends, np.array(ends, np.intp)])
        self._starts = np.append(self._starts, [numbering.spans[each].start for each in added])
        self.stamped = np.append(self.stamped, np.zeros(len(ends)))
        self.owner: Indices = self._ends[:, 0].copy()
        # The legs of element e are those from first_leg[e] up to first_leg[e + 1].
        self.first_leg: Indices = self.owner.searchsorted(np.arange(rows.stop + 1))
        self._connect()
        self.stamping = Stamping(len(self.owner))
        self.derive(rows)

    def describe(self, element: ConversionT) -> tuple[float, ...]:
        """The element's `derived` columns. This is also where it is checked."""
        return ()

    def legs(self, element: ConversionT) -> Sequence[tuple[int, int]]:
        """The conductors of each leg, where current enters and leaves; GROUND for ground itself."""
        raise NotImplementedError

    def derive(self, rows: Sequence[int]) -> None:
        """Work out the bank's arrays, after the elements in `rows` were read or edited."""

    def demand(self, hours: Reals) -> Demand:
        """One scenario for each time, under the present options."""
        raise NotImplementedError

    def signals(self, hours: Reals) -> Phasors:
        """[time, column]: all that its demand takes from the time; by default, the demand."""
        return self.demand(hours).value

    def scaled(self, demand: Demand, active: Reals, reactive: Reals) -> Demand:
        """Scenarios of one demand, from factors [scenario, element] on its P and on its Q."""
        value = np.empty((len(active), len(self.owner)), complex)
        np.multiply(active.take(self.owner, axis=1), demand.value.real, out=value.real)
        np.multiply(reactive.take(self.owner, axis=1), demand.value.imag, out=value.imag)
        return Demand(value, None if demand.extra is None else demand.extra.repeat(len(value), 0))

    def admittance(self, demand: Demand) -> Phasors:
        """What to stamp for each leg, given the demand of one scenario."""
        power = demand.value[0, np.arange(len(self.owner)) - self.stamping.behind]
        return np.asarray(stamp_for(self.stamping, power))

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        """Amperes [scenario, leg] at these leg voltages. It changes no state."""
        return demand.value

    def start(self, matrix: Callable[[], Any]) -> bool:
        """Called when the iteration starts afresh. True to start from the no-load solution."""
        return False

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        """Called before each iteration, for a law that has a state of its own."""

    def end_step(self, frame: Solved) -> None:
        """Carry state, such as stored energy, over the time steps just solved."""

    def start_dynamics(self, frame: Solved) -> None:
        """Find the states that go on from a load flow, and leave them with the elements.

        The network is then compiled anew, under options that are `is_dynamic`.
        """

    def integrate(self, frame: Solved, *, is_corrector: bool) -> None:
        """Move the states to the time on the clock, by their rates in the last load flow.

        Each step calls it twice, to predict and to correct, and solves a snapshot after each.
        """

    @property
    def source_ends(self) -> Indices:
        """[leg, 2]: the nodes of the legs that energise their island."""
        return self.ends if self.is_source else self.ends[:0]

    @property
    def is_scheduled(self) -> bool:
        """Whether the demand follows from the time alone, so that it can be looked up ahead."""
        return self.is_source

    @property
    def is_sequential(self) -> bool:
        """Whether each step depends on the load flow of the last, so none are solved together."""
        return False

    @property
    def has_jumps(self) -> bool:
        """Whether some leg's current jumps at a voltage, near which there may be two solutions."""
        return False

    def store(self) -> None:
        """Write state back to the elements, which hold it between solves."""

    def column(self, attribute: str) -> Reals:
        """One attribute of every element."""
        return self._table[:, self._place[attribute]]

    def per_leg(self, attribute: str) -> Reals:
        return self.column(attribute)[self.owner]

    def reread(self, edited: Sequence[ConversionT]) -> bool:
        """Take in edits that left the wiring alone. True when a conductor opened or closed."""
        self.revision += 1
        rows = [self.index[element] for element in edited]
        if rows:
            self._table[rows] = self._rows(edited)
        switched = any(self._opened[self.index[each]] != each.opened for each in edited)
        if switched:
            self._opened = [element.opened for element in self.elements]
            self._connect()
        self.derive(rows)
        return switched

    def restamp(self, rows: Sequence[int] | None = None) -> None:
        """Stamp the present demand of some elements, or of all."""
        now = self.admittance(self.demand(np.array([self.model.options.hours])))
        self.stamped = (
            now if rows is None else np.where(np.isin(self.owner, rows), now, self.stamped)
        )

    def stamp(self) -> Stamp:
        """The legs' share of Y; the same object until it changes."""
        if self._stamp is None or self._stamp[0] is not self.stamped:
            finite = np.isfinite(self.stamped)
            if not finite.all():
                raise self.elements[self.owner[finite.argmin()]].invalid(
                    "its power and rating give no finite admittance",
                    hint="check them, and whether a control on it has run away",
                )
            self._stamp = self.stamped, leg_stamp(self.plus, self.minus, self.stamped)
        return self._stamp[1]

    def _rows(self, elements: Sequence[ConversionT]) -> Reals:
        values = np.array(list(map(attrgetter(*self.columns), elements)), float)
        derived = np.array(list(map(self.describe, elements)), float)
        return np.concatenate([values.reshape(len(elements), -1), derived], axis=1)

    def _connect(self) -> None:
        ends = self._ends[:, 1:]
        self.closed: Flags = np.ones(len(ends), bool)
        for row, opened in enumerate(self._opened if any(self._opened) else ()):
            if opened and not self.has_own_primitive:
                mine = slice(self.first_leg[row], self.first_leg[row + 1])
                self.closed[mine] = ~np.isin(ends[mine], list(opened)).any(axis=1)
        wired = (ends != GROUND) & self.closed[:, None]
        # [leg, 2]: places in the numbering's flat sequence, or -1.
        self.conductors: Indices = np.where(wired, self._starts[self.owner, None] + ends, -1)
        self.ends: Indices = np.where(wired, self.numbering.conductor_node[self.conductors], GROUND)
        self.plus: Indices = self.ends[:, 0].copy()
        self.minus: Indices = self.ends[:, 1].copy()
        self._is_grounded = bool((self.minus == GROUND).all())
        self._stamp = None

    @property
    def has_own_primitive(self) -> bool:
        return hasattr(self.kind, "primitive")

    def across(self, voltages: Phasors) -> Phasors:
        """Leg voltages [scenario, leg] from node voltages."""
        volts = voltages.take(self.plus, axis=1)
        return volts if self._is_grounded else volts - voltages.take(self.minus, axis=1)


@cache
def bank_classes() -> dict[type[Conversion], type[Bank[Any]]]:
    import_all(str(__package__))
    return Bank.classes
