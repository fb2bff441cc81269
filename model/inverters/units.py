"""Many inverters as columns, one row a unit, under the names that their elements use."""

from __future__ import annotations

from dssflow.model.core.arrays import Reals
from dssflow.model.core.columns import Columns, Flag, Index, Real

CHARGING, IDLING, DISCHARGING = -1, 0, 1


class Units(Columns):
    """PV systems and storage share the columns, so that one compiled law serves both."""

    is_storage: Flag

    # The nameplate and settings.
    phases: Index
    rated_volts: Real
    rated_kw: Real
    kva: Real
    pf: Real
    kvarmax: Real
    kvarmaxabs: Real
    pct_cutin: Real
    pct_cutout: Real
    pct_pminnovars: Real
    pct_pminkvarmax: Real
    wattpriority: Flag
    varfollowinverter: Flag
    effcurve: Index

    # What follows from them.
    base_kva: Real  # to divide by: any power is 0 per unit of an inverter rated at zero
    has_effcurve: Flag
    reactive_ratio: Real
    lower_kvar_limit: Real
    no_vars_kw: Real
    full_vars_kw: Real
    has_low_power_limits: Flag
    cut_in_kw: Real  # on the DC side
    cut_out_kw: Real
    cut_in_efficiency: Real
    cut_out_efficiency: Real

    # What is asked of it, and what it gave when it last ran.
    holds_kvar: Flag
    kvar_requested: Real
    kw_requested: Real
    kw_share: Real
    pfpriority: Flag
    vw_mode: Flag
    wv_mode: Flag
    wp_mode: Flag
    wp_pf: Real
    shape_value: Real
    inverter_on: Flag
    kw_out: Real
    kvar_out: Real
    kvar_limit: Real
    kvar_limit_abs: Real
    efficiency: Real
    is_current: Flag

    # What controls report through its state variables.
    vreg: Real
    vavg: Real
    vv_operation: Real
    vw_operation: Real
    drc_operation: Real
    vvdrc_operation: Real
    wp_operation: Real
    wv_operation: Real

    # What a converter reports through them.
    forms: Flag
    grid_volts: Real
    amps_rate: Real
    amps: Real
    amps_history: Real
    duty: Real
    target_amps: Real
    henries: Real
    most_amps: Real

    # Of a PV system.
    irradiance: Real
    temperature: Real
    ptcurve: Index
    temperature_factor: Real
    panel_kw: Real

    # Of a storage unit.
    kwhrated: Real
    reserve_kwh: Real
    pct_effcharge: Real
    pct_effdischarge: Real
    pct_idlingkw: Real
    idling_dc_kw: Real
    idling_kw: Real
    dischargetrigger: Real
    chargetrigger: Real
    timechargetrig: Real
    follows_shape: Flag
    follows_triggers: Flag
    follows_load: Flag
    follows_price: Flag
    direction: Index
    desired_direction: Index
    kwhstored: Real
    kwh_before: Real
    pct_charge: Real
    pct_discharge: Real
    vw_reversed: Flag
    is_at_rating: Flag
    terminal_kw: Real  # delivered in the last load flow


def reports(units: Units) -> list[Reals]:
    """What controls have reported, in the order of the state variables."""
    return [
        *(units.vreg, units.vavg, units.vv_operation, units.vw_operation, units.drc_operation),
        *(units.vvdrc_operation, units.wp_operation, units.wv_operation),
    ]
