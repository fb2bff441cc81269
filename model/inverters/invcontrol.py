"""InvControl: the settings of a smart inverter's functions. The laws are the solver's."""

from __future__ import annotations

from dssflow.model.core.errors import ScriptError
from dssflow.model.core.properties import (
    choice,
    integer,
    names,
    number,
    numbers,
    phase_choice,
    reference,
    seconds,
    unsupported,
)
from dssflow.model.shapes.xycurve import XYCurve

from .inverter_control import InverterControl
from .pvsystem import PVSystem
from .storage import Storage

AUTOMATIC = -1.0  # a step factor that the control chooses as it goes


class InvControl(InverterControl):
    """Sets the kvar or caps the kW of PVSystem and Storage inverters, from voltage or power."""

    kind = "InvControl"
    order = """derlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref avgwindowlen
        voltwatt_curve dbvmin dbvmax argralowv argrahiv dynreacavgwindowlen deltaq_factor
        voltagechangetolerance varchangetolerance voltwattyaxis rateofchangemode lpftau
        risefalllimit deltap_factor eventlog refreactivepower activepchangetolerance monvoltagecalc
        monbus monbusesvbase voltwattch_curve wattpf_curve wattvar_curve vv_refreactivepower
        pvsystemlist vsetpoint controlmodel basefreq enabled like"""
    steers = (PVSystem, Storage)
    not_copied = InverterControl.not_copied | {"refreactivepower", "vsetpoint", "controlmodel"}

    derlist = names("DERList", "Inverters, each with its class; by default all defined so far")
    mode = choice(
        "Mode", "", "voltvar voltwatt dynamicreaccurr wattpf wattvar avr gfm", "A single function"
    )
    combimode = choice("CombiMode", "", "vv_vw vv_drc", "Volt-var with a second function")
    vvc_curve1: XYCurve | None = reference("VVC_Curve1", "XYCurve", "Per-unit kvar against voltage")
    hysteresis_offset = number(
        "Hysteresis_Offset", 0.0, "pu", "Shift of the curve while the voltage falls", most=0.0
    )
    voltage_curvex_ref = choice(
        "Voltage_CurveX_Ref",
        "rated",
        "rated avg ravg",
        "What the curves read: voltage over rated, voltage over its average, or average over rated",
    )
    avgwindowlen = seconds("AvgWindowLen", 1.0, "Length of that average")
    voltwatt_curve: XYCurve | None = reference(
        "VoltWatt_Curve", "XYCurve", "Per-unit cap on kW delivered, against voltage"
    )
    dbvmin = number("DbVMin", 0.95, "pu", "Dynamic reactive current flows below this")
    dbvmax = number("DbVMax", 1.05, "pu", "It also flows above this")
    argralowv = number("ArGraLowV", 0.1, "", "Its per-unit kvar for each pu of sag")
    argrahiv = number("ArGraHiV", 0.1, "", "Its per-unit kvar for each pu of swell")
    dynreacavgwindowlen = seconds("DynReacAvgWindowLen", 1.0, "Length of the average it works from")
    deltaq_factor = number(
        "DeltaQ_Factor", AUTOMATIC, "", "Share of the way to the kvar target in a round; -1 adapts"
    )
    voltagechangetolerance = number(
        "VoltageChangeTolerance", 1e-4, "pu", "Voltage change between rounds that counts as settled"
    )
    varchangetolerance = number(
        "VarChangeTolerance", 0.025, "pu", "Distance from the kvar target that counts as settled"
    )
    voltwattyaxis = choice(
        "VoltWattYAxis",
        "pmpppu",
        "pavailablepu pmpppu pctpmpppu kvaratingpu",
        "Base of the volt-watt curve: available kW, rated kW, its allowed share, or kVA",
    )
    rateofchangemode = choice(
        "RateOfChangeMode", "inactive", "inactive lpf risefall", "How targets are slowed over time"
    )
    lpftau = number("LPFTau", 0.001, "s", "Time constant of the low-pass filter")
    risefalllimit = number("RiseFallLimit", 0.001, "pu/s", "Fastest change of a target")
    deltap_factor = number("DeltaP_Factor", AUTOMATIC, "", "As DeltaQ_Factor, for kW")
    refreactivepower = choice(
        "RefReactivePower",
        "varaval",
        "varaval|varaval_watts|varaval_vars varmax|varmax_watts|varmax_vars",
        "Base of kvar: what the present kW leaves of the kVA, or the kvar limits",
    )
    activepchangetolerance = number(
        "ActivePChangeTolerance", 0.01, "pu", "Distance from the kW target that counts as settled"
    )
    monvoltagecalc = phase_choice(
        "MonVoltageCalc", "avg", "avg max min", "How several voltages become one"
    )
    monbus = names("MonBus", "Voltages to read in place of its own: bus.node or bus.node.node")
    monbusesvbase = numbers("MonBusesVBase", (), "V", "Base of each of those", positive=True)
    voltwattch_curve: XYCurve | None = reference(
        "VoltWattCH_Curve", "XYCurve", "Per-unit cap on a Storage's charging, against voltage"
    )
    wattpf_curve: XYCurve | None = reference("WattPF_Curve", "XYCurve", "Power factor against kW")
    wattvar_curve: XYCurve | None = reference("WattVar_Curve", "XYCurve", "kvar against kW")
    vv_refreactivepower = unsupported("VV_RefReactivePower", "it is now RefReactivePower")
    pvsystemlist = names("PVSystemList", "DERList for PVSystems, without the class")
    vsetpoint = number("VSetPoint", 1.0, "pu", "Voltage that AVR mode holds")
    controlmodel = integer(
        "ControlModel", 0, "kvar nears its target in 0 linear or 1 lagged steps", least=0, most=1
    )

    @property
    def function(self) -> str:
        """Its mode, single or combined; empty for none."""
        return self.combimode or self.mode

    @property
    def ends_pf_priority(self) -> bool:
        return self.mode not in ("voltwatt", "wattpf")

    def set_mode(self, mode: str) -> None:
        self.mode, self.combimode = mode, ""

    def set_combimode(self, combimode: str) -> None:
        if self.mode:
            self.warn("CombiMode replaces its Mode; OpenDSS does neither when it has both")
        self.mode, self.combimode = "", combimode

    def set_voltwatt_curve(self, curve: XYCurve | None) -> None:
        self.voltwatt_curve = _within(curve, 0.0)

    def set_voltwattch_curve(self, curve: XYCurve | None) -> None:
        self.voltwattch_curve = _within(curve, 0.0)

    def set_wattpf_curve(self, curve: XYCurve | None) -> None:
        self.wattpf_curve = _within(curve, -1.0)

    def set_wattvar_curve(self, curve: XYCurve | None) -> None:
        self.wattvar_curve = _within(curve, -1.0)

    def set_lpftau(self, tau: float) -> None:
        self.lpftau = self._rate(tau)

    def set_risefalllimit(self, limit: float) -> None:
        self.risefalllimit = self._rate(limit)

    def _rate(self, value: float) -> float:
        if value <= 0.0:
            self.rateofchangemode = "inactive"
        return value

    def finish(self) -> None:
        super().finish()
        if 0.0 < self.dbvmax < self.dbvmin:
            raise ScriptError(f"{self.full_name}: DbVMin is above DbVMax")
        for inverter in self.inverters if self.mode == "gfm" else ():
            # It is likely to be told to form the grid, which then needs no new wiring.
            if not inverter.can_form:
                self.model.touch(inverter, restamp=False)
                inverter.can_form = True
        for inverter in self.inverters if self.ends_pf_priority else ():
            if inverter.pfpriority:
                self.model.touch(inverter, restamp=False)
                inverter.pfpriority = False
                self.warn(
                    "as in OpenDSS, it turns PFPriority off on its inverters, unless its first "
                    "line gives Mode=VoltWatt or WattPF"
                )


def _within(curve: XYCurve | None, least: float) -> XYCurve | None:
    if curve and not all(least <= y <= 1.0 for y in curve.table()[1]):
        raise ScriptError(f"{curve.full_name} is in per unit here: Y lies between {least:g} and 1")
    return curve
