"""Fault: a resistance in each phase, which can appear and clear in time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.element import Delivery, Primitive, grounded, phase_count
from dssflow.model.core.matrices import symmetric, two_port
from dssflow.model.core.properties import Rows, bus, flag, matrix, number

if TYPE_CHECKING:
    from dssflow.model.core.options import Options


class Fault(Delivery):
    """From Bus1 to ground, or to Bus2."""

    kind = "Fault"
    order = """bus1 bus2 phases r pct_stddev gmatrix ontime temporary minamps normamps emergamps
        faultrate pctperm repair basefreq enabled like"""
    not_copied = frozenset({"pct_stddev", "is_shunt", "_is_between_buses", "resistance_factor"})

    bus1 = bus("Bus1", "Faulted bus")
    bus2 = bus("Bus2", "Other end; ground by default")
    phases = phase_count(1)
    r = number("R", 0.0001, "ohm", "Resistance in each phase")
    pct_stddev = number("%StdDev", 0.0, "%", "Spread of its resistance in mode MF")
    gmatrix = matrix("GMatrix", "S", "Conductances, in place of R")
    ontime = number("OnTime", 0.0, "s", "When it appears, under time or event control")
    temporary = flag("Temporary", False, "It clears once its current has stopped")
    minamps = number("MinAmps", 5.0, "A", "Current at which a temporary fault clears")

    normamps, emergamps, faultrate, pctperm, repair = 0.0, 0.0, 0.0, 100.0, 0.0
    is_shunt = True
    is_on = True
    has_cleared = False
    resistance_factor = 1.0  # drawn in mode MF
    _is_between_buses = False

    def bus_specs(self) -> tuple[str, ...]:
        first = self.bus1 or f"{self.name}_1"
        return first, self.bus2 or grounded(first, self.phases)

    def get_bus2(self) -> str:
        return self.bus_specs()[1]

    def set_bus1(self, spec: str) -> None:
        self.bus1 = spec
        if not self._is_between_buses:
            if self.bus2:
                self.warn("as in OpenDSS, Bus1 sets Bus2 back to ground; give Bus2 after it")
            self.bus2 = ""

    def set_bus2(self, spec: str) -> None:
        self.bus2 = spec
        if spec.partition(".")[0] != self.bus_specs()[0].partition(".")[0]:
            self.is_shunt, self._is_between_buses = False, True

    def set_r(self, ohms: float) -> None:
        self.r, self.gmatrix = ohms or Fault.r, ()

    def set_gmatrix(self, rows: Rows) -> None:
        self.gmatrix = tuple(map(tuple, symmetric(rows, self.phases, self).tolist()))

    def set_ontime(self, seconds: float) -> None:
        self.ontime = seconds
        self.is_on &= seconds <= 0.0

    def switch_on(self, *, on: bool) -> None:
        self.model.touch(self)
        self.is_on, self.has_cleared = on, not on

    def primitive(self, options: Options) -> Primitive:
        if self.gmatrix and len(self.gmatrix) != self.phases:
            raise self.invalid(f"its GMatrix is not for {self.phases} phases")
        siemens = np.array(self.gmatrix) if self.gmatrix else np.eye(self.phases) / self.r
        y = two_port(siemens * self.is_on / self.resistance_factor)
        return Primitive(y, np.zeros_like(y) if self.is_shunt else y)
