"""What a regulator control needs of the transformer it moves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Delivery
from dssflow.model.core.names import fold
from dssflow.model.core.properties import bus, choice, flag, integer, later, names, numbers, text

from .windings import Windings

if TYPE_CHECKING:
    from dssflow.model.core.options import Options


class TappedTransformer(Windings, Delivery):
    """Windings that are connected to buses and have tap changers."""

    bus = bus("Bus", "Bus of this winding")
    buses = names("Buses", "Bus of every winding")
    sub = flag("Sub", False, "Marks a substation transformer")
    subname = text("SubName", "", "Name of the substation")
    bank = text("Bank", "", "Name of the bank it belongs to")
    xrconst = flag("XRConst", False, "Keep X/R when the frequency differs from BaseFreq")
    leadlag = choice("LeadLag", "lag", "lag|ansi lead|euro", "Low side of a delta-wye unit")
    wdgcurrents = text("WdgCurrents", "", "Current and angle in each coil, which `?` works out")
    core = choice("Core", "shell", "shell 1-phase 3-leg 4-leg 5-leg core-1-phase", "Not used")
    bhpoints = later(integer("BHPoints", 0, "Points of the saturation curve; not used", least=0))
    bhcurrent = later(numbers("BHCurrent", (), "pu", "Its currents; not used"))
    bhflux = later(numbers("BHFlux", (), "pu", "Its fluxes; not used"))

    faultrate, pctperm, repair = 0.007, 0.0, 0.0

    def bus_specs(self) -> tuple[str, ...]:
        given = self.buses
        if len(given) == self.windings and all(given):
            return given
        padded = (given + ("",) * self.windings)[: self.windings]
        return tuple(spec or f"{self.name}_{index + 1}" for index, spec in enumerate(padded))

    def get_bus(self) -> str:
        return self.bus_specs()[self.wdg - 1]

    def set_bus(self, spec: str) -> None:
        self.buses = self._with(self.bus_specs(), spec)

    def get_buses(self) -> tuple[str, ...]:
        return self.bus_specs()

    def set_buses(self, specs: tuple[str, ...]) -> None:
        kept = self.bus_specs() if len(specs) < self.windings else ()
        self.buses = self._overlay(kept, tuple(map(fold, specs)))

    def coil_ends(self, winding: int) -> list[tuple[int, int]]:
        """For each phase, the two conductors of a winding's terminal that its coil joins."""
        raise NotImplementedError

    def coil_admittance(self, options: Options) -> Phasors:
        """Between the ends of one phase's coils, winding by winding."""
        raise NotImplementedError

    def tap_step(self, winding: int) -> float:
        index = winding - 1
        steps = self.tap_counts[index]
        return (self.maxtaps[index] - self.mintaps[index]) / steps if steps else 0.0

    def move_tap(self, winding: int, tap: float) -> None:
        """Set a tap, held within its limits."""
        index = winding - 1
        tap = min(max(tap, self.mintaps[index]), self.maxtaps[index])
        if tap != self.taps[index]:
            self.model.touch(self, restamp=False)  # tells the solver that only a tap moved
            self.taps = (*self.taps[:index], tap, *self.taps[winding:])

    def amps_per_kva(self) -> float:
        """Line current of the first winding for each kVA."""
        volts = self.winding_volts(1)
        if self.conns[0] == "delta" and self.phases > 1:
            volts /= 2.0 * math.sin(math.pi / max(self.phases, 3))
        return 1000.0 / (self.phases * volts)

    def get_normamps(self) -> float:
        return self.normhkva * self.amps_per_kva()

    def get_emergamps(self) -> float:
        return self.emerghkva * self.amps_per_kva()
