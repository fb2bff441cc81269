"""PVSystem: a solar array behind an inverter."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.properties import number, reference
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.model.shapes.tshape import TShape
from dssflow.model.shapes.xycurve import XYCurve

from .inverter import DYNAMIC_VARIABLES, Inverter
from .pv_laws import run_pv
from .unit_table import UnitTable


class PVSystem(Inverter):
    """Delivers Pmpp times irradiance, a temperature factor and efficiency, within its limits."""

    kind = "PVSystem"
    order = """phases bus1 kv irradiance pmpp pct_pmpp temperature pf conn kvar kva pct_cutin
        pct_cutout effcurve ptcurve pct_r pct_x flow_model vminpu vmaxpu balanced limitcurrent
        yearly daily duty tyearly tdaily tduty unit_class usermodel userdata debugtrace
        varfollowinverter dutystart wattpriority pfpriority pct_pminnovars pct_pminkvarmax kvarmax
        kvarmaxabs kvdc kp pitol safevoltage safemode dynamiceq dynout controlmode amplimit
        amplimitgain spectrum basefreq enabled like"""
    variable_names = (
        "Irradiance", "PanelkW", "P_TFactor", "Efficiency", "Vreg", "Vavg (DRC)", "volt-var",
        "volt-watt", "DRC", "VV_DRC", "watt-pf", "watt-var", "kW_out_desired", *DYNAMIC_VARIABLES,
    )  # fmt: skip

    not_copied = Inverter.not_copied | frozenset(
        "kvdc kp safevoltage safemode controlmode can_form is_shutting_down".split()
    )

    irradiance = number("Irradiance", 1.0, "kW/m2", "Sunlight; shapes multiply it")
    pmpp = number("Pmpp", 500.0, "kW", "Power of the array at 1 kW/m2")
    pct_pmpp = number("%Pmpp", 100.0, "%", "Ceiling on the output, of Pmpp")
    temperature = number("Temperature", 25.0, "deg C", "Of the panels, where no TShape applies")
    ptcurve: XYCurve | None = reference("P-TCurve", "XYCurve", "Share of Pmpp by temperature")
    tyearly: TShape | None = reference("TYearly", "TShape", "For yearly mode; else TDaily")
    tdaily: TShape | None = reference("TDaily", "TShape", "Temperature in daily mode")
    tduty: TShape | None = reference("TDuty", "TShape", "For duty mode; else TDaily")
    dutystart = number("DutyStart", 0.0, "h", "Offset into the Duty and Yearly shapes", least=0.0)

    pct_cutin = pct_cutout = 20.0
    pct_r = 50.0

    # The conditions when it last ran.
    shape_value = temperature_factor = 1.0
    panel_kw = 500.0

    @property
    def rated_kw(self) -> float:
        return self.pmpp

    @np.errstate(all="ignore")
    def run(self) -> None:
        table = UnitTable.of(self)
        run_pv(table.units, table.curves)
        table.write_back()

    def sunlight(self, shape_class: str) -> tuple[LoadShape | None, float]:
        """The shape it follows, and how many hours ahead of the clock it reads it."""
        own = {"yearly": self.yearly, "duty": self.duty}.get(shape_class)
        if own:
            return own, self.dutystart
        return (None if shape_class == "none" else self.daily), 0.0

    def heat(self, shape_class: str) -> TShape | None:
        own = {"yearly": self.tyearly, "duty": self.tduty}.get(shape_class)
        return None if shape_class == "none" else own or self.tdaily

    def set_phases(self, phases: int) -> None:
        super().set_phases(phases)
        self.derive_rated_volts()

    def get_pct_pmpp(self) -> float:
        return self.kw_share * 100.0

    def set_pct_pmpp(self, percent: float) -> None:
        self.kw_share = percent / 100.0

    def finish(self) -> None:
        """As in OpenDSS, each statement can switch the inverter on or off."""
        super().finish()
        options = self.model.options
        if options.is_dynamic and self.converter_state:
            return
        (shape, ahead), heat = self.sunlight(options.shape_class), self.heat(options.shape_class)
        self.shape_value = shape.at(np.array([options.hours + ahead])).real.item() if shape else 1.0
        degrees = heat.at(np.array([options.hours])).item() if heat else self.temperature
        self.temperature_factor = float(self.ptcurve.y_at(degrees)) if self.ptcurve else 1.0
        self.panel_kw = self.irradiance * self.shape_value * self.pmpp * self.temperature_factor
        if self.pct_cutin < self.pct_cutout or (self.pct_pminkvarmax and self.holds_kvar):
            self.run()
        else:
            percent = self.pct_cutout if self.inverter_on else self.pct_cutin
            self.inverter_on = self.panel_kw >= percent * self.kva / 100.0
