"""The state, output and stored energy of many storage units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals

from . import storage_laws as laws
from .inverter_limits import asked_kvar, switched_on
from .inverter_units import InverterUnits
from .storage_laws import CHARGING, DISCHARGING, IDLING

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

    from .storage import Storage  # noqa: F401  (named in the base class's argument)

# A unit this close to its kVA rating reports that it has reached it.
_AT_RATING = 5e-4


def time_of_day(options: Options) -> float:
    return options.hour % 24 + options.sec / 3600.0


class StorageUnits(InverterUnits["Storage"]):
    settings = (
        InverterUnits.settings
        + """ kwhrated reserve_kwh pct_effcharge pct_effdischarge pct_idlingkw dischargetrigger
        chargetrigger timechargetrig follows_shape follows_triggers follows_load follows_price"""
    )
    running = (
        InverterUnits.running
        + """ direction desired_direction kwhstored kwh_before pct_charge pct_discharge shape_value
        vw_reversed is_at_rating"""
    )

    kwhrated: Reals
    reserve_kwh: Reals
    pct_effcharge: Reals
    pct_effdischarge: Reals
    pct_idlingkw: Reals
    dischargetrigger: Reals
    chargetrigger: Reals
    timechargetrig: Reals
    follows_shape: Flags
    follows_triggers: Flags
    follows_load: Flags
    follows_price: Flags

    direction: Indices
    desired_direction: Indices
    kwhstored: Reals
    kwh_before: Reals
    pct_charge: Reals
    pct_discharge: Reals
    shape_value: Reals
    vw_reversed: Flags
    is_at_rating: Flags

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        self.idling_dc_kw = self.pct_idlingkw * self.rated_kw / 100.0
        efficiency = self.efficiency_at(self.idling_dc_kw)
        self.idling_kw: Reals = _over(self.idling_dc_kw, efficiency)
        levels = np.array([self.cut_in_kw, self.cut_out_kw])
        efficiency = self.efficiency_at(levels)
        self._levels_out, self._levels_in = levels * efficiency, _over(levels, efficiency)
        self._has_triggers = (self.dischargetrigger != 0.0) | (self.chargetrigger != 0.0)
        self.is_self_dispatched = bool(
            (self.follows_shape | (self._has_triggers & self._reads_triggers(True))).any()
        )

    def _reads_triggers(self, has_shapes: bool) -> Flags:
        return self.follows_load | self.follows_price | (self.follows_triggers & has_shapes)

    def cut_levels(self) -> Reals:
        """Cut-in and cut-out on the AC side, which depend on the way that power flows."""
        return np.where(self.direction == DISCHARGING, self._levels_out, self._levels_in)

    def dispatch(self, options: Options, shape: Reals, load_level: float, price: float) -> None:
        """Let each unit choose its direction from the signal that its DispMode names."""
        has_shapes = options.shape_class != "none"
        self.shape_value = shape
        level = np.where(self.follows_load, load_level, np.where(self.follows_price, price, shape))
        wait = np.abs(time_of_day(options) - self.timechargetrig)
        is_charge_time = (self.timechargetrig > 0.0) & (wait < options.stepsize / 3600.0)
        listens = self._has_triggers & self._reads_triggers(has_shapes)
        direction = np.where(listens, laws.triggered(self, level, is_charge_time), self.direction)
        self.direction = np.where(
            self.follows_shape & has_shapes, laws.following(self, shape), direction
        )

    def nominal_kw(self) -> Reals:
        """What the state and the rates call for, before any limit."""
        percent = np.where(self.direction == CHARGING, -self.pct_charge, self.pct_discharge)
        return np.where(self.direction == IDLING, -self.idling_kw, percent * self.rated_kw / 100.0)

    @np.errstate(all="ignore")
    def run(self) -> None:
        self.desired_direction = self.direction.copy()
        self.direction = laws.possible(self, self.direction)
        kw = self._followed_kw() if self.follows_shape.any() else self.nominal_kw()
        cut_in, cut_out = self.cut_levels()
        self.inverter_on = on = switched_on(self.inverter_on, np.abs(kw), cut_in, cut_out)
        self.direction = self.direction * on
        kw = np.where(on, self._within_kw_limit(kw), -self.idling_kw)
        idle = self.direction == IDLING
        limited_kw, kvar = self.limit_vars(kw, cut_out)
        if idle.any():
            limited_kw, kvar = np.where(idle, kw, limited_kw), self._idle_kvar(idle, kw, kvar)
        self.deliver(kw, limited_kw, kvar, idle)
        self.is_at_rating = np.hypot(self.kw_out, self.kvar_out) > self.kva * (1.0 - _AT_RATING)

    def _followed_kw(self) -> Reals:
        """A unit that follows its shape takes its rate from it."""
        way, percent = self.direction * self.follows_shape, np.abs(self.shape_value) * 100.0
        self.pct_charge = np.where(way == CHARGING, percent, self.pct_charge)
        self.pct_discharge = np.where(way == DISCHARGING, percent, self.pct_discharge)
        return np.where(way == IDLING, self.nominal_kw(), self.rated_kw * self.shape_value)

    def _within_kw_limit(self, kw: Reals) -> Reals:
        """Hold to %kWRated and to the volt-watt ceiling. A negative one turns the unit round."""
        ceiling = self.rated_kw * self.kw_share
        is_told = self.vw_mode & (self.direction != IDLING)
        self.vw_reversed = turns = is_told & (self.kw_requested < 0.0)
        if is_told.any():
            ceiling = np.where(is_told & ~turns, np.minimum(ceiling, self.kw_requested), ceiling)
            self.direction = np.where(turns, laws.possible(self, -self.direction), self.direction)
            turned = np.where(self.direction == IDLING, -self.idling_kw, -self.kw_requested)
            kw = np.where(turns, np.where(self.direction == CHARGING, -turned, turned), kw)
        capped = np.where(
            self.direction == DISCHARGING, np.minimum(kw, ceiling), np.maximum(kw, -ceiling)
        )
        # As in OpenDSS, a ceiling of exactly zero is no ceiling.
        return np.where(ceiling > 0.0, capped, kw)

    def _idle_kvar(self, idle: Flags, kw: Reals, kvar: Reals) -> Reals:
        """An idle unit keeps its whole var range."""
        self.kvar_limit = np.where(idle, self.kvarmax, self.kvar_limit)
        self.kvar_limit_abs = np.where(idle, self.kvarmaxabs, self.kvar_limit_abs)
        return np.where(idle, np.clip(asked_kvar(self, kw), -self.kvarmaxabs, self.kvarmax), kvar)

    @np.errstate(all="ignore")
    def integrate(self, ac_kw: Reals, hours: float) -> None:
        """Carry the stored energy over one interval. A unit that runs full or empty idles."""
        rate = laws.cell_kw(self, laws.dc_kw(self, ac_kw))
        self.kwh_before, stored = self.kwhstored.copy(), self.kwhstored + rate * hours
        is_full = (rate > 0.0) & (stored > self.kwhrated)
        is_empty = (rate < 0.0) & (stored < self.reserve_kwh)
        self.kwhstored = np.where(
            is_full, self.kwhrated, np.where(is_empty, self.reserve_kwh, stored)
        )
        self.direction = self.direction * ~(is_full | is_empty)


def _over(kw: Reals, efficiency: Reals) -> Reals:
    return np.where(kw == 0.0, 0.0, kw / efficiency)
