"""The registers of a meter: totals of energy, and peaks of power."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Reals

METER_REGISTERS = (
    "kWh", "kvarh", "Max kW", "Max kVA", "Zone kWh", "Zone kvarh", "Zone Max kW", "Zone Max kVA",
    "Overload kWh Normal", "Overload kWh Emerg", "Load EEN", "Load UE",
    "Zone Losses kWh", "Zone Losses kvarh", "Zone Max kW Losses", "Zone Max kvar Losses",
    "Load Losses kWh", "Load Losses kvarh", "No Load Losses kWh", "No Load Losses kvarh",
    "Max kW Load Losses", "Max kW No Load Losses", "Line Losses", "Transformer Losses",
    "Line Mode Line Losses", "Zero Mode Line Losses",
    "3-phase Line Losses", "1- and 2-phase Line Losses",
    "Gen kWh", "Gen kvarh", "Gen Max kW", "Gen Max kVA",
)  # fmt: skip
# After those, each of these for each of the zone's first seven voltage levels.
LEVEL_REGISTERS = ("Losses", "Line Loss", "Load Loss", "No Load Loss", "Load Energy")
LEVELS = 7
REGISTER_COUNT = len(METER_REGISTERS) + LEVELS * len(LEVEL_REGISTERS)

# A step with a rate above this has diverged, and counts as zero.
DIVERGED_KW = 1e12

DEVICE_REGISTERS = ("kWh", "kvarh", "Max kW", "Max kVA", "Hours", "Price($)")
SYSTEM_REGISTERS = (
    "kWh", "kvarh", "Peak kW", "peak kVA", "Losses kWh", "Losses kvarh", "Peak Losses kW",
)  # fmt: skip


class Registers:
    """A register named for a maximum or a peak keeps its highest rate; the others integrate."""

    def __init__(
        self, names: tuple[str, ...], shape: tuple[int, ...] = (), lowest_peak: float = 0.0
    ) -> None:
        """`shape` is that of the values, where it is more than one row of the named registers."""
        self._shape = shape or (len(names),)
        self._is_peak = np.zeros(self._shape[-1], bool)
        self._is_peak[: len(names)] = ["Max" in name or "peak" in name.lower() for name in names]
        self._lowest_peak = lowest_peak
        self.reset()

    def reset(self) -> None:
        self.values: Reals = np.zeros(self._shape) + self._is_peak * self._lowest_peak
        self._last: Reals | None = None

    def add(self, rates: Reals, hours: float, *, trapezoidal: bool) -> None:
        """Take in rates [step, ..., register], each step `hours` long."""
        total = rates.sum(axis=0)
        if trapezoidal:
            before = -rates[0] if self._last is None else self._last
            total += (before - rates[-1]) / 2.0
        peaks = np.maximum(self.values, rates.max(axis=0))
        self.values = np.where(self._is_peak, peaks, self.values + hours * total)
        self._last = rates[-1].copy()

    def interval_rows(self, rates: Reals) -> Reals:
        """What demand-interval files show of rates not yet added: each peak so far."""
        peaks = np.maximum(np.maximum.accumulate(rates), self.values)
        return np.where(self._is_peak, peaks, rates)
