"""Series impedance and shunt susceptance from the conductors of a line and where they lie."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.element import Element

from .conductors import Conductor
from .earth_return import MU0, earth_impedance
from .line_impedance import PhaseMatrices

# In farads per metre, to the digits that OpenDSS keeps.
_EPSILON0 = 8.854e-12
# Past this size of its argument, OpenDSS takes I0 / I1 as 1.
_THIN_SKIN = 35.0


class CrossSection(NamedTuple):
    """Positions are in metres. Only the first `phases` conductors have their screens counted."""

    conductors: tuple[Conductor, ...]
    x: tuple[float, ...]
    h: tuple[float, ...]
    phases: int
    kept: int  # the conductors after these are grounded, and eliminated
    # In place of x: the distance between two phases or two neutrals, and from a phase to a neutral.
    apart: tuple[float, float] | None = None
    permittivity: float = 1.0  # relative, of what surrounds bare wires

    def offsets(self) -> tuple[Reals, Reals]:
        """[conductor, conductor]: the horizontal distance, and the whole one."""
        x, h = np.array(self.x), np.array(self.h)
        if self.apart is None:
            return x[:, None] - x, np.hypot(x[:, None] - x, h[:, None] - h)
        is_phase = np.arange(len(h)) < self.phases
        distance = np.where(is_phase[:, None] == is_phase, *self.apart) * (1.0 - np.eye(len(h)))
        return distance, distance

    def surrounded(self, raised_by: float, permittivity: float) -> CrossSection:
        return self._replace(h=tuple(h + raised_by for h in self.h), permittivity=permittivity)


def line_constants(
    section: CrossSection, frequency: float, rho: float, earthmodel: str, owner: Element
) -> PhaseMatrices:
    """Ohms and siemens per metre."""
    distance, kept = section.offsets()[1], section.kept
    is_cable = any(each.screen for each in section.conductors)
    _check(section, distance, owner, is_cable=is_cable)
    try:
        with np.errstate(all="ignore"):
            z = _impedance(section, distance, frequency, rho, earthmodel)
            z = z[:kept, :kept] - z[:kept, kept:] @ np.linalg.solve(
                z[kept:, kept:], z[kept:, :kept]
            )
            relative = (
                _cable_capacitance(section) if is_cable else _air_capacitance(section, distance)
            )
    except (np.linalg.LinAlgError, ArithmeticError, ValueError):
        z = relative = np.full((kept, kept), np.nan)
    if not (np.isfinite(z).all() and np.isfinite(relative).all()):
        raise owner.invalid("its conductors and their positions give no finite impedance")
    # A grounded conductor drops out of a nodal capacitance matrix without changing the rest.
    b = relative[:kept, :kept] * (2.0 * math.pi) ** 2 * _EPSILON0 * frequency
    return PhaseMatrices(read_only(z), read_only(b))


def _check(section: CrossSection, distance: Reals, owner: Element, *, is_cable: bool) -> None:
    radii = np.array([each.radius for each in section.conductors])
    if is_cable:
        radii[section.phases :] = [
            each.screen.outer_radius if each.screen else 0.0
            for each in section.conductors[section.phases :]
        ]
        if any(each.screen for each in section.conductors[section.phases :]):
            owner.warn_at_definition("as in OpenDSS, a cable past NPhases counts as a bare wire")
    elif min(section.h) <= 0.0:
        raise owner.invalid(f"its conductor {np.argmin(section.h) + 1} is not above the ground")
    clashes = np.argwhere(np.triu((distance < radii[:, None] + radii) | (distance == 0.0), 1))
    if len(clashes):
        first, second = clashes[0] + 1
        raise owner.invalid(
            f"its conductors {first} and {second} overlap", "check the units of sizes and positions"
        )


def _impedance(
    section: CrossSection, distance: Reals, frequency: float, rho: float, earthmodel: str
) -> Phasors:
    """Of every conductor, and then of every screen."""
    conductors, count = section.conductors, len(section.conductors)
    screens = {
        core: each.screen for core, each in enumerate(conductors[: section.phases]) if each.screen
    }
    own = np.array([_internal_impedance(each, frequency, earthmodel) for each in conductors])
    # Near the power frequency, the GMR accounts for the flux inside a conductor.
    by_gmr = 40.0 < frequency < 1000.0
    own = np.append(own.real if by_gmr else own, [each.resistance for each in screens.values()])
    radii = [each.gmr if by_gmr else each.radius for each in conductors]

    place = [*range(count), *screens]
    spacing = distance[np.ix_(place, place)]
    for row, (core, screen) in enumerate(screens.items(), count):
        mean = distance[core].copy()
        if screen.strands:
            mean *= (1.0 - (screen.radius / mean) ** screen.strands) ** (1.0 / screen.strands)
        mean[core] = screen.radius
        spacing[row, :count] = spacing[:count, row] = mean
    np.fill_diagonal(spacing, radii + [each.gmr for each in screens.values()])
    across, h = section.offsets()[0][np.ix_(place, place)], np.abs(np.take(section.h, place))
    earth = earth_impedance(across, h[:, None] + h, frequency, rho, earthmodel)
    return np.asarray(np.diag(own) - 1j * frequency * MU0 * np.log(spacing) + earth)


def _internal_impedance(conductor: Conductor, frequency: float, earthmodel: str) -> complex:
    """With Deri's model, the skin effect in a solid round wire is worked out from RDC."""
    if earthmodel != "deri":
        return complex(conductor.rac, frequency * MU0 / 4.0)
    if not conductor.rdc:
        return 0j
    argument = cmath.sqrt(2j * frequency * MU0 / conductor.rdc)
    ratio = 1.0 + 0j
    if abs(argument) <= _THIN_SKIN:
        # I0 / I1, by the recurrence of the Bessel functions, from an order too high to matter.
        for order in range(80, 0, -1):
            ratio = 2.0 * order / argument + 1.0 / ratio
    return conductor.rdc * argument / 2.0 * ratio


def _air_capacitance(section: CrossSection, distance: Reals) -> Reals:
    """The inverse of Maxwell's potential coefficients, over 2 pi epsilon0."""
    x, h = np.array(section.x), np.array(section.h)
    to_image = np.hypot(x[:, None] - x, h[:, None] + h)
    radii = np.diag([each.capacitive_radius for each in section.conductors])
    potentials = np.log(to_image / (distance + radii)) / section.permittivity
    return np.asarray(np.linalg.inv(potentials), float)


def _cable_capacitance(section: CrossSection) -> Reals:
    """A screen confines the field, so each core has capacitance to ground alone."""
    return np.diag(
        [
            each.screen.relative_capacitance if each.screen and core < section.phases else 0.0
            for core, each in enumerate(section.conductors)
        ]
    )
