"""From sunlight and temperature to the kW and kvar of many PV systems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.shapes.curve_table import CurveTable

from .inverter_limits import switched_on, switched_on_over_time
from .inverter_units import InverterUnits

if TYPE_CHECKING:
    from .pvsystem import PVSystem


class PVUnits(InverterUnits["PVSystem"]):
    settings = InverterUnits.settings + " irradiance temperature dutystart"
    running = InverterUnits.running + " shape_value temperature_factor panel_kw"
    is_cut_at_the_limit = True

    irradiance: Reals
    temperature: Reals
    dutystart: Reals
    shape_value: Reals
    temperature_factor: Reals
    panel_kw: Reals

    def __init__(self, elements: Sequence[PVSystem]) -> None:
        self.temperature_curves = CurveTable([])
        super().__init__(elements)

    def derive(self, rows: Sequence[int]) -> None:
        super().derive(rows)
        self.temperature_curves = self.curves("ptcurve", self.temperature_curves, rows)
        self._cut_out_ac = self.cut_out_kw * self.efficiency_at(self.cut_out_kw)
        self._never: Flags = np.zeros(len(self.kva), bool)

    @property
    def has_memory(self) -> bool:
        """Whether some output depends on the step before by more than cut-in and cut-out."""
        if self.has_low_power_limits:
            holding_below = np.minimum(self._cut_out_ac, self.full_vars_kw)
            if (self.holds_kvar & (holding_below > self.no_vars_kw)).any():
                return True
        return bool((self.cut_in_kw < self.cut_out_kw).any())

    def expose(self, shape_value: Reals, temperature: Reals) -> None:
        """Set the conditions: what multiplies Irradiance, and the panels' temperature."""
        self.shape_value = shape_value
        self.temperature_factor = self.temperature_curves.at(temperature)

    @np.errstate(all="ignore")
    def run(self) -> None:
        panel = self.irradiance * self.shape_value * self.rated_kw * self.temperature_factor
        switch = switched_on if panel.ndim == 1 else switched_on_over_time
        self.panel_kw = panel
        self.inverter_on = on = switch(self.inverter_on, panel, self.cut_in_kw, self.cut_out_kw)
        self.efficiency = np.where(on, self.efficiency_at(panel), 1.0)
        is_told = self.vw_mode | self.wv_mode
        ceiling = np.where(is_told, self.kw_requested, self.rated_kw * self.kw_share)
        kw = np.where(on, np.minimum(panel * self.efficiency, ceiling), 0.0)
        self.deliver(kw, *self.limit_vars(kw, self._cut_out_ac), idle=self._never)
