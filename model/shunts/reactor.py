"""Reactor: a fixed impedance, in shunt or in series."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Primitive
from dssflow.model.core.matrices import (
    at_frequency,
    delta_ring,
    from_sequence,
    invert,
    lower_triangle,
    symmetric,
    two_port,
)
from dssflow.model.core.properties import Rows, flag, matrix, number, phasor, reference
from dssflow.model.core.units import QUASI_DC_HERTZ
from dssflow.model.shapes.xycurve import XYCurve

from .shunt import ShuntOrSeries

if TYPE_CHECKING:
    from dssflow.model.core.model import Model
    from dssflow.model.core.options import Options

# Stands in for a missing resistance under direct current.
_DC_X_OVER_R = 50.0


class Reactor(ShuntOrSeries):
    """Sized by kvar, by ohms, by phase matrices or by sequence impedances."""

    kind = "Reactor"
    order = """bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve
        lcurve lmh normamps emergamps faultrate pctperm repair basefreq enabled like"""
    not_copied = frozenset({"is_shunt", "given_ratings"})

    kvar = number("kvar", 100.0, "kvar", "Rating, all phases together")
    rmatrix = matrix("RMatrix", "ohm", "Phase resistances")
    xmatrix = matrix("XMatrix", "ohm", "Phase reactances")
    parallel = flag("Parallel", False, "RMatrix and XMatrix are in parallel, not in series")
    r = number("R", 0.0, "ohm", "Series resistance of each phase")
    x = number("X", 0.0, "ohm", "Reactance of each phase")
    rp = number("Rp", 0.0, "ohm", "Resistance across each phase; 0 for none")
    z1 = phasor("Z1", 0j, "ohm", "Positive sequence; also Z2 and Z0 unless they are given")
    z2 = phasor("Z2", 0j, "ohm", "Negative sequence")
    z0 = phasor("Z0", 0j, "ohm", "Zero sequence")
    z = phasor("Z", 0j, "ohm", "R and X")
    rcurve: XYCurve | None = reference("RCurve", "XYCurve", "Scales R with frequency")
    lcurve: XYCurve | None = reference("LCurve", "XYCurve", "Scales the inductance with frequency")
    lmh = number("LmH", 0.0, "mH", "X as an inductance")

    sized_by = "kvar"  # or "ohms", "matrix" or "sequence"
    _given: frozenset[str] = frozenset()

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.finish()

    def set_kvar(self, kvar: float) -> None:
        self.kvar, self.sized_by = kvar, "kvar"

    def set_x(self, ohms: float) -> None:
        self.x, self.sized_by = ohms, "ohms"

    def get_z(self) -> complex:
        return complex(self.r, self.x)

    def set_z(self, ohms: complex) -> None:
        self.r, self.x, self.sized_by = ohms.real, ohms.imag, "ohms"

    def get_lmh(self) -> float:
        return self.x / (2e-3 * math.pi * self.basefreq)

    def set_lmh(self, millihenries: float) -> None:
        self.set_x(millihenries * 2e-3 * math.pi * self.basefreq)

    def set_rmatrix(self, rows: Rows) -> None:
        self.rmatrix, self.sized_by = lower_triangle(symmetric(rows, self.phases, self)), "matrix"

    def set_xmatrix(self, rows: Rows) -> None:
        self.xmatrix, self.sized_by = lower_triangle(symmetric(rows, self.phases, self)), "matrix"

    def set_z1(self, ohms: complex) -> None:
        self.z1, self.sized_by = ohms, "sequence"
        self.z2 = self.z2 if "z2" in self._given else ohms
        self.z0 = self.z0 if "z0" in self._given else ohms

    def set_z2(self, ohms: complex) -> None:
        self.z2 = ohms
        self._given |= {"z2"}

    def set_z0(self, ohms: complex) -> None:
        self.z0 = ohms
        self._given |= {"z0"}

    def finish(self) -> None:
        super().finish()
        if self.sized_by == "kvar":
            if self.kvar:
                self.x = self.rated_volts() ** 2 * self.phases / (1000.0 * self.kvar)
            else:
                self.warn("with kvar=0 it draws nothing here; OpenDSS has no finite answer")
            self.rate(self.kvar, 1.0, 1.35)

    def primitive(self, options: Options) -> Primitive:
        if self.sized_by in ("matrix", "sequence"):
            self.require_two_terminals()
            is_direct = options.frequency < QUASI_DC_HERTZ
            y = two_port(self._coupled(0.0 if is_direct else options.frequency / self.basefreq))
        elif self.conn == "delta":
            y = delta_ring(self._leg(options.frequency), self.phases, self.conductors())
        else:
            y = two_port(np.eye(self.phases) * self._leg(options.frequency))
        # One phase to ground is taken for a neutral reactor, which the no-load solution needs.
        is_neutral = self.phases == 1 and options.cktmodel != "positive"
        return self.placed(y, 1.0) if is_neutral else self.placed(y)

    def _leg(self, frequency: float) -> complex:
        across = 1.0 / self.rp if self.rp else 0.0
        if self.sized_by == "kvar" and not self.kvar:
            return complex(across)
        r = self.r
        if frequency < QUASI_DC_HERTZ:
            frequency, r = 0.0, self.x / _DC_X_OVER_R if r <= 0.0 < self.x else r
        r_scale, l_scale = (
            float(curve.y_at(frequency)) if curve else 1.0 for curve in (self.rcurve, self.lcurve)
        )
        z = complex(r * r_scale, self.x * l_scale * frequency / self.basefreq)
        return complex(invert(np.array([[z]]), [self])[0, 0]) + across

    def _coupled(self, ratio: float) -> Phasors:
        if self.sized_by == "matrix":
            r, x = (symmetric(rows, self.phases, self) for rows in (self.rmatrix, self.xmatrix))
            if self.parallel and ratio:
                return invert(r, [self]) + invert(1j * ratio * x, [self])
            return invert(r + 1j * ratio * x, [self])
        if self.phases == 1:
            self.warn_at_definition("on one phase, as in OpenDSS, its impedance is Z1 / 3; use Z")
            z = from_sequence(self.z1, 0j, 0j, 1)
        else:
            z = from_sequence(self.z1, self.z2, self.z0, self.phases)
        return invert(at_frequency(z, ratio), [self])
