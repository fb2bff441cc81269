"""Isource: an ideal current source."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Conversion, grounded, phase_count
from dssflow.model.core.properties import bus, choice, number, reference
from dssflow.model.shapes.loadshape import LoadShape

if TYPE_CHECKING:
    from dssflow.model.core.model import Model


class Isource(Conversion):
    """Drives its current out of Bus2, ground by default, and into Bus1, whatever the voltage."""

    kind = "Isource"
    order = """bus1 amps angle frequency phases scantype sequence yearly daily duty bus2 spectrum
        basefreq enabled like"""
    not_copied = frozenset({"phase_shift"})

    bus1 = bus("Bus1", "Bus that the current enters; sets Bus2 to ground")
    amps = number("Amps", 0.0, "A", "Current of each phase")
    angle = number("Angle", 0.0, "degrees", "Angle of the first phase")
    frequency = number("Frequency", 60.0, "Hz", "It injects at this frequency alone", positive=True)
    phases = phase_count()
    scantype = choice(
        "ScanType", "positive", "none zero positive", "Order of the phases at harmonics"
    )
    sequence = choice("Sequence", "positive", "negative zero positive", "Order of the phases")
    yearly: LoadShape | None = reference("Yearly", "LoadShape", "Multiplies Amps in yearly mode")
    daily: LoadShape | None = reference("Daily", "LoadShape", "Multiplies Amps in daily mode")
    duty: LoadShape | None = reference("Duty", "LoadShape", "Likewise in duty mode; else Daily")
    bus2 = bus("Bus2", "Bus that the current leaves")

    phase_shift = 120.0

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.frequency = self.basefreq

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def set_bus1(self, spec: str) -> None:
        if self.bus2.partition(".")[0] not in ("", self.bus1.partition(".")[0]):
            self.warn("as in OpenDSS, Bus1 sets Bus2 back to ground; give Bus2 after it")
        self.bus1, self.bus2 = spec, grounded(spec, self.phases)

    def set_phases(self, phases: int) -> None:
        self.phases, self.phase_shift = phases, 360.0 / max(phases, 3)

    def set_daily(self, shape: LoadShape | None) -> None:
        self.daily, self.yearly = shape, self.yearly or shape

    def injected(self, frequency: float) -> Phasors:
        """Amperes into each phase of Bus1, before any shape."""
        turn = {"positive": -1.0, "negative": 1.0, "zero": 0.0}[self.sequence] * self.phase_shift
        amps = self.amps if abs(frequency - self.frequency) < 1e-3 else 0.0
        return np.asarray(
            amps * np.exp(1j * np.radians(self.angle + turn * np.arange(self.phases)))
        )
