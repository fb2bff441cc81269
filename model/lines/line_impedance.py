"""Impedance per unit length, as Line and LineCode both take it."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.element import Element
from dssflow.model.core.limits import MAX_SEASONS
from dssflow.model.core.matrices import balanced, lower_triangle, symmetric
from dssflow.model.core.properties import Declared, Rows, choice, integer, matrix, number, numbers
from dssflow.model.core.units import LENGTH_UNITS

LINE_TYPES = (
    "oh|*? ug ug_ts ug_cn swt_ldbrk swt_fuse swt_sect swt_rec swt_disc swt_brk swt_elbow busbar"
)


class Seasonal(Declared):
    seasons = integer("Seasons", 1, "Number of seasonal ratings", least=0, most=MAX_SEASONS)
    ratings = numbers("Ratings", (400.0,), "A", "Rating in each season")

    def set_seasons(self, count: int) -> None:
        self.seasons = count
        self.set_ratings(self.ratings)

    def set_ratings(self, values: tuple[float, ...]) -> None:
        self.ratings = (values + (0.0,) * self.seasons)[: self.seasons]


class SequenceValues(NamedTuple):
    """Series impedance and shunt susceptance per unit length, in ohms and siemens."""

    z1: complex
    z0: complex
    b1: float
    b0: float


class PhaseMatrices(NamedTuple):
    z: Phasors
    b: Reals


@lru_cache(maxsize=16)
def _transposed(given: SequenceValues, phases: int) -> PhaseMatrices:
    """Kept, since every code that is given by matrices starts from the same default values."""
    z, b = read_only(balanced((given.z1, given.b1), (given.z0, given.b0), phases))
    return PhaseMatrices(z, b.real)


class LineImpedance(Seasonal, Element):
    """Holds sequence values until a matrix is assigned, which then replaces its part of them."""

    r1 = number("R1", 0.058, "ohm/length", "Positive-sequence resistance")
    x1 = number("X1", 0.1206, "ohm/length", "Positive-sequence reactance")
    r0 = number("R0", 0.1784, "ohm/length", "Zero-sequence resistance")
    x0 = number("X0", 0.4047, "ohm/length", "Zero-sequence reactance")
    c1 = number("C1", 3.4, "nF/length", "Positive-sequence capacitance")
    c0 = number("C0", 1.6, "nF/length", "Zero-sequence capacitance")
    b1 = number("B1", 0.0, "uS/length", "C1 as a susceptance")
    b0 = number("B0", 0.0, "uS/length", "C0 as a susceptance")
    rmatrix = matrix("RMatrix", "ohm/length", "Phase resistances")
    xmatrix = matrix("XMatrix", "ohm/length", "Phase reactances")
    cmatrix = matrix("CMatrix", "nF/length", "Nodal capacitances")
    units = choice("Units", "none", LENGTH_UNITS, "Unit of length")
    rg = number("Rg", 0.01805, "ohm/length", "Earth-return resistance, to change frequency")
    xg = number("Xg", 0.155081, "ohm/length", "Earth-return reactance, to change frequency")
    rho = number("rho", 100.0, "ohm m", "Resistivity of the earth", positive=True)
    linetype = choice("LineType", "oh", LINE_TYPES, "A label for the kind of construction")

    phases: int = 3
    basefreq: float = 60.0
    by_sequence = True
    per_length: SequenceValues | PhaseMatrices

    def siemens_per_nanofarad(self) -> float:
        return 2e-9 * math.pi * self.basefreq

    def use_sequence_values(self) -> None:
        scale = self.siemens_per_nanofarad()
        z1, z0 = complex(self.r1, self.x1), complex(self.r0, self.x0)
        self.per_length = SequenceValues(z1, z0, self.c1 * scale, self.c0 * scale)

    def phase_matrices(self) -> PhaseMatrices:
        given = self.per_length
        if isinstance(given, PhaseMatrices):
            return given
        return _transposed(given, self.phases)

    def kept_matrices(self, assigned: str) -> PhaseMatrices:
        """Those in which the matrix of this name is about to replace its part."""
        return self.phase_matrices()

    def sequence_assigned(self, attribute: str) -> None:
        self.by_sequence = True

    def matrix_assigned(self, z: Phasors, b: Reals) -> None:
        self.per_length = PhaseMatrices(read_only(z), read_only(b))
        self.by_sequence = False

    def reported_length(self) -> float:
        """The held values, divided by this, are what `?` reports."""
        return 1.0

    def set_r1(self, value: float) -> None:
        self.r1 = value
        self.sequence_assigned("r1")

    def set_x1(self, value: float) -> None:
        self.x1 = value
        self.sequence_assigned("x1")

    def set_r0(self, value: float) -> None:
        self.r0 = value
        self.sequence_assigned("r0")

    def set_x0(self, value: float) -> None:
        self.x0 = value
        self.sequence_assigned("x0")

    def set_c1(self, value: float) -> None:
        self.c1 = value
        self.sequence_assigned("c1")

    def set_c0(self, value: float) -> None:
        self.c0 = value
        self.sequence_assigned("c0")

    def set_b1(self, value: float) -> None:
        self.c1 = value * 1e-6 / self.siemens_per_nanofarad()
        self.sequence_assigned("b1")

    def set_b0(self, value: float) -> None:
        self.c0 = value * 1e-6 / self.siemens_per_nanofarad()
        self.sequence_assigned("b0")

    def set_rmatrix(self, rows: Rows) -> None:
        z, b = self.kept_matrices("RMatrix")
        z = z.copy()
        z.real = symmetric(rows, self.phases, self)
        self.matrix_assigned(z, b)

    def set_xmatrix(self, rows: Rows) -> None:
        z, b = self.kept_matrices("XMatrix")
        z = z.copy()
        z.imag = symmetric(rows, self.phases, self)
        self.matrix_assigned(z, b)

    def set_cmatrix(self, rows: Rows) -> None:
        b = symmetric(rows, self.phases, self) * self.siemens_per_nanofarad()
        self.matrix_assigned(self.kept_matrices("CMatrix").z, b)

    def get_b1(self) -> float:
        return self.c1 * self.siemens_per_nanofarad() * 1e6 / self.reported_length()

    def get_b0(self) -> float:
        return self.c0 * self.siemens_per_nanofarad() * 1e6 / self.reported_length()

    def get_rmatrix(self) -> Rows:
        return lower_triangle(self.phase_matrices().z.real / self.reported_length())

    def get_xmatrix(self) -> Rows:
        return lower_triangle(self.phase_matrices().z.imag / self.reported_length())

    def get_cmatrix(self) -> Rows:
        scale = self.siemens_per_nanofarad() * self.reported_length()
        return lower_triangle(self.phase_matrices().b / scale)
