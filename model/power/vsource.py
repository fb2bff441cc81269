"""Vsource: a balanced voltage behind an impedance."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Admittance, Conversion, Primitive, grounded, phase_count
from dssflow.model.core.errors import ModelError
from dssflow.model.core.matrices import at_frequency, balanced, from_sequence, invert, two_port
from dssflow.model.core.properties import bus, choice, number, phasor, reference
from dssflow.model.core.units import QUASI_DC_HERTZ, SQRT3
from dssflow.model.shapes.loadshape import LoadShape

if TYPE_CHECKING:
    from dssflow.model.core.model import Model
    from dssflow.model.core.options import Options

SEQUENCES = "positive negative zero"


class Vsource(Conversion, Admittance):
    """A Thevenin equivalent, given by short-circuit power, short-circuit current or impedance."""

    kind = "Vsource"
    not_copied = frozenset({"isc3", "isc1"})

    bus1 = bus("Bus1", "Bus that the source feeds")
    basekv = number("BasekV", 115.0, "kV", "Rated voltage, line-to-line", positive=True)
    pu = number("pu", 1.0, "pu", "Voltage behind the impedance")
    angle = number("Angle", 0.0, "degrees", "Angle of the first phase")
    frequency = number("Frequency", 60.0, "Hz", "At any other it gives no voltage", positive=True)
    phases = phase_count()
    mvasc3 = number("MVASC3", 2000.0, "MVA", "Three-phase short-circuit power", positive=True)
    mvasc1 = number("MVASC1", 2100.0, "MVA", "One-phase short-circuit power", positive=True)
    x1r1 = number("X1R1", 4.0, "", "Positive-sequence X/R", positive=True)
    x0r0 = number("X0R0", 3.0, "", "Zero-sequence X/R")
    isc3 = number("Isc3", 10000.0, "A", "Three-phase short-circuit current", positive=True)
    isc1 = number("Isc1", 10540.0, "A", "One-phase short-circuit current", positive=True)
    r1 = number("R1", 1.65, "ohm", "Positive-sequence resistance")
    x1 = number("X1", 6.6, "ohm", "Positive-sequence reactance")
    r0 = number("R0", 1.9, "ohm", "Zero-sequence resistance")
    x0 = number("X0", 5.7, "ohm", "Zero-sequence reactance")
    scantype = choice(
        "ScanType", "positive", "positive none zero", "Order of the phases at harmonics"
    )
    sequence = choice("Sequence", "positive", SEQUENCES, "Order of the phase angles")
    bus2 = bus("Bus2", "Other end of the source; ground by default")
    z1 = phasor("Z1", 0j, "ohm", "R1 and X1; also Z2 and Z0 unless they are given")
    z0 = phasor("Z0", 0j, "ohm", "R0 and X0")
    z2 = phasor("Z2", 0j, "ohm", "Negative-sequence impedance")
    puz1 = phasor("puZ1", 0j, "pu", "Z1 on BaseMVA; once given, per-unit values prevail")
    puz0 = phasor("puZ0", 0j, "pu", "Z0 on BaseMVA")
    puz2 = phasor("puZ2", 0j, "pu", "Z2 on BaseMVA")
    basemva = number("BaseMVA", 100.0, "MVA", "Base of the per-unit impedances", positive=True)
    yearly: LoadShape | None = reference("Yearly", "LoadShape", "Voltage in yearly mode")
    daily: LoadShape | None = reference("Daily", "LoadShape", "Voltage in daily mode")
    duty: LoadShape | None = reference("Duty", "LoadShape", "Voltage in duty mode")
    source_model = choice("Model", "thevenin", "thevenin ideal", "Ideal uses puZIdeal instead")
    puzideal = phasor("puZIdeal", 1e-6 + 0.001j, "pu", "Impedance of the ideal model")

    sized_by = "power"  # or "current" or "impedance"
    _given: frozenset[str] = frozenset()

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.frequency = self.basefreq
        self.finish()

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def set_bus1(self, spec: str) -> None:
        self.bus1 = spec
        if "bus2" not in self._given:
            self.bus2 = grounded(spec, self.phases)

    def set_bus2(self, spec: str) -> None:
        self.bus2 = spec
        self._given |= {"bus2"}

    def set_daily(self, shape: LoadShape | None) -> None:
        self.daily, self.yearly = shape, self.yearly or shape

    def set_mvasc3(self, value: float) -> None:
        self.mvasc3, self.sized_by = value, "power"

    def set_mvasc1(self, value: float) -> None:
        self.mvasc1, self.sized_by = value, "power"

    def set_isc3(self, value: float) -> None:
        self.isc3, self.sized_by = value, "current"

    def set_isc1(self, value: float) -> None:
        self.isc1, self.sized_by = value, "current"

    def set_r1(self, value: float) -> None:
        self.r1, self.z2, self.sized_by = value, complex(value, self.z2.imag), "impedance"

    def set_x1(self, value: float) -> None:
        self.x1, self.z2, self.sized_by = value, complex(self.z2.real, value), "impedance"

    def set_r0(self, value: float) -> None:
        self.r0, self.sized_by = value, "impedance"

    def set_x0(self, value: float) -> None:
        self.x0, self.sized_by = value, "impedance"

    def get_z1(self) -> complex:
        return complex(self.r1, self.x1)

    def get_z0(self) -> complex:
        return complex(self.r0, self.x0)

    def set_z1(self, value: complex) -> None:
        self.r1, self.x1 = value.real, value.imag
        if "z2" not in self._given:
            self.z2 = value
        if "z0" not in self._given:
            self.r0, self.x0 = value.real, value.imag
        self._give("z1")

    def set_z0(self, value: complex) -> None:
        self.r0, self.x0 = value.real, value.imag
        self._give("z0")

    def set_z2(self, value: complex) -> None:
        self.z2 = value
        self._give("z2")

    def set_puz1(self, value: complex) -> None:
        self.puz1 = value
        self.puz2 = self.puz2 if "puz2" in self._given else value
        self.puz0 = self.puz0 if "puz0" in self._given else value
        self._give("puz1")

    def set_puz0(self, value: complex) -> None:
        self.puz0 = value
        self._give("puz0")

    def set_puz2(self, value: complex) -> None:
        self.puz2 = value
        self._give("puz2")

    def _give(self, impedance: str) -> None:
        self._given |= {impedance}
        self.sized_by = "impedance"

    def finish(self) -> None:
        base = self.basekv**2 / self.basemva
        if self.sized_by == "impedance":
            self._rate_from_impedance(base)
        else:
            self._impedance_from_rating()
        if self._given.isdisjoint({"puz1", "puz0", "puz2"}):
            self.puz1, self.puz0 = self.get_z1() / base, self.get_z0() / base
            self.puz2 = self.z2 / base

    def _fault_volts(self) -> float:
        return 1000.0 * self.basekv / (1.0 if self.phases == 1 else SQRT3)

    def _rate_from_impedance(self, base: float) -> None:
        if "puz1" in self._given:
            self.r1, self.x1 = self.puz1.real * base, self.puz1.imag * base
            self.r0, self.x0 = self.puz0.real * base, self.puz0.imag * base
            self.z2 = self.puz2 * base
        z1 = self.get_z1()
        if self.phases == 1:
            self.r0, self.x0, self.z2 = self.r1, self.x1, z1
        own = (2.0 * z1 + self.get_z0()) / 3.0
        if not (z1 and own):
            raise ModelError(f"{self.full_name}: its impedance is zero", hint="try x1=0.0001")
        self.isc3 = 1000.0 * self.basekv / SQRT3 / abs(z1)
        self.isc1 = self._fault_volts() / abs(own)
        self.mvasc3, self.mvasc1 = self.basekv**2 / abs(z1), self.basekv**2 / abs(own)

    def _impedance_from_rating(self) -> None:
        amps_per_mva3 = 1000.0 / (SQRT3 * self.basekv)
        amps_per_mva1 = self._fault_volts() / self.basekv**2
        if self.sized_by == "power":
            self.isc3, self.isc1 = self.mvasc3 * amps_per_mva3, self.mvasc1 * amps_per_mva1
        else:
            self.mvasc3, self.mvasc1 = self.isc3 / amps_per_mva3, self.isc1 / amps_per_mva1
        self.r1 = self.basekv**2 / self.mvasc3 / math.hypot(1.0, self.x1r1)
        self.x1 = self.r1 * self.x1r1
        self.z2 = self.get_z1()
        # R0 is where the line Z0 = R0 (1 + j X0R0) meets the circle |2 Z1 + Z0| = 3 V / Isc1.
        direction = complex(1.0, self.x0r0)
        centre = 2.0 * self.z2 / direction
        radius = 3.0 * self._fault_volts() / self.isc1 / abs(direction)
        if radius < abs(centre.imag):
            raise ModelError(
                f"{self.full_name}: no Z0 gives so high a one-phase fault level",
                hint="give MVASC1 or Isc1 in the same statement as MVASC3 or Isc3",
            )
        self.r0 = math.sqrt(radius**2 - centre.imag**2) - centre.real
        self.x0 = self.r0 * self.x0r0

    def primitive(self, options: Options) -> Primitive:
        ratio = options.frequency / self.basefreq
        z1, z0 = self.get_z1(), self.get_z0()
        is_ideal_here = ratio == 1.0 if options.is_harmonic else ratio <= 1.0
        if self.source_model == "ideal" and is_ideal_here:
            z = np.eye(self.phases, dtype=complex) * self.puzideal * self.basekv**2 / self.basemva
        elif self.z2 == z1:
            z = at_frequency(balanced(z1, z0, self.phases), ratio)
        else:
            z = at_frequency(from_sequence(z1, self.z2, z0, self.phases), ratio)
        y = two_port(invert(z, [self]))
        return Primitive(y, y)

    def rated_volts(self) -> float:
        """Volts of each phase at 1 pu."""
        polygon = 1.0 if self.phases == 1 else 2.0 * math.sin(math.pi / self.phases)
        return 1000.0 * self.basekv / polygon

    def unit_phasors(self, frequency: float) -> Phasors:
        """The direction of each phase's voltage; zero when the circuit is at another frequency."""
        if abs(frequency - self.frequency) <= 1e-3:
            return phase_rotation(self.angle, self.phases, self.sequence)
        if frequency >= QUASI_DC_HERTZ:
            self.warn_at_definition(
                f"it runs at {self.frequency:g} Hz and the circuit at {frequency:g} Hz, so it "
                "gives no voltage; set DefaultBaseFrequency before New Circuit"
            )
        return np.zeros(self.phases, complex)


def phase_rotation(angle: float, phases: int, sequence: str) -> Phasors:
    """Unit phasors spread evenly from `angle`, in degrees."""
    turn = {"positive": -360.0, "negative": 360.0, "zero": 0.0}[sequence] / phases
    return np.asarray(np.exp(1j * np.radians(angle + turn * np.arange(phases))), complex)
