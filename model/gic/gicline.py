"""GICLine: a line in a study of geomagnetically induced currents."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.element import Primitive
from dssflow.model.core.matrices import invert, two_port
from dssflow.model.core.properties import bus, number

from .induced import FIELD, Induced

if TYPE_CHECKING:
    from dssflow.model.core.options import Options


class GICLine(Induced):
    """An induced voltage behind an impedance, with no coupling between the phases."""

    kind = "GICLine"
    order = f"bus1 bus2 volts angle frequency phases r x c {FIELD} spectrum basefreq enabled like"
    not_copied = frozenset({*FIELD.split(), "follows_field"})
    polarity = 1.0

    bus1 = bus("Bus1", "First terminal; sets Bus2 to the same bus")
    bus2 = bus("Bus2", "Second terminal")
    r = number("R", 1.0, "ohm", "Resistance of each phase")
    x = number("X", 0.0, "ohm", "Reactance of each phase at BaseFreq")
    c = number("C", 0.0, "uF", "Series capacitor of each phase; 0 for none")

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def set_bus1(self, spec: str) -> None:
        if self.bus2 not in ("", self.bus1.partition(".")[0]):
            self.warn("as in OpenDSS, Bus1 sets Bus2 to the same bus; give Bus2 after it")
        self.bus1, self.bus2 = spec, spec.partition(".")[0]

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        if other and other.volts != self.field_volts():
            self.warn("as in OpenDSS, like= copies neither Volts, nor the field and the places")

    def primitive(self, options: Options) -> Primitive:
        ohms = complex(self.r, self.x * options.frequency / self.basefreq)
        if self.c > 0.0:
            ohms -= 1e6j / (2.0 * math.pi * options.frequency * self.c)
        y = two_port(invert(np.eye(self.phases) * ohms, [self]))
        return Primitive(y, y)
