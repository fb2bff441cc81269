"""Wires and cables: the data that their classes share, and the same in metres and ohms."""

from __future__ import annotations

import math
from typing import NamedTuple

from dssflow.model.core.element import Element
from dssflow.model.core.properties import choice, number, numbers
from dssflow.model.core.units import LENGTH_UNITS, METRES

from .line_impedance import Seasonal

# The geometric mean radius of a solid round wire, over its radius.
SOLID_GMR = 0.7788
NOT_GIVEN = -1.0


class Screen(NamedTuple):
    """The grounded neutral strands or tape around a cable's core."""

    resistance: float
    gmr: float
    radius: float
    strands: int  # 0 for a tape
    outer_radius: float  # of the whole cable
    relative_capacitance: float  # from the core, over 2 pi epsilon0


class Conductor(NamedTuple):
    rdc: float
    rac: float
    gmr: float
    radius: float
    capacitive_radius: float
    screen: Screen | None = None


def metres(unit: str) -> float:
    """In conductor and geometry data, no unit means metres."""
    return METRES.get(unit, 1.0)


class ConductorData(Seasonal, Element):
    """Of each pair (the resistances, the radii, the ratings), one given suggests the other."""

    not_copied = frozenset({"seasons", "ratings", "as_solved"})

    rdc = number("RDC", NOT_GIVEN, "ohm/RUnits", "Direct-current resistance; Deri's model uses it")
    rac = number("RAC", NOT_GIVEN, "ohm/RUnits", "Resistance at 60 Hz; Carson's models use it")
    runits = choice("RUnits", "none", LENGTH_UNITS, "Length that the resistances are per")
    gmrac = number("GMRAC", NOT_GIVEN, "GMRUnits", "Geometric mean radius", positive=True)
    gmrunits = choice("GMRUnits", "none", LENGTH_UNITS, "Unit of the geometric mean radius")
    radius = number("Radius", NOT_GIVEN, "RadUnits", "Outer radius", positive=True)
    radunits = choice("RadUnits", "none", LENGTH_UNITS, "Unit of radii, diameters and layers")
    normamps = number("NormAmps", NOT_GIVEN, "A", "Continuous current rating")
    emergamps = number("EmergAmps", NOT_GIVEN, "A", "Emergency current rating")
    diam = number("Diam", 2.0 * NOT_GIVEN, "RadUnits", "Twice the radius", positive=True)
    ratings = numbers("Ratings", (NOT_GIVEN,), "A", "Rating in each season")
    capradius = number("CapRadius", NOT_GIVEN, "RadUnits", "Radius for the capacitance of a bundle")

    as_solved: Conductor | None = None  # when a geometry was last worked out with it

    def finish(self) -> None:
        if self.as_solved and self.as_solved != self.conductor():
            self.warn(
                "lines already solved keep their impedance. A line that names its geometry from "
                "here on takes the new data; in OpenDSS only once that geometry is edited"
            )
            self.as_solved = None

    def set_rdc(self, value: float) -> None:
        self.rdc, self.rac = value, _given(self.rac, 1.02 * value)

    def set_rac(self, value: float) -> None:
        self.rac, self.rdc = value, _given(self.rdc, value / 1.02)

    def set_gmrac(self, value: float) -> None:
        self.gmrac, self.radius = value, _given(self.radius, value / SOLID_GMR)

    def set_radius(self, value: float) -> None:
        self.radius, self.gmrac = value, _given(self.gmrac, value * SOLID_GMR)
        self.capradius = _given(self.capradius, value)

    def get_diam(self) -> float:
        return 2.0 * self.radius

    def set_diam(self, value: float) -> None:
        self.set_radius(value / 2.0)

    def set_gmrunits(self, unit: str) -> None:
        self.gmrunits, self.radunits = unit, unit if self.radunits == "none" else self.radunits

    def set_radunits(self, unit: str) -> None:
        self.radunits, self.gmrunits = unit, unit if self.gmrunits == "none" else self.gmrunits

    def set_normamps(self, amps: float) -> None:
        self.normamps, self.emergamps = amps, _given(self.emergamps, 1.5 * amps)

    def set_emergamps(self, amps: float) -> None:
        self.emergamps, self.normamps = amps, _given(self.normamps, amps / 1.5)

    def require(self, *attributes: str) -> None:
        for attribute in attributes:
            if getattr(self, attribute) < 0.0:
                raise self.invalid(f"its {self.declaration(attribute).name} is not given")

    def screen(self) -> Screen | None:
        return None

    def conductor(self) -> Conductor:
        self.require("rac", "rdc", "radius")
        length, size = metres(self.runits), metres(self.radunits)
        return Conductor(
            self.rdc / length,
            self.rac / length,
            self.gmrac * metres(self.gmrunits),
            self.radius * size,
            _given(self.capradius, self.radius) * size,
            self.screen(),
        )


class CableData(ConductorData):
    epsr = number("EpsR", 2.3, "", "Relative permittivity of the insulation", least=1.0)
    inslayer = number("InsLayer", NOT_GIVEN, "RadUnits", "Insulation thickness", positive=True)
    diains = number("DiaIns", NOT_GIVEN, "RadUnits", "Diameter over insulation", positive=True)
    diacable = number("DiaCable", NOT_GIVEN, "RadUnits", "Diameter over the cable", positive=True)

    def screened_by(self, resistance: float, gmr: float, radius: float, strands: int) -> Screen:
        self.require("inslayer", "diains")
        bore = self.diains - 2.0 * self.inslayer
        if bore <= 0.0 or radius <= 0.0:
            raise self.invalid("its layers are thicker than the diameters around them allow")
        outer_radius = self.diacable / 2.0 * metres(self.radunits)
        capacitance = self.epsr / math.log(self.diains / bore)
        return Screen(resistance, gmr, radius, strands, outer_radius, capacitance)


WIRE_ORDER = """rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam seasons
    ratings capradius like"""
CABLE_ORDER = f"epsr inslayer diains diacable {WIRE_ORDER}"


def _given(value: float, otherwise: float) -> float:
    return otherwise if value < 0.0 else value
