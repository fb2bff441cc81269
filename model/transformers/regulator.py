"""Regulator: a bank of step-voltage regulators, described by its gain matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Delivery, Primitive, phase_count
from dssflow.model.core.matrices import at_frequency
from dssflow.model.core.properties import bus, choice, integer, number, numbers
from dssflow.model.core.units import QUASI_DC_HERTZ

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

# Stamped for a phase that has no impedance. It joins the nodes as a switch would, and drops out
# when the solver eliminates the phase's load side.
_TIE_SIEMENS = -1e3j
# For each autotransformer of a delta: the phase it regulates, and the other end of its shunt coil.
_DELTA_UNITS = {"closeddelta": ((0, 1), (1, 2), (2, 0)), "opendelta": ((0, 1), (2, 1))}


class Regulator(Delivery):
    """An extension: step-voltage regulators in wye, closed delta or open delta, at set taps."""

    kind = "Regulator"

    phases = phase_count()
    bus1 = bus("Bus1", "Source side")
    bus2 = bus("Bus2", "Load side")
    conn = choice(
        "Conn", "wye", "wye|y|ln closeddelta|delta|ll opendelta", "How the units are connected"
    )
    type = choice("Type", "b", "a b", "A has its shunt coil on the source side, B on the load side")
    taps = numbers("Taps", (0.0,), "", "Position of each unit, or one for all; positive raises")
    r = numbers("R", (0.0,), "ohm", "Series resistance of each unit, or one for all")
    x = numbers("X", (0.0,), "ohm", "Series reactance likewise; a unit with neither is ideal")
    step = number("Step", 0.00625, "pu", "Change of ratio for each tap", positive=True)
    maxtap = integer("MaxTap", 16, "Furthest position from neutral", least=0)

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def _regulated_phases(self) -> list[int]:
        if self.conn == "wye":
            return list(range(self.phases))
        if self.phases != 3:
            raise self.invalid(f"a delta connection has 3 phases, not {self.phases}")
        return [phase for phase, _ in _DELTA_UNITS[self.conn]]

    def _per_unit(self, name: str, values: tuple[float, ...]) -> Reals:
        units = len(self._regulated_phases())
        if len(values) not in (1, units):
            raise self.invalid(
                f"{name} has {len(values)} values for {units} units",
                "give one value for each unit, or one for all",
            )
        return np.full(units, values, float)

    def positions(self) -> Reals:
        """The tap of each unit."""
        return self._per_unit("Taps", self.taps)

    def _ratios(self) -> Reals:
        """Of each unit: the voltage beyond its series coil over that across its shunt coil."""
        taps = self.positions()
        if np.abs(taps).max() > self.maxtap:
            raise self.invalid(f"a tap is further than MaxTap, {self.maxtap}, from neutral")
        if np.abs(taps).max() * self.step >= 0.5:
            raise self.invalid("its taps change the voltage by half or more", "Step is in per unit")
        if (taps != np.rint(taps)).any():
            self.warn_at_definition("Taps counts steps from neutral; it is not a ratio")
        return 1.0 + (self.step if self.type == "a" else -self.step) * taps

    def voltage_gain(self) -> Reals:
        """Av, in v1 = Av v2 + Z i1."""
        phases, ratios = self._regulated_phases(), self._ratios()
        gain = np.eye(self.phases)
        gain[phases, phases] = ratios
        for (phase, other), ratio in zip(_DELTA_UNITS.get(self.conn, ()), ratios, strict=False):
            gain[phase, other] = 1.0 - ratio
        return gain if self.type == "b" else np.asarray(np.linalg.inv(gain), float)

    def current_gain(self) -> Reals:
        """Ai: the current that enters the source side is Ai times that which leaves the other."""
        return np.asarray(np.linalg.inv(self.voltage_gain()).T, float)

    def impedances(self, options: Options) -> Phasors:
        """The diagonal of Z, in ohms."""
        ohms = np.zeros(self.phases, complex)
        ohms[self._regulated_phases()] = self._per_unit("R", self.r) + 1j * self._per_unit(
            "X", self.x
        )
        return at_frequency(ohms, options.frequency / self.basefreq)

    def drops(self) -> Reals:
        """[phase, conductor]: the voltage across each series impedance, from those to ground."""
        return np.hstack([np.eye(self.phases), -self.voltage_gain()])

    def primitive(self, options: Options) -> Primitive:
        if options.frequency < QUASI_DC_HERTZ:
            raise self.invalid(f"it has no model below {QUASI_DC_HERTZ} Hz; use a Transformer")
        ohms, drops = self.impedances(options), self.drops()
        siemens = np.divide(1.0, ohms, out=np.full_like(ohms, _TIE_SIEMENS), where=ohms != 0)
        y = np.asarray((drops.T * siemens) @ drops, complex)
        return Primitive(y, y)
