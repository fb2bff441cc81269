"""Devices on one bus whose phases are legs in wye or delta."""

from __future__ import annotations

import math
from collections.abc import Hashable

from .element import Conversion, phase_count
from .elements.loadshape import LoadShape
from .errors import ModelError
from .properties import bus, choice, number, reference
from .units import CONNECTIONS


class OneTerminal(Conversion):
    phases = phase_count()
    bus1 = bus("Bus1", "Bus it is connected to")
    kv = number("kV", 12.47, "kV", "Rating: line-to-line on two or three phases", positive=True)
    conn = choice("Conn", "wye", CONNECTIONS, "Connection")
    yearly: LoadShape | None = reference("Yearly", "LoadShape", "Shape for yearly mode")
    daily: LoadShape | None = reference("Daily", "LoadShape", "Shape for daily mode")
    duty: LoadShape | None = reference("Duty", "LoadShape", "Shape for duty mode; else Daily")

    def bus_specs(self) -> tuple[str, ...]:
        return (self.bus1 or f"{self.name}_1",)

    def conductors(self) -> int:
        return self.phases if self.conn == "delta" and self.phases > 2 else self.phases + 1

    def wiring(self) -> Hashable:
        return self.bus1, self.phases, self.conn

    def legs(self) -> list[tuple[int, int]]:
        """The two conductors of each leg."""
        if self.conn == "wye":
            return [(phase, self.phases) for phase in range(self.phases)]
        return [(phase, (phase + 1) % self.conductors()) for phase in range(self.phases)]

    def reactive_ratio(self, pf: float) -> float:
        """Q / P at a power factor; a negative factor gives them opposite signs."""
        if not 0.0 < abs(pf) <= 1.0:
            raise ModelError(
                f"{self.full_name}: a power factor of {pf:g} gives no reactive power",
                hint="PF lies between -1 and 1 and is not 0; give kvar for a purely reactive one",
            )
        return math.copysign(math.sqrt(1.0 / pf**2 - 1.0), pf)
