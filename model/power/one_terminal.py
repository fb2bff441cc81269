"""Devices on one bus whose phases are legs in wye or delta."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Self

from dssflow.model.core.element import LOST_CONDUCTOR, Conversion, phase_count
from dssflow.model.core.errors import ModelError
from dssflow.model.core.properties import bus, choice, number, reference
from dssflow.model.core.units import CONNECTIONS
from dssflow.model.shapes.loadshape import LoadShape


class OneTerminal(Conversion):
    phases = phase_count()
    bus1 = bus("Bus1", "Bus it is connected to")
    kv = number("kV", 12.47, "kV", "Rating: line-to-line on two or three phases", positive=True)
    conn = choice("Conn", "wye", CONNECTIONS, "Connection")
    yearly: LoadShape | None = reference("Yearly", "LoadShape", "Shape for yearly mode")
    daily: LoadShape | None = reference("Daily", "LoadShape", "Shape for daily mode")
    duty: LoadShape | None = reference("Duty", "LoadShape", "Shape for duty mode; else Daily")

    # OpenDSS recounts conductors at Phases and Conn, but not reliably at `like=`.
    _has_spare_conductor = False
    _recounts_copied_phases = False

    def set_phases(self, phases: int) -> None:
        self.phases, self._has_spare_conductor, self._like_warning = phases, False, ""

    def set_conn(self, conn: str) -> None:
        self.conn, self._has_spare_conductor, self._like_warning = conn, False, ""

    def set_like(self, other: Self | None) -> None:
        if other is None or other is self:
            return
        phases, conductors = self.phases, self.conductors()
        super().set_like(other)
        self._has_spare_conductor = False
        if self.phases != phases:
            conductors = self.conductors() if self._recounts_copied_phases else self.phases
        if conductors > self.conductors():
            self._has_spare_conductor = True
            self._like_warning = (
                "as in OpenDSS, like= on a delta ends the last leg on ground and not on the first "
                "phase; write Conn=delta after it"
            )
        elif conductors < self.conductors():
            self._like_warning = LOST_CONDUCTOR

    def bus_specs(self) -> tuple[str, ...]:
        return (self.bus1 or f"{self.name}_1",)

    def conductors(self) -> int:
        is_closed = self.conn == "delta" and self.phases > 2 and not self._has_spare_conductor
        return self.phases if is_closed else self.phases + 1

    def wiring(self) -> Hashable:
        return self.bus1, self.phases, self.conn, self._has_spare_conductor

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


class SizedByShape(OneTerminal):
    """A device whose rating a shape with UseActual sets, whichever mode the shape is for."""

    def _follow(self, shape: LoadShape | None) -> LoadShape | None:
        raise NotImplementedError

    def set_yearly(self, shape: LoadShape | None) -> None:
        self.yearly = self._follow(shape)

    def set_daily(self, shape: LoadShape | None) -> None:
        self.daily = self._follow(shape)

    def set_duty(self, shape: LoadShape | None) -> None:
        self.duty = self._follow(shape)
