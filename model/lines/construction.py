"""Give the lines that are described by a geometry or a spacing their impedance per metre."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

from .line_constants import line_constants
from .line_impedance import PhaseMatrices
from .linegeometry import LineGeometry, Position, cross_section
from .linespacing import LineSpacing

if TYPE_CHECKING:
    from .line import Line

_USUAL_RHO = LineGeometry.rho
Known = dict[Hashable, PhaseMatrices]


def construct(lines: Iterable[Line], frequency: float, wanted: Line) -> None:
    """Serve every line that waits, working out each construction once.

    `lines` is in script order: in OpenDSS a line can take its earth model from an earlier one.
    """
    known: Known = {}
    lines = [line for line in lines if line.constructed_at is not None]
    # At a new frequency, the first follows the last of the frequency before.
    earlier = (line for line in reversed(lines) if line.constructed_at not in (0.0, frequency))
    _warn_of_offsets(lines)
    previous = next((line.earthmodel for line in earlier if line.enabled), "deri")
    is_later = any(map(_needs_opendss_10, lines))
    for line in lines:
        if line.constructed_at != frequency and (line.enabled or line is wanted):
            if line.geometry:
                constants = _of_geometry(line, line.geometry, frequency, known)
            elif line.spacing:
                previous = line.earthmodel if is_later else previous
                constants = _of_spacing(line, line.spacing, frequency, previous, known)
            if len(constants.z) != line.phases:
                raise line.invalid(
                    f"it has {line.phases} phases, but its construction now has {len(constants.z)}",
                    "complete the geometry or spacing before a line names it",
                )
            line.per_length, line.constructed_at = constants, frequency
            line.constructed_metres = line.length / line.units_per_data_length
        previous = line.earthmodel


def _warn_of_offsets(lines: list[Line]) -> None:
    offsets: dict[LineGeometry, float] = {}
    for line in lines:
        if line.geometry:
            offset, _ = line.surroundings()
            if offsets.setdefault(line.geometry, offset) != offset:
                line.geometry.warn_at_definition(
                    "its lines differ in HeightOffset, which here moves every conductor; OpenDSS "
                    "10.1 leaves the last one at the first line's height"
                )


def _of_geometry(
    line: Line, geometry: LineGeometry, frequency: float, known: Known
) -> PhaseMatrices:
    key = geometry, line.surroundings()
    if key not in known:
        if not geometry.first_use or geometry.first_use[:2] != (frequency, geometry.rho):
            geometry.first_use = frequency, geometry.rho, line.earthmodel
            geometry.is_fresh_copy = False
        section = geometry.section().surrounded(*line.surroundings())
        known[key] = line_constants(section, *geometry.first_use, geometry)
        for wire in filter(None, geometry.get_wires()):
            wire.as_solved = wire.conductor()
    if geometry.is_fresh_copy and geometry.first_use and geometry.first_use[2] != line.earthmodel:
        geometry.warn_at_definition(
            f"as in OpenDSS, like= works it out at once by {geometry.first_use[2]}; "
            f"assign one of its positions again to bring in {line.earthmodel}"
        )
    elif geometry.first_use and geometry.first_use[1:] != (line.own_rho, line.earthmodel):
        geometry.warn_at_definition(
            f"its lines differ in rho or EarthModel but, as in OpenDSS, all use {geometry.rho:g} "
            f"and {geometry.first_use[2]}; give each kind a geometry of its own"
        )
    return known[key]


def _of_spacing(
    line: Line, spacing: LineSpacing, frequency: float, previous: str, known: Known
) -> PhaseMatrices:
    earthmodel = previous if line.own_rho == _USUAL_RHO else line.earthmodel
    if earthmodel != line.earthmodel:
        line.warn_at_definition(
            f"as in OpenDSS, it is worked out with the earth model that was in use before it, "
            f"{earthmodel}; rho=100.001 brings in {line.earthmodel}"
        )
    if not all(line.wires) and {"wires", "conductor_list"}.isdisjoint(line.assigned):
        if not any(line.wires):
            raise line.invalid("its conductor 1 has no wire or cable")
        line.warn_at_definition(
            f"as in OpenDSS 10, the positions of {spacing.full_name} that get no wire are empty"
        )
    key = spacing, line.wires, line.own_rho, earthmodel, line.surroundings()
    if key not in known:
        if len(line.wires) != spacing.nconds:
            raise line.invalid(f"{spacing.full_name} changed its NConds after the line named it")
        points = zip(line.wires, spacing.x, spacing.h, strict=True)
        positions = [Position(wire, x, h, spacing.units, not wire) for wire, x, h in points]
        section = cross_section(
            positions, spacing.equivalent(), spacing.phases, spacing.phases, line
        ).surrounded(*line.surroundings())
        known[key] = line_constants(section, frequency, line.own_rho, earthmodel, line)
    return known[key]


def _needs_opendss_10(line: Line) -> bool:
    """Then the script is for that engine, which gives each line its own earth model."""
    geometry, spacing = line.geometry, line.spacing
    wires = geometry.get_wires() if geometry else line.wires
    return bool(
        (geometry.equivalent if geometry else spacing and not spacing.detailed)
        or line.surroundings() != (0.0, 1.0)
        or "conductor_list" in (geometry or line).assigned
        or not all(wire and getattr(wire, "semiconlayer", True) for wire in wires)
    )
