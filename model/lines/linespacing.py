"""LineSpacing: where the conductors of a line hang, whatever they are."""

from __future__ import annotations

from typing import NamedTuple

from dssflow.model.core.element import Element, phase_count
from dssflow.model.core.limits import MAX_PHASES
from dssflow.model.core.properties import choice, flag, integer, later, number, numbers
from dssflow.model.core.units import LENGTH_UNITS

from .conductors import metres


class Equivalent(NamedTuple):
    """Mean distances and heights, in metres, that stand for the positions of a transposed line."""

    between_phases: float
    to_neutral: float
    phase_height: float
    neutral_height: float


class LineSpacing(Element):
    """Positions that a line or a geometry fills with wires. The phases come first."""

    kind = "LineSpacing"

    nconds = integer("NConds", 3, "Number of conductors; resets Units", least=1, most=MAX_PHASES)
    phases = phase_count(name="NPhases")
    x = numbers("X", (0.0, 0.0, 0.0), "Units", "Horizontal position of each conductor")
    h = numbers("H", (0.0, 0.0, 0.0), "Units", "Height of each conductor")
    units = choice("Units", "ft", LENGTH_UNITS, "Unit of X and H")
    detailed = later(flag("Detailed", True, "X and H count; else the four that follow"))
    eqdistphph = later(number("EqDistPhPh", 0.0, "Units", "Between two phases or two neutrals"))
    eqdistphn = later(number("EqDistPhN", 0.0, "Units", "From a phase to a neutral"))
    avgphaseheight = later(number("AvgPhaseHeight", 0.0, "Units", "Height of the phases"))
    avgneutralheight = later(number("AvgNeutralHeight", 0.0, "Units", "Height of the neutrals"))

    def equivalent(self) -> Equivalent | None:
        if self.detailed:
            return None
        given = self.eqdistphph, self.eqdistphn, self.avgphaseheight, self.avgneutralheight
        return Equivalent(*(each * metres(self.units) for each in given))

    def set_nconds(self, count: int) -> None:
        if self.units != "ft":
            self.warn("as in OpenDSS, NConds sets Units back to ft; give Units after it")
        self.nconds, self.units = count, "ft"
        self.x, self.h = self._fitted(self.x), self._fitted(self.h)

    def set_x(self, values: tuple[float, ...]) -> None:
        self.x = self._checked(values)

    def set_h(self, values: tuple[float, ...]) -> None:
        self.h = self._checked(values)

    def _checked(self, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) != self.nconds:
            self.warn(f"{len(values)} positions for {self.nconds} conductors")
        return self._fitted(values)

    def _fitted(self, values: tuple[float, ...]) -> tuple[float, ...]:
        return (values + (0.0,) * self.nconds)[: self.nconds]
