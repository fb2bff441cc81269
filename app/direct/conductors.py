"""Wires and cables, and where they hang."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dssflow.model.core.errors import ScriptError
from dssflow.model.lines.conductors import metres
from dssflow.model.lines.line_impedance import PhaseMatrices
from dssflow.model.lines.linegeometry import LineGeometry
from dssflow.model.lines.linespacing import LineSpacing

from .accessors import Call, name_of, prop, reading, word_for
from .arrays import given_number, given_numbers, pairs, reals
from .interface import GET, Collection
from .lines import UNITS

# OpenDSSDirect.py gives some units as plain numbers.
_PLAIN_UNITS = {word: int(code) for word, code in UNITS.items()}
_OF_A_CONDUCTOR = """Name Idx NormAmps EmergAmps Rdc Rac ResistanceUnits GMRac GMRUnits Radius
    Diameter RadiusUnits"""


class _Conductors(Collection):
    _follows_scripts = True

    NormAmps, EmergAmps = prop("NormAmps"), prop("EmergAmps")
    Rdc, Rac, GMRac = prop("RDC"), prop("RAC"), prop("GMRAC")
    Radius, Diameter = prop("Radius"), prop("Diam")
    ResistanceUnits, GMRUnits = prop("RUnits", UNITS), prop("GMRUnits", UNITS)


class WireData(_Conductors):
    _kind = "WireData"
    _columns = f"{_OF_A_CONDUCTOR} CapRadius"

    RadiusUnits = prop("RadUnits", _PLAIN_UNITS)
    CapRadius = prop("CapRadius")


class _Cables(_Conductors):
    EpsR, InsLayer, DiaIns, DiaCable = map(prop, ("EpsR", "InsLayer", "DiaIns", "DiaCable"))


class CNData(_Cables):
    _kind = "CNData"
    _columns = f"{_OF_A_CONDUCTOR} EpsR InsLayer DiaIns DiaCable DiaStrand RStrand k"

    RadiusUnits = prop("RadUnits", UNITS)
    k, DiaStrand, GmrStrand, RStrand = map(prop, ("k", "DiaStrand", "GMRStrand", "RStrand"))


class TSData(_Cables):
    _kind = "TSData"
    _columns = """Name Idx NormAmps EmergAmps Rdc Rac GMRac GMRUnits Radius RadiusUnits
        ResistanceUnits Diameter TapeLayer TapeLap DiaShield DiaCable DiaIns InsLayer EpsR"""

    ResistanceUnits, GMRUnits, RadiusUnits = (
        prop(name, _PLAIN_UNITS) for name in ("RUnits", "GMRUnits", "RadUnits")
    )
    DiaShield, TapeLayer, TapeLap = map(prop, ("DiaShield", "TapeLayer", "TapeLap"))


def _of_spacing(name: str) -> Call:
    def put(spacing: LineSpacing, values: Any) -> None:
        setattr(spacing, name.lower(), tuple(given_numbers(values, spacing.nconds).tolist()))

    return prop(name, put=put)


class LineSpacings(Collection):
    _kind = "LineSpacing"
    _follows_scripts = True
    _columns = "Name Idx Nconds Phases Units Xcoords Ycoords"

    Nconds, Phases, Units = prop("NConds"), prop("NPhases"), prop("Units", UNITS)
    Xcoords, Ycoords = _of_spacing("X"), _of_spacing("H")


def _of_positions(field: str, shown: Callable[[Any], Any], held: Callable[[float], Any]) -> Call:
    """What a script gives for one conductor, for them all."""

    def access(self: Collection, values: Any = GET) -> Any:
        geometry = self._active
        if values is GET:
            return [shown(getattr(position, field)) for position in geometry.positions]
        given = map(held, given_numbers(values, geometry.nconds).tolist())
        changes = zip(geometry.positions, given, strict=True)
        with self._context.editing(geometry):
            return geometry._place([each._replace(**{field: value}) for each, value in changes])

    return access


def _earth_model(geometry: LineGeometry, frequency: float) -> str:
    """As in OpenDSS, the one that it was worked out with, or else that of the last line built."""
    if geometry.first_use and geometry.first_use[:2] == (frequency, geometry.rho):
        return geometry.first_use[2]
    return geometry.last_earth_model()


class LineGeometries(Collection):
    _kind = "LineGeometry"
    _follows_scripts = True
    _columns = """Name Idx Nconds Phases RhoEarth Reduce Units Conductors Xcoords Ycoords NormAmps
        EmergAmps"""

    Nconds, Phases, Reduce = prop("NConds"), prop("NPhases"), prop("Reduce")
    NormAmps, EmergAmps = prop("NormAmps"), prop("EmergAmps")
    Conductors = reading(lambda geometry: list(map(name_of, geometry.get_wires())))
    Xcoords, Ycoords = _of_positions("x", float, float), _of_positions("h", float, float)
    Units = _of_positions(
        "units", lambda units: UNITS[units or "none"], lambda code: word_for(UNITS, code)
    )

    def RhoEarth(self, ohm_metres: float = GET) -> Any:
        geometry = self._active
        if ohm_metres is GET:
            return geometry.rho
        if given_number(ohm_metres) <= 0.0:
            raise ScriptError(f"RhoEarth must be above zero, not {ohm_metres}")
        with self._context.editing(geometry):
            geometry.rho = given_number(ohm_metres)
        return None

    def Zmatrix(self, Frequency: float, Length: float, Units: int) -> list[float]:
        return pairs(self._matrices(Frequency, Length, Units).z)

    def Rmatrix(self, Frequency: float, Length: float, Units: int) -> list[float]:
        return reals(self._matrices(Frequency, Length, Units).z.real)

    def Xmatrix(self, Frequency: float, Length: float, Units: int) -> list[float]:
        return reals(self._matrices(Frequency, Length, Units).z.imag)

    def Cmatrix(self, Frequency: float, Length: float, Units: int) -> list[float]:
        """In nanofarads."""
        siemens = self._matrices(Frequency, Length, Units).b
        return reals(1e9 * siemens / (2.0 * np.pi * given_number(Frequency)))

    def _matrices(self, frequency: float, length: float, units: int) -> PhaseMatrices:
        geometry, frequency = self._active, given_number(frequency)
        length = given_number(length) * metres(word_for(UNITS, units))
        if frequency <= 0.0:
            raise ScriptError(f"the frequency must be above zero, not {frequency:g}")
        with self._context._acting():
            z, b = geometry.constants(frequency, geometry.rho, _earth_model(geometry, frequency))
        return PhaseMatrices(z * length, b * length)
