"""GICTransformer: a transformer as direct current sees it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.element import Delivery, Primitive, grounded, phase_count
from dssflow.model.core.matrices import two_port
from dssflow.model.core.properties import bus, choice, number, reference
from dssflow.model.core.units import SQRT3
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.model.shunts.shunt import NO_LOAD_SHARE

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

_LEAST_OHMS = 1e-4


class GICTransformer(Delivery):
    """The resistance of one or two grounded windings, and the vars that their saturation draws."""

    kind = "GICTransformer"
    not_copied = frozenset({"bush", "busnh", "busx", "busnx"})
    is_shunt = True

    bush = bus("BusH", "High side; sets BusNH to ground")
    busnh = bus("BusNH", "Other end of the first winding")
    busx = bus("BusX", "Low side; sets BusNX to ground, and in an Auto BusNH to this bus")
    busnx = bus("BusNX", "Other end of the second winding")
    phases = phase_count()
    type = choice("Type", "gsu", "GSU Auto YY", "One grounded winding, two in series, or two apart")
    r1 = number("R1", 5.0, "ohm", "Each phase of the high or series winding")
    r2 = number("R2", 0.38088, "ohm", "Each phase of the low or common winding")
    kvll1 = number("kVLL1", 500.0, "kV", "Rated voltage of the high side", positive=True)
    kvll2 = number("kVLL2", 138.0, "kV", "Rated voltage of the low side", positive=True)
    mva = number("MVA", 100.0, "MVA", "Rating", positive=True)
    varcurve: XYCurve | None = reference("VarCurve", "XYCurve", "Vars by current, in place of K")
    pct_r1 = number("%R1", 0.2, "%", "R1 on the rating; as in OpenDSS, R2 too", positive=True)
    pct_r2 = number("%R2", 0.2, "%", "R2 on the rating; as in OpenDSS, it is not used")
    k = number("K", 2.2, "", "kvar for each kV of kVLL1 and each ampere of a phase")

    normamps = emergamps = faultrate = repair = 0.0
    pctperm = 100.0
    is_in_percent = False
    follows_curve = False

    def bus_specs(self) -> tuple[str, ...]:
        high = self.bush or f"{self.name}_1"
        first = high, self.busnh or grounded(high, 1)
        if not self.busx and self.type != "auto":
            return first
        return *first, self.busx or f"{self.name}_3", self.busnx or f"{self.name}_4"

    def get_bush(self) -> str:
        return self.bus_specs()[0]

    def get_busnh(self) -> str:
        return self.bus_specs()[1]

    def set_bush(self, spec: str) -> None:
        self.bush, self.busnh = spec, grounded(spec, 3)

    def set_busx(self, spec: str) -> None:
        self.busx, self.busnx = spec, grounded(spec, 3)
        self.set_type(self.type)

    def set_type(self, connection: str) -> None:
        self.type = connection
        if connection == "auto":
            self.busnh = self.bus_specs()[2]

    def set_r1(self, ohms: float) -> None:
        self.r1, self.is_in_percent = ohms or _LEAST_OHMS, False

    def set_r2(self, ohms: float) -> None:
        self.r2, self.is_in_percent = ohms or _LEAST_OHMS, False

    def set_pct_r1(self, percent: float) -> None:
        self.pct_r1, self.is_in_percent = percent, True

    def set_pct_r2(self, percent: float) -> None:
        self.pct_r2, self.is_in_percent = percent, True

    def set_varcurve(self, curve: XYCurve | None) -> None:
        self.varcurve, self.follows_curve = curve, self.follows_curve or curve is not None

    def set_k(self, factor: float) -> None:
        self.k, self.follows_curve = factor, False

    def finish(self) -> None:
        super().finish()
        high, low = (kv**2 / self.mva / 100.0 for kv in (self.kvll1, self.kvll2))
        if not self.is_in_percent:
            self.pct_r1, self.pct_r2 = self.r1 / high, self.r2 / low
            return
        self.r1, self.r2 = self.pct_r1 * high, self.pct_r1 * low
        if self.type != "gsu" and self.pct_r2 != self.pct_r1:
            self.warn("as in OpenDSS, %R1 stands for %R2 as well; give R1 and R2 in ohms")

    def primitive(self, options: Options) -> Primitive:
        width, windings = 2 * self.phases, len(self.bus_specs()) // 2
        if self.type == "yy" and windings == 1:
            raise self.invalid("Type=YY has a second winding, which needs BusX")
        y = np.zeros((windings * width,) * 2, complex)
        y[:width, :width] = two_port(np.eye(self.phases) / self.r1)
        if self.type != "gsu":
            y[width:, width:] = two_port(np.eye(self.phases) / self.r2)
        return Primitive(y, np.diag(y.diagonal()) * NO_LOAD_SHARE)

    def mvar(self, amps: float) -> float:
        """What it draws from the grid with this direct current in each phase of its high side."""
        if not self.follows_curve:
            return self.k * self.kvll1 * amps / 1000.0
        if self.varcurve is None:
            return 0.0
        rated_amps = 1000.0 * self.mva / (SQRT3 * self.kvll1)
        return float(self.varcurve.y_at(amps / rated_amps)) * self.mva / math.sqrt(2.0)
