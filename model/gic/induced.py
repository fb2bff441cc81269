"""A voltage that a geoelectric field induces along a line, alike in every phase."""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable
from typing import ClassVar

from dssflow.model.core.element import Admittance, Conversion, phase_count
from dssflow.model.core.properties import number

FIELD = "en ee lat1 lon1 lat2 lon2"
_SAME_HERTZ = 1e-3


class Induced(Conversion, Admittance):
    """The voltage lies in series with the element's impedance, and raises its first terminal."""

    # What the voltage of the field, taken from the first place to the second, is multiplied by.
    polarity: ClassVar[float]

    volts = number("Volts", 0.0, "V", "Induced voltage, in place of the field's")
    angle = number("Angle", 0.0, "degrees", "Its angle; like Volts, it sets the field aside")
    frequency = number("Frequency", 0.1, "Hz", "At any other it gives no voltage", positive=True)
    phases = phase_count()
    en = number("EN", 1.0, "V/km", "Northward electric field")
    ee = number("EE", 1.0, "V/km", "Eastward electric field")
    lat1 = number("Lat1", 33.613499, "degrees", "Latitude of the line's first end")
    lon1 = number("Lon1", -87.373673, "degrees", "Longitude of its first end")
    lat2 = number("Lat2", 33.547885, "degrees", "Latitude of its second end")
    lon2 = number("Lon2", -86.074605, "degrees", "Longitude of its second end")

    follows_field = True

    def set_volts(self, volts: float) -> None:
        self.volts, self.follows_field = volts, False

    def set_angle(self, degrees: float) -> None:
        self.angle, self.follows_field = degrees, False

    def set_en(self, field: float) -> None:
        self.en, self.follows_field = field, True

    def set_ee(self, field: float) -> None:
        self.ee, self.follows_field = field, True

    def set_lat1(self, degrees: float) -> None:
        self.lat1, self.follows_field = degrees, True

    def set_lon1(self, degrees: float) -> None:
        self.lon1, self.follows_field = degrees, True

    def set_lat2(self, degrees: float) -> None:
        self.lat2, self.follows_field = degrees, True

    def set_lon2(self, degrees: float) -> None:
        self.lon2, self.follows_field = degrees, True

    def finish(self) -> None:
        super().finish()
        if self.follows_field:
            self.volts = self.field_volts()

    def field_volts(self) -> float:
        """Of a uniform field, with the lengths of a degree on the WGS 84 ellipsoid."""
        latitude = math.radians(self.lat1 + self.lat2) / 2.0
        flattening = math.cos(2.0 * latitude)
        north_km = (111.133 - 0.56 * flattening) * (self.lat2 - self.lat1)
        east_km = (111.5065 - 0.1872 * flattening) * math.cos(latitude) * (self.lon2 - self.lon1)
        return self.polarity * (self.en * north_km + self.ee * east_km)

    def wiring(self) -> Hashable:
        """Only at its own frequency does it energise anything."""
        return super().wiring(), self.frequency

    def is_driven_at(self, frequency: float) -> bool:
        return abs(frequency - self.frequency) < _SAME_HERTZ

    def emf(self, frequency: float) -> complex:
        return cmath.rect(self.volts, math.radians(self.angle)) * self.is_driven_at(frequency)
