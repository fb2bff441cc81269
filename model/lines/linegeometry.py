"""LineGeometry: the conductors of a line and their positions."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_PHASES
from dssflow.model.core.properties import (
    choice,
    flag,
    integer,
    later,
    number,
    numbers,
    reference,
    references,
)
from dssflow.model.core.units import LENGTH_UNITS

from .conductors import CableData, ConductorData, metres
from .line_constants import CrossSection, line_constants
from .line_impedance import LINE_TYPES, PhaseMatrices, Seasonal
from .linespacing import Equivalent, LineSpacing

Wires = tuple[ConductorData | None, ...]


def conductor_list() -> Any:
    help = "A wire or cable for each position, as class.name; none leaves it empty"
    return later(references("Conductors", "WireData CNData TSData", help))


def full_names(wires: Wires) -> tuple[str, ...]:
    return tuple(wire.full_name if wire else "none" for wire in wires)


class Position(NamedTuple):
    wire: ConductorData | None = None
    x: float = 0.0
    h: float = 0.0
    units: str = ""  # empty until Cond or Units gives it one
    is_empty: bool = False  # on purpose


class LineGeometry(Seasonal, Element):
    """Wire, X, H and Units describe the conductor `Cond`. The phases come first."""

    kind = "LineGeometry"
    order = """nconds phases cond wire x h units normamps emergamps reduce spacing wires cncable
        tscable cncables tscables seasons ratings linetype conductor_list like"""
    not_copied = frozenset({"seasons", "ratings", "rho", "first_use"})

    nconds = integer("NConds", 0, "Number of conductors; resets them", least=1, most=MAX_PHASES)
    phases = integer("NPhases", 0, "Number of phases", least=0, most=MAX_PHASES)
    cond = integer("Cond", 1, "Conductor that the next properties describe", least=1)
    wire: ConductorData | None = reference("Wire", "WireData", "A bare wire for this conductor")
    x = number("X", 0.0, "Units", "Horizontal position of this conductor")
    h = number("H", 0.0, "Units", "Height of this conductor")
    units = choice("Units", "ft", LENGTH_UNITS, "Unit of X and H; else the last one given")
    normamps = number("NormAmps", 0.0, "A", "Continuous rating; else the first conductor's")
    emergamps = number("EmergAmps", 0.0, "A", "Emergency rating; else the first conductor's")
    reduce = flag("Reduce", False, "Ground and eliminate the conductors past NPhases")
    spacing: LineSpacing | None = reference("Spacing", "LineSpacing", "Copy its positions")
    wires: Wires = references("Wires", "WireData", "Every conductor, or the neutrals of cables")
    cncable: ConductorData | None = reference("CNCable", "CNData", "A concentric-neutral cable")
    tscable: ConductorData | None = reference("TSCable", "TSData", "A tape-shielded cable")
    cncables: Wires = references("CNCables", "CNData", "Concentric-neutral cables for the phases")
    tscables: Wires = references("TSCables", "TSData", "Tape-shielded cables for the phases")
    ratings = numbers("Ratings", (0.0,), "A", "Rating in each season")
    linetype = choice("LineType", "oh", LINE_TYPES, "A label for the kind of construction")
    conductor_list: Wires = conductor_list()

    positions: tuple[Position, ...] = ()
    equivalent: Equivalent | None = None  # in place of their X and H
    # As in OpenDSS, the lines on a geometry share the last resistivity that any of them gave,
    # and the earth model of the first to be solved at that resistivity and frequency.
    rho = 100.0
    first_use: tuple[float, float, str] | None = None
    is_fresh_copy = False
    _last_units = "ft"

    @property
    def kept(self) -> int:
        """The number of conductors that a line on this geometry has."""
        count = self.phases if self.reduce else self.nconds
        return count - sum(position.is_empty for position in self.positions[:count])

    def _active(self) -> Position:
        return self.positions[self.cond - 1] if self.positions else Position()

    def _change(self, **values: Any) -> None:
        self._require(self.cond)
        before, after = self.positions[: self.cond - 1], self.positions[self.cond :]
        self._place([*before, self._active()._replace(**values), *after])

    def _place(self, positions: Sequence[Position]) -> None:
        if self.first_use and not self.is_fresh_copy:
            self.warn("as in OpenDSS, lines already solved keep their impedance; repeat geometry=")
        self.positions, self.first_use, self.is_fresh_copy = tuple(positions), None, False

    def _require(self, conductor: int) -> None:
        if conductor > self.nconds:
            raise ScriptError(
                f"{self.full_name} has {self.nconds} conductors, not {conductor}",
                hint="give NConds first",
            )

    def set_nconds(self, count: int) -> None:
        self.nconds, self.cond, self._last_units = count, 1, "ft"
        self.equivalent = None
        self._place([Position()] * count)

    def set_cond(self, conductor: int) -> None:
        self._require(conductor)
        self.cond = conductor
        if not self._active().units:
            self._change(units=self._last_units)

    def set_x(self, x: float) -> None:
        self._change(x=x)

    def set_h(self, h: float) -> None:
        self._change(h=h)

    def set_units(self, units: str) -> None:
        self._change(units=units)
        self._last_units = units

    def set_spacing(self, spacing: LineSpacing | None) -> None:
        self.spacing = spacing
        if spacing is None:
            return
        if spacing.nconds != self.nconds:
            raise ScriptError(
                f"{self.full_name} has {self.nconds} conductors, but {spacing.full_name} has "
                f"{spacing.nconds}"
            )
        self._last_units, self.equivalent = spacing.units, spacing.equivalent()
        points = zip(self.positions, spacing.x, spacing.h, strict=True)
        self._place([each._replace(x=x, h=h, units=spacing.units) for each, x, h in points])

    def set_wire(self, wire: ConductorData | None) -> None:
        self._change(wire=wire, is_empty=False)
        if self.cond == 1:
            self._rate_by(wire)

    def set_wires(self, wires: Wires) -> None:
        after_cables = isinstance(self._active().wire, CableData)
        kept = self.get_wires()[: self.phases] if after_cables else ()
        if len(kept + wires) != self.nconds:
            wanted = self.nconds - len(kept)
            raise ScriptError(f"{self.full_name} needs {wanted} wires here, not {len(wires)}")
        self.set_conductor_list(kept + wires)

    def set_conductor_list(self, wires: Wires) -> None:
        self._require(len(wires))
        self._string(wires + (None,) * (self.nconds - len(wires)))
        self.positions = tuple(each._replace(is_empty=not each.wire) for each in self.positions)
        self.cond = max(self.nconds, 1)

    def set_cncables(self, cables: Wires) -> None:
        self._require(1)
        if len(cables) >= self.nconds or not self.phases:
            self.phases = min(len(cables), self.nconds)
        self._string((cables + self.get_wires()[len(cables) :])[: self.nconds])

    set_cncable, set_tscable, set_tscables = set_wire, set_wire, set_cncables

    def _string(self, wires: Wires) -> None:
        pairs = zip(self.positions, wires, strict=True)
        self._place([position._replace(wire=wire, is_empty=False) for position, wire in pairs])
        self._rate_by(next(filter(None, wires[: max(self.phases, 1)]), None))

    def _rate_by(self, wire: ConductorData | None) -> None:
        if wire is None:
            return
        self.normamps = self.normamps or max(wire.normamps, 0.0)
        self.emergamps = self.emergamps or max(wire.emergamps, 0.0)
        if wire.seasons > 1 and self.seasons == 1:
            self.seasons, self.ratings = wire.seasons, wire.ratings

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        self.cond, self._last_units, self.is_fresh_copy = 1, "ft", True
        # OpenDSS works a copy out at once.
        self.first_use = self.model.options.frequency, self.rho, self.last_earth_model()

    def last_earth_model(self) -> str:
        """That of the last line built, which OpenDSS uses where no line names one."""
        built = (
            vars(each)["earthmodel"]
            for each in reversed(self.model.circuit_elements)
            if getattr(each, "constructed_at", None)
        )
        return str(next(built, "deri"))

    def get_x(self) -> float:
        return self._active().x

    def get_h(self) -> float:
        return self._active().h

    def get_units(self) -> str:
        return self._active().units or "none"

    def get_wire(self) -> ConductorData | None:
        return self._active().wire

    def get_wires(self) -> Wires:
        return tuple(position.wire for position in self.positions)

    get_cncable, get_tscable, get_cncables, get_tscables = get_wire, get_wire, get_wires, get_wires
    get_conductor_list = get_wires

    def detached(self) -> Self:
        """A copy that can be worked out without marking this one and its wires as solved."""
        twin = copy.copy(self)
        twin.positions = tuple(each._replace(wire=copy.copy(each.wire)) for each in self.positions)
        return twin

    def section(self) -> CrossSection:
        if not all(position.units for position in self.positions):
            self.warn_at_definition("as in OpenDSS, without Cond or Units a position is in metres")
        kept = self.phases if self.reduce else self.nconds
        return cross_section(self.positions, self.equivalent, self.phases, kept, self)

    def constants(self, frequency: float, rho: float, earthmodel: str) -> PhaseMatrices:
        """Series ohms and shunt siemens per metre, of the conductors that are kept."""
        return line_constants(self.section(), frequency, rho, earthmodel, self)


def cross_section(
    positions: Sequence[Position],
    equivalent: Equivalent | None,
    phases: int,
    kept: int,
    owner: Element,
) -> CrossSection:
    """`phases` and `kept` count the empty positions too."""
    if not 1 <= kept <= len(positions):
        raise owner.invalid(f"it has {phases} phases on {len(positions)} conductors")
    for index, position in enumerate(positions, 1):
        if not (position.wire or position.is_empty):
            raise owner.invalid(f"its conductor {index} has no wire or cable")
    phases, kept = (sum(not each.is_empty for each in positions[:n]) for n in (phases, kept))
    if not kept:
        raise owner.invalid("its phases have no wire or cable")
    conductors = tuple(each.wire.conductor() for each in positions if each.wire)
    if equivalent:
        heights = equivalent.phase_height, equivalent.neutral_height
        h = tuple(heights[index >= phases] for index in range(len(conductors)))
        return CrossSection(conductors, (0.0,) * len(h), h, phases, kept, equivalent[:2])
    x = tuple(each.x * metres(each.units) for each in positions if each.wire)
    h = tuple(each.h * metres(each.units) for each in positions if each.wire)
    return CrossSection(conductors, x, h, phases, kept)
