"""LineSpacing: where the conductors of a line hang, whatever they are."""

from __future__ import annotations

from dssflow.model.core.element import Element, phase_count
from dssflow.model.core.limits import MAX_PHASES
from dssflow.model.core.properties import choice, integer, numbers
from dssflow.model.core.units import LENGTH_UNITS


class LineSpacing(Element):
    """Positions that a line or a geometry fills with wires. The phases come first."""

    kind = "LineSpacing"

    nconds = integer("NConds", 3, "Number of conductors; resets Units", least=1, most=MAX_PHASES)
    phases = phase_count(name="NPhases")
    x = numbers("X", (0.0, 0.0, 0.0), "Units", "Horizontal position of each conductor")
    h = numbers("H", (0.0, 0.0, 0.0), "Units", "Height of each conductor")
    units = choice("Units", "ft", LENGTH_UNITS, "Unit of X and H")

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
