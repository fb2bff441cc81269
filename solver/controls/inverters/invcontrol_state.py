"""InvControl as arrays: its functions, their settings, and what they remember."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.inverters.invcontrol import AUTOMATIC, InvControl

from .fleet import Fleet
from .laws import Sided
from .memory import Memory, RollingAverage

FIRST_FACTOR = 0.5  # from which an automatic step factor adapts
FIRST_KVAR = -1.0  # from which OpenDSS takes its first step


class Function(NamedTuple):
    name: str
    action: str  # the method of Action that carries it out
    curves: tuple[str, ...] = ()
    operation: str = ""  # the inverter's state variable that reports on its kvar
    bank_flag: str = ""  # tells the inverter how to share its kVA
    sets_vars: bool = True
    caps_watts: bool = False
    is_dynamic: bool = False


_VARS, _WATTS = "vvc_curve1", "voltwatt_curve"
FUNCTIONS = {
    function.name: function
    for function in (
        Function("voltvar", "volt_var", (_VARS,), "vv_operation"),
        Function("voltwatt", "volt_watt", (_WATTS,), sets_vars=False, caps_watts=True),
        Function("vv_vw", "volt_var_watt", (_VARS, _WATTS), "vv_operation", caps_watts=True),
        Function("dynamicreaccurr", "dynamic", (), "drc_operation", is_dynamic=True),
        Function("vv_drc", "volt_var_dynamic", (_VARS,), "vvdrc_operation", is_dynamic=True),
        Function("wattpf", "watt_pf", ("wattpf_curve",), "wp_operation", "wp_mode"),
        Function("wattvar", "watt_var", ("wattvar_curve",), "wv_operation", "wv_mode"),
        Function("avr", "regulate"),
    )
}
# Functions that go on from each other's kvar when the mode is edited share a number.
_KVAR_RECORD = {"dynamicreaccurr": 1, "vv_drc": 2, "avr": 3}


class Reading(NamedTuple):
    """The inverters as they were sampled, before any control of this round moved them."""

    kw: Reals
    kvar: Reals
    kvar_limits: Sided
    source_kw: Reals  # on the DC side


class Settings:
    def __init__(self, fleet: Fleet[InvControl]) -> None:
        number, has = fleet.setting, fleet.has
        self.volt_tolerance = number("voltagechangetolerance")
        self.var_tolerance = number("varchangetolerance")
        self.watt_tolerance = number("activepchangetolerance")
        self.var_factor, self.watt_factor = number("deltaq_factor"), number("deltap_factor")
        self.is_lagged = number("controlmodel") > 0
        self.adapts_vars = (self.var_factor == AUTOMATIC) & ~self.is_lagged
        self.adapts_watts = self.watt_factor == AUTOMATIC

        self.over_rated = has("voltage_curvex_ref", "rated")
        self.over_average = has("voltage_curvex_ref", "avg")
        self.window = np.floor(number("avgwindowlen"))
        self.of_limits = has("refreactivepower", "varmax") | has("function", "wattpf")
        self.watt_bases = {
            axis: has("voltwattyaxis", axis)
            for axis in ("pavailablepu", "pctpmpppu", "kvaratingpu")
        }
        self.offset = _working_offsets(fleet)
        self.has_charging_curve = np.array([bool(each.voltwattch_curve) for each in fleet.controls])

        self.tau, self.rate = number("lpftau"), number("risefalllimit")
        self.is_filtered = has("rateofchangemode", "lpf") & (self.tau > 0.0)
        self.is_slowed = self.is_filtered | (has("rateofchangemode", "risefall") & (self.rate > 0))

        self.band = number("dbvmin"), number("dbvmax")
        self.gains = number("argralowv"), number("argrahiv")
        self.dynamic_window = np.floor(number("dynreacavgwindowlen"))
        self.setpoint = number("vsetpoint")

        # The rarer features cost nothing in a fleet without them.
        self.reads_average = not self.over_rated.all()
        self.any_offset, self.any_slowed = bool(self.offset.any()), bool(self.is_slowed.any())
        self.any_lagged, self.any_adapting = self.is_lagged.any(), self.adapts_vars.any()


def _working_offsets(fleet: Fleet[InvControl]) -> Reals:
    """OpenDSS follows the trend of the voltage only for the first InvControl of a circuit."""
    first = next(iter(fleet.network.model.named(InvControl).values()))
    for control in dict.fromkeys(fleet.controls):
        if control.hysteresis_offset and control is not first:
            control.warn_at_definition("as in OpenDSS, only the first InvControl has hysteresis")
    return np.array([each.hysteresis_offset * (each is first) for each in fleet.controls])


class InvMemory(Memory):
    def __init__(self, count: int) -> None:
        def zeros(arrays: int) -> Reals:
            return np.zeros((arrays, count))

        # Per-unit voltage as the curves read it and on the rating: now, and at the last action.
        self.volts, self.rated_volts, self.acted_at, self.acted_at_rated = zeros(4)
        self.average, self.dynamic_average = RollingAverage(count), RollingAverage(count)
        self.step_volts, self.trend = zeros(2)  # of the last time step, and their change in it
        self.on_lower, self.crossing, self.is_curtailing = np.zeros((3, count), bool)

        # The last action: its outcome, and how far that was from its target.
        self.kvar, self.kvar_record = np.full(count, FIRST_KVAR), np.zeros(count, int)
        self.watts, self.var_shortfall, self.watt_shortfall = zeros(3)
        self.var_operation, self.watt_operation = zeros(2)
        self.asked_kvar, self.lag_input, self.lag_output = zeros(3)

        self.var_factor, self.watt_factor = zeros(2) + FIRST_FACTOR
        self.last_move = np.full(
            count, np.nan
        )  # of the voltage; it fails every comparison at first
        # Targets after the rate limit: now, and as the last time step left them.
        self.slow_vars, self.slow_watts, self.last_step_vars, self.last_step_watts = zeros(4)
        # AVR: the voltage before its test step, the dq/dv found, and the voltage it settles for.
        self.volts_before_test, self.sensitivity, self.reachable_volts = zeros(3)

    def enter(self, function: Function) -> None:
        record = _KVAR_RECORD.get(function.name, 0)
        self.kvar[self.kvar_record != record] = FIRST_KVAR
        self.kvar_record[:] = record
