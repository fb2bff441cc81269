"""The terminals of capacitors and reactors: to ground by default, in delta, or in series."""

from __future__ import annotations

from typing import Self

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import LOST_CONDUCTOR, Delivery, Primitive, grounded, phase_count
from dssflow.model.core.properties import bus, choice, number
from dssflow.model.core.units import CONNECTIONS, leg_volts

# The share of a shunt's own admittance that stays in the no-load solution.
NO_LOAD_SHARE = 1e-10


class ShuntOrSeries(Delivery):
    bus1 = bus("Bus1", "First terminal")
    bus2 = bus("Bus2", "Second terminal; ground at Bus1 by default")
    phases = phase_count()
    kv = number("kV", 12.47, "kV", "Rating: line-to-line on two or three phases", positive=True)
    conn = choice("Conn", "wye", CONNECTIONS, "Connection; a delta has one terminal")

    faultrate, pctperm = 0.0005, 100.0
    is_shunt = True
    given_ratings: frozenset[str] = frozenset()
    _has_spare_conductor = False
    _dropped_bus2 = False  # OpenDSS drops it at Conn=delta, and keeps it for a copied delta

    def bus_specs(self) -> tuple[str, ...]:
        first = self.bus1 or f"{self.name}_1"
        return (first,) if self.conn == "delta" else (first, self.bus2 or grounded(first, 3))

    def conductors(self) -> int:
        is_open = self.conn == "delta" and (self.phases < 3 or self._has_spare_conductor)
        return self.phases + 1 if is_open else self.phases

    def set_like(self, other: Self | None) -> None:
        phases, conductors, dropped = self.phases, self.conductors(), self._dropped_bus2
        super().set_like(other)
        self._has_spare_conductor, self._dropped_bus2 = False, dropped
        counted = conductors if self.phases == phases else self.phases
        self._like_warning = LOST_CONDUCTOR if counted < self.conductors() else ""

    def set_phases(self, phases: int) -> None:
        self._has_spare_conductor = self.conn == "delta" and phases == self.phases
        self.phases, self._like_warning = phases, ""
        if self._has_spare_conductor and phases > 2:
            self.warn(
                "as in OpenDSS, Phases after Conn=delta ends the last leg on ground and not on "
                "the first phase; write Phases first"
            )

    def set_conn(self, conn: str) -> None:
        if self._dropped_bus2 and conn == "wye":
            self.bus2 = f"{self.name}_2"
            self.warn("as in OpenDSS, going from delta back to wye leaves Bus2 unconnected")
        self.conn, self._has_spare_conductor, self._like_warning = conn, False, ""
        self._dropped_bus2 = conn == "delta"

    def set_bus1(self, spec: str) -> None:
        self.bus1 = spec
        if self.is_shunt:
            self.bus2 = grounded(spec, self.phases)

    def set_bus2(self, spec: str) -> None:
        self.bus2 = spec
        if spec.partition(".")[0] != self.bus_specs()[0].partition(".")[0]:
            self.is_shunt = False

    def set_normamps(self, amps: float) -> None:
        self.normamps = amps
        self.given_ratings |= {"normamps"}

    def set_emergamps(self, amps: float) -> None:
        self.emergamps = amps
        self.given_ratings |= {"emergamps"}

    def rate(self, kvar: float, normal: float, emergency: float) -> None:
        """Set the ratings that were not given, as multiples of the current at `kvar`."""
        amps = 1000.0 * kvar / self.phases / self.rated_volts()
        if "normamps" not in self.given_ratings:
            self.normamps = amps * normal
        if "emergamps" not in self.given_ratings:
            self.emergamps = amps * emergency

    def rated_volts(self) -> float:
        return leg_volts(self.kv, self.phases, self.conn)

    def placed(self, y: Phasors, no_load_share: float = NO_LOAD_SHARE) -> Primitive:
        if not self.is_shunt:
            return Primitive(y, y)
        return Primitive(y, np.diag(y.diagonal()) * no_load_share)

    def require_two_terminals(self) -> None:
        if self.conn == "delta":
            raise self.invalid("a matrix or sequence values cannot be connected in delta")
