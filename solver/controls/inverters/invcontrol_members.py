"""InvControl as columns: what each inverter reads, and when it must act."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.columns import Flag, Index, Real
from dssflow.model.core.laws import common, law, some, where
from dssflow.model.core.options import Clock
from dssflow.model.inverters.storage_laws import dc_kw
from dssflow.model.inverters.units import Units

from .fleet_laws import call
from .laws import Inverters
from .memory import Averages, Members, add_sample

FUNCTIONS = (
    "voltvar",
    "vv_vw",
    "vv_drc",
    "dynamicreaccurr",
    "voltwatt",
    "wattpf",
    "wattvar",
    "avr",
)
VOLT_VAR, VAR_WATT, VAR_DYNAMIC, DYNAMIC, VOLT_WATT, WATT_PF, WATT_VAR, AVR = range(len(FUNCTIONS))
FIRST_FACTOR = 0.5  # from which an automatic step factor adapts
FIRST_KVAR = -1.0  # from which OpenDSS takes its first step


class Remembered(Members):
    # Per-unit voltage as the curves read it and on the rating: now, and at the last action.
    volts: Real
    rated_volts: Real
    acted_at: Real
    acted_at_rated: Real
    # Of the last time step, and their change in it.
    step_volts: Real
    trend: Real
    on_lower: Flag
    crossing: Flag
    is_curtailing: Flag
    # The last action: its outcome, and how far that was from its target.
    kvar: Real
    kvar_record: Index
    watts: Real
    var_shortfall: Real
    watt_shortfall: Real
    var_operation: Real
    watt_operation: Real
    curve_kvar: Real
    lag_input: Real
    lag_output: Real
    var_factor: Real
    watt_factor: Real
    last_move: Real  # of the voltage; at first NaN, which fails every comparison
    # Targets after the rate limit: now, and as the last time step left them.
    slow_vars: Real
    slow_watts: Real
    last_step_vars: Real
    last_step_watts: Real
    # AVR: the voltage before its test step, the dq/dv found, and the voltage it settles for.
    volts_before_test: Real
    sensitivity: Real
    reachable_volts: Real


class InvMembers(Remembered):
    # Under the names of InvControl's attributes.
    voltagechangetolerance: Real
    varchangetolerance: Real
    activepchangetolerance: Real
    deltaq_factor: Real
    deltap_factor: Real
    lpftau: Real
    risefalllimit: Real
    dbvmin: Real
    dbvmax: Real
    argralowv: Real
    argrahiv: Real
    vsetpoint: Real

    function: Index
    caps_watts: Flag
    is_dynamic: Flag
    is_remote: Flag
    is_lagged: Flag
    adapts_vars: Flag
    adapts_watts: Flag
    over_rated: Flag
    over_average: Flag
    of_limits: Flag  # 1 pu of kvar is its limit, and not what the kW leaves
    of_available: Flag  # the same for 1 pu of kW, which otherwise is the rated kW
    of_allowed: Flag
    of_kva: Flag
    offset: Real
    is_filtered: Flag
    is_slowed: Flag
    var_curve: Index
    watt_curve: Index
    charging_curve: Index
    window: Index  # of its average; that of dynamic reactive current is the next

    # The inverter as it was sampled, before any control of this round moved it.
    seen_kw: Real
    seen_kvar: Real
    seen_limit: Real
    seen_limit_abs: Real
    source_kw: Real  # on the DC side
    # The kvar of 1 pu in this action.
    base_out: Real
    base_in: Real


@law
def _volts(m: InvMembers, unit: Units) -> Any:
    """Remote voltages are scaled as if they were at the inverter."""
    return m.sensed * where(m.is_remote, unit.rated_volts, 1.0) if some(m.is_remote) else m.sensed


@law
def sample(m: InvMembers, inverters: Inverters, averages: Averages, clock: Clock) -> Any:
    unit = inverters.units[m.row]
    if clock.iteration == 1:
        m.acted_at, m.acted_at_rated = m.volts, m.rated_volts
    volts, before = _volts(m, unit), m.rated_volts
    m.volts = m.rated_volts = volts / unit.rated_volts
    if some(~m.over_rated):
        average = averages.windows[m.window].mean
        relative = where(m.over_average, volts / average, average / unit.rated_volts)
        m.volts = where(m.over_rated | (average == 0.0), m.volts, relative)
    m.seen_kw, m.seen_kvar, m.source_kw = unit.kw_out, unit.kvar_out, unit.panel_kw
    m.seen_limit, m.seen_limit_abs = unit.kvar_limit, unit.kvar_limit_abs
    if common(unit.is_storage) and common(m.caps_watts) and some(m.of_available):
        m.source_kw = dc_kw(unit, inverters.curves, unit.terminal_kw)
    _report(m, unit, averages)

    is_active = unit.inverter_on
    if common(m.function) != VOLT_WATT:
        is_active = is_active | ~unit.varfollowinverter
    if common(m.caps_watts):
        unit.vw_mode = unit.vw_mode | is_active
    elif common(m.function) == WATT_PF:
        unit.wp_mode = unit.wp_mode | is_active
    elif common(m.function) == WATT_VAR:
        unit.wv_mode = unit.wv_mode | is_active
    if clock.iteration != 1:
        is_active = is_active & _is_astray(m)
    return call(m, is_active, m.rated_volts - before)


@law
def _is_astray(m: InvMembers) -> Any:
    """Whether the voltage has moved since the last action, or that fell short of its target."""
    function, tolerance = common(m.function), m.voltagechangetolerance
    has_moved = abs(m.volts - m.acted_at) > tolerance
    is_short_of_vars = m.var_shortfall > m.varchangetolerance
    if common(m.is_dynamic):
        astray = is_short_of_vars | (abs(m.rated_volts - m.acted_at_rated) > tolerance)
        return astray if function == DYNAMIC else astray | has_moved
    if common(m.caps_watts):
        astray = has_moved | (m.watt_shortfall > m.activepchangetolerance)
        return astray if function == VOLT_WATT else astray | is_short_of_vars
    astray = has_moved | is_short_of_vars
    return astray | (abs(m.volts - m.reachable_volts) > tolerance) if function == AVR else astray


@law
def _report(m: InvMembers, unit: Units, averages: Averages) -> None:
    """Set the state variables that monitors record."""
    function = common(m.function)
    if function == AVR:
        return
    unit.vreg = m.volts
    if common(m.is_dynamic):
        unit.vavg = averages.windows[m.window + 1].mean / unit.rated_volts
    if common(m.caps_watts):
        unit.vw_operation = m.watt_operation
    if function <= VAR_WATT or (common(unit.is_storage) and function >= WATT_PF):
        unit.vv_operation = m.var_operation
    elif function == VAR_DYNAMIC:
        unit.vvdrc_operation = m.var_operation
    elif function == DYNAMIC:
        unit.drc_operation = m.var_operation
    elif function == WATT_PF:
        unit.wp_operation = m.var_operation
    elif function == WATT_VAR:
        unit.wv_operation = m.var_operation


@law
def end_step(m: InvMembers, inverters: Inverters, averages: Averages, clock: Clock) -> None:
    unit = inverters.units[m.row]
    volts = _volts(m, unit)
    for which in range(2):
        add_sample(averages.windows[m.window + which], averages.samples, volts, clock.stepsize)
    m.trend, m.step_volts = volts - m.step_volts, volts
    m.last_step_vars, m.last_step_watts = m.slow_vars, m.slow_watts
    m.is_curtailing, m.watt_factor, unit.vw_mode = False, FIRST_FACTOR, False
    m.sensitivity = m.var_operation = m.watt_operation = 0.0
