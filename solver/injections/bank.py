"""All the elements of one class, as arrays of legs.

A leg joins two nodes and draws a current that depends on the voltage across it. Part of that
current is stamped into Y as a fixed admittance; the iteration injects the difference.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.discovery import import_all
from dssflow.model.core.element import Conversion
from dssflow.model.core.model import Model
from dssflow.solver.ybus.numbering import GROUND, Numbering
from dssflow.solver.ybus.stamps import Stamp, leg_stamp

ConversionT = TypeVar("ConversionT", bound=Conversion)


class Demand(NamedTuple):
    """What a bank is asked for in each scenario, as [scenario, leg]."""

    value: Phasors  # volt-amperes drawn at rated voltage; for a source, amperes drawn
    extra: Phasors | None = None  # any other quantity that the bank's law varies over time

    def rows(self, scenarios: Indices | Flags | slice) -> Demand:
        return Demand(self.value[scenarios], None if self.extra is None else self.extra[scenarios])


class Solved(Protocol):
    """What a bank may ask of the frame of some solved steps."""

    voltages: Phasors
    hours: Reals
    demands: dict[Bank[Any], Demand]

    def __len__(self) -> int: ...

    def drawn(self, bank: Bank[Any]) -> Phasors: ...


class Bank(Generic[ConversionT]):
    """A subclass that sets `kind` serves every enabled element of that class."""

    classes: ClassVar[dict[type[Conversion], type[Bank[Any]]]] = {}
    kind: ClassVar[type[Conversion]]
    # Numeric attributes that `column` offers.
    columns: ClassVar[tuple[str, ...]] = ("phases",)
    # A source energises its island, and draws a current that does not depend on voltage.
    is_source: ClassVar[bool] = False

    # Set by a bank whose law must be started afresh.
    needs_start = False
    # Set by a bank whose admittance must be stamped anew before the next load flow.
    stamp_is_stale = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            Bank.classes[cls.kind] = cls

    def __init__(self, elements: Sequence[ConversionT], model: Model, numbering: Numbering) -> None:
        self.elements = elements
        self.model = model
        self.numbering = numbering
        self.index = {element: row for row, element in enumerate(elements)}
        self._table = self._rows(elements)
        # Set by a controller that changed what the bank delivers, so its demand is asked anew.
        self.stale = False
        self.revision = 0  # counts the edits taken in
        self._stamp: tuple[Phasors, Stamp] | None = None
        self._connect()
        self.stamped: Phasors = np.zeros(len(self.owner), complex)
        self.derive(range(len(elements)))

    def legs(self, element: ConversionT) -> Sequence[tuple[int, int]]:
        """The conductors of each leg, where current enters and leaves; GROUND for ground itself."""
        raise NotImplementedError

    def derive(self, rows: Sequence[int]) -> None:
        """Work out the bank's arrays, after the elements in `rows` were read or edited."""

    def demand(self, hours: Reals) -> Demand:
        """One scenario for each time, under the present options."""
        raise NotImplementedError

    def scaled(self, demand: Demand, active: Reals, reactive: Reals) -> Demand:
        """Scenarios of one demand, from factors [scenario, element] on its P and on its Q."""
        value = np.empty((len(active), len(self.owner)), complex)
        np.multiply(active.take(self.owner, axis=1), demand.value.real, out=value.real)
        np.multiply(reactive.take(self.owner, axis=1), demand.value.imag, out=value.imag)
        return Demand(value, None if demand.extra is None else demand.extra.repeat(len(value), 0))

    def admittance(self, demand: Demand) -> Phasors:
        """What to stamp for each leg, given the demand of one scenario."""
        return np.zeros(len(self.owner), complex)

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        """Amperes [scenario, leg] at these leg voltages. It changes no state."""
        return demand.value

    def start(self, matrix: Callable[[], Any]) -> bool:
        """Called when the iteration starts afresh. True to start from the no-load solution."""
        return False

    def adjust(self, volts: Phasors, demand: Demand) -> None:
        """Called before each iteration, for a law that has a state of its own."""

    def end_step(self, volts: Phasors, drawn: Phasors) -> None:
        """Carry state, such as stored energy, over the time step just solved."""

    def pass_steps(self, hours: Reals, demand: Demand) -> None:
        """Carry state that does not depend on voltage over the time steps just solved."""

    @property
    def is_scheduled(self) -> bool:
        """Whether the demand follows from the time alone, so that it can be looked up ahead."""
        return self.is_source

    @property
    def is_sequential(self) -> bool:
        """Whether `adjust` or `end_step` does anything, so that steps cannot be solved together."""
        return False

    def store(self) -> None:
        """Write state back to the elements, which hold it between solves."""

    def column(self, attribute: str) -> Reals:
        """One attribute of every element."""
        return self._table[:, self.columns.index(attribute)]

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
        values = list(map(attrgetter(*self.columns), elements))
        return np.array(values, float).reshape(len(elements), len(self.columns))

    def _connect(self) -> None:
        legs = [self.legs(element) for element in self.elements]
        counts = [len(each) for each in legs]
        self._opened = [element.opened for element in self.elements]
        self.owner: Indices = np.repeat(np.arange(len(legs)), counts)
        # The legs of element e are those from first_leg[e] up to first_leg[e + 1].
        self.first_leg: Indices = np.cumsum([0, *counts])
        ends = np.array([leg for each in legs for leg in each], np.intp)
        self.closed: Flags = np.ones(len(ends), bool)
        for row, opened in enumerate(self._opened):
            if opened and not self.has_own_primitive:
                mine = slice(self.first_leg[row], self.first_leg[row + 1])
                self.closed[mine] = ~np.isin(ends[mine], list(opened)).any(axis=1)
        starts = np.array([self.numbering.spans[element].start for element in self.elements])
        wired = (ends != GROUND) & self.closed[:, None]
        # [leg, 2]: places in the numbering's flat sequence, or -1.
        self.conductors: Indices = np.where(wired, starts[self.owner, None] + ends, -1)
        nodes = np.where(wired, self.numbering.conductor_node[self.conductors], GROUND)
        self.plus: Indices = nodes[:, 0].copy()
        self.minus: Indices = nodes[:, 1].copy()
        self._stamp = None

    @property
    def has_own_primitive(self) -> bool:
        return hasattr(self.kind, "primitive")

    def across(self, voltages: Phasors) -> Phasors:
        """Leg voltages [scenario, leg] from node voltages."""
        return voltages.take(self.plus, axis=1) - voltages.take(self.minus, axis=1)


@cache
def bank_classes() -> dict[type[Conversion], type[Bank[Any]]]:
    import_all(str(__package__))
    return Bank.classes
