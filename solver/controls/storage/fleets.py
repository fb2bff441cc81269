"""The storage units of every StorageController, as one list of memberships."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.units import SQRT3
from dssflow.model.inverters.storage_laws import CHARGING, DISCHARGING, IDLING, possible
from dssflow.model.inverters.storage_units import StorageUnits
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.solver.injections.storage import StorageBank

# A unit already within this share of what is asked of it is left alone.
_CLOSE_ENOUGH = 1e-4
_TINY_KW = 1e-12


class Requests(NamedTuple):
    """What came of sharing out a change in power, for each membership."""

    kw: Reals
    stopped: Flags  # asked to run the wrong way, it idles
    moved: Flags
    too_small: Flags  # below the cut-in or the cut-out
    stayed_off: Flags


class Fleets:
    """A `chosen` argument has a flag for each controller. No two chosen may share a unit."""

    def __init__(self, controls: Sequence[StorageController], bank: StorageBank) -> None:
        self.bank = bank
        members = [
            (number, bank.index[unit], weight / control.total_weight * control.dispfactor)
            for number, control in enumerate(controls)
            for unit, weight in zip(control.elementlist, control.weights, strict=True)
            if unit.enabled
        ]
        owner, row, self._share = np.array(members, float).reshape(-1, 3).T
        self.owner: Indices = owner.astype(np.intp)
        self.row: Indices = row.astype(np.intp)
        self.direction: Indices = np.array([each.fleet_direction for each in controls], np.intp)

    @property
    def units(self) -> StorageUnits:
        return self.bank.units

    def turns(self) -> list[Flags]:
        """Groups of controllers that can act together. Those that share a unit go in order."""
        taken, turn = np.zeros(len(self.bank.elements), int), np.zeros(len(self.direction), int)
        splits = np.searchsorted(self.owner, np.arange(1, len(turn)))
        for number, rows in enumerate(np.split(self.row, splits)):
            if len(rows):
                turn[number] = taken[rows] = taken[rows].max() + 1
        return [turn == each for each in range(1, turn.max() + 1)]

    def total(self, values: Reals | Flags) -> Reals:
        """The sum over each fleet of a figure for every unit."""
        return np.asarray(np.bincount(self.owner, values[self.row], len(self.direction)), float)

    def _rows(self, chosen: Flags) -> Indices:
        return self.row[chosen[self.owner]]

    def turn_to(self, chosen: Flags, direction: int) -> None:
        """Set whole fleets going. A unit that cannot follow idles."""
        if chosen.any():
            rows, units = self._rows(chosen), self.units
            units.direction[rows] = possible(units, np.full_like(units.direction, direction))[rows]
            self.direction[chosen] = direction
            self.bank.stale = True

    def desire(self, chosen: Flags, direction: int) -> None:
        self.units.desired_direction[self._rows(chosen)] = direction

    def set_rate(self, chosen: Flags, direction: int, percent: Reals) -> None:
        rates = self.units.pct_charge if direction == CHARGING else self.units.pct_discharge
        rates[self._rows(chosen)] = percent[self.owner[chosen[self.owner]]]

    def note_idling(self, chosen: Flags) -> None:
        """A fleet whose units have all stopped by themselves is idle."""
        self.direction[chosen & (self.total(self.units.direction != IDLING) == 0)] = IDLING

    def kw_for_amps(self, amps: Reals) -> Reals:
        """For each membership, the power that this current carries at the unit's rated kV."""
        scale = np.where(self.units.phases == 1, 1.0, SQRT3) * self.bank.column("kv")
        return amps[self.owner] * scale[self.row]

    def share_out(self, chosen: Flags, direction: int, change: Reals) -> Requests:
        """Move each unit by its weighted share of `change`, which is given for each membership."""
        units, row, is_in = self.units, self.row, chosen[self.owner]
        least = units.cut_levels().max(axis=0)[row]
        before = units.direction[row]
        self.turn_to(chosen & (self.direction != direction), direction)
        present, rated = units.kw_out[row], units.rated_kw[row]
        size = np.minimum((present + change * self._share) * direction, rated)
        kw, stops = size * direction, is_in & (size <= 0.0)
        differs = is_in & ~stops & (np.abs(units.nominal_kw()[row] - kw) > _CLOSE_ENOUGH * size)
        too_small = size < least
        stays_off = differs & too_small & ~units.inverter_on[row]
        has_energy = (units.kwhstored > units.reserve_kwh)[row]
        has_room = (units.kwhstored < units.kwhrated)[row]
        # As in OpenDSS, a charge below the cut-out is tested against the reserve.
        moves = differs & ~stays_off
        moves &= np.where(too_small | (direction == DISCHARGING), has_energy, has_room)
        stopped = stops & (np.abs(present) - units.idling_kw[row] > _TINY_KW)

        units.direction[row[stops | stays_off]] = IDLING
        units.direction[row[moves]] = direction
        rates = units.pct_charge if direction == CHARGING else units.pct_discharge
        rates[row[moves]] = (size / rated * 100.0)[moves]
        run = moves | stopped | stays_off
        turned = units.direction[row] != before
        self.bank.recompute(row[run])
        # In OpenDSS a change of state rebuilds Y, and that runs every unit.
        if (run & (turned | (units.direction[row] != before))).any():
            self.bank.recompute()
        return Requests(kw, stopped, moves, too_small, stays_off)

    def any_of(self, memberships: Flags) -> Flags:
        """For each controller, whether any of its memberships is flagged."""
        return np.bincount(self.owner[memberships], minlength=len(self.direction)) > 0
