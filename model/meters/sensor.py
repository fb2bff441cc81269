"""Sensor: field measurements at a terminal, which AllocateLoads fits the loads to."""

from __future__ import annotations

import math

from dssflow.model.core.control import Allocating, Watcher
from dssflow.model.core.element import Connected
from dssflow.model.core.properties import choice, flag, integer, later, number, numbers, reference
from dssflow.model.core.units import CONNECTIONS, SQRT3

_READINGS = ("kvs", "currents", "kws", "kvars")


class Sensor(Allocating, Watcher):
    """It takes over from the meter for the loads behind it. Give Currents, or kWs and kvars."""

    kind = "Sensor"
    not_copied = frozenset(
        [*_READINGS, *"kvbase conn deltadirection pct_error weight _is_by_power".split()]
    )

    element: Connected | None = reference("Element", "", "Element that is measured")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    kvbase = number("kVBase", 12.47, "kV", "Voltage that turns power into current", positive=True)
    clear = flag("Clear", False, "Forget the powers and voltages", is_action=True)
    kvs = numbers("kVs", (), "kV", "Voltage of each phase; not used")
    currents = numbers("Currents", (), "A", "Current of each phase")
    kws = numbers("kWs", (), "kW", "Active power of each phase")
    kvars = numbers("kvars", (), "kvar", "Reactive power of each phase")
    conn = choice("Conn", "wye", CONNECTIONS, "Connection")
    deltadirection = integer("DeltaDirection", 1, "Phase order of a delta; not used")
    pct_error = number("%Error", 1.0, "%", "Accuracy; not used")
    weight = number("Weight", 1.0, "", "For state estimation; not used")
    action = later(choice("Action", "", "sqerror", "Does nothing, as in OpenDSS", is_action=True))

    _is_by_power = False
    _is_placed_now = False

    def set_element(self, element: Connected | None) -> None:
        self.element, self._is_placed_now = element, True

    def set_kvbase(self, kv: float) -> None:
        self.kvbase, self._is_placed_now = kv, True

    def set_terminal(self, terminal: int) -> None:
        self.terminal, self._is_placed_now = terminal, True

    def set_conn(self, conn: str) -> None:
        self.conn, self._is_placed_now = conn, True

    def set_clear(self, wanted: bool) -> None:
        if wanted:
            self.kvs, self.currents, self.kws, self.kvars = (), self.get_currents(), (), ()
            self._is_by_power = False

    def set_currents(self, amps: tuple[float, ...]) -> None:
        self.currents, self._is_by_power = amps, False

    def set_kws(self, kws: tuple[float, ...]) -> None:
        self.kws, self._is_by_power = kws, True

    def set_kvars(self, kvars: tuple[float, ...]) -> None:
        self.kvars, self._is_by_power = kvars, bool(self.kws)

    def get_currents(self) -> tuple[float, ...]:
        phases = self.element.phases if self.element else 3
        amps, kws, kvars = (
            (given + (0.0,) * phases)[:phases] for given in (self.currents, self.kws, self.kvars)
        )
        if not self._is_by_power:
            return amps
        kv = self.kvbase / (SQRT3 if self.conn == "wye" and phases > 1 else 1.0)
        kvas = map(math.hypot, kws, kvars) if self.kvars else kws
        return tuple(kva / kv for kva in kvas)

    def finish(self) -> None:
        if self.element:
            self.watched(self.element, self.terminal)
        if self._is_placed_now and (self.currents or self.kws):
            self.warn(
                "its measurements count here; OpenDSS zeroes them unless they come in a statement "
                "after Element, Terminal, kVBase and Conn"
            )
        self._is_placed_now = False
