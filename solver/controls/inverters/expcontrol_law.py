"""ExpControl's law: a droop about a reference that follows the voltage slowly."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.columns import Flag, Real
from dssflow.model.core.laws import law, share, some, where
from dssflow.model.core.options import Clock
from dssflow.model.inverters.pv_laws import run_pv
from dssflow.model.shapes.curve_table import Segments

from .fleet_laws import call
from .laws import Inverters, clipped, low_pass, remainder
from .memory import Averages, Members

_TOLERANCE = 1e-4  # per unit, of voltage and of kvar


class ExpMembers(Members):
    # Under the names of ExpControl's attributes.
    slope: Real
    qbias: Real
    vregmin: Real
    vregmax: Real
    qmaxlag: Real
    qmaxlead: Real
    deltaq_factor: Real
    preferq: Flag

    base_volts: Real
    response_tau: Real
    reference_tau: Real
    was_capped: Flag  # by a volt-watt control, when last sampled

    # What it remembers.
    reference: Real
    has_reference: Flag
    volts: Real
    acted_at: Real
    target_kvar: Real
    stepped_kvar: Real
    last_step_kvar: Real


@law
def sample(m: ExpMembers, inverters: Inverters, averages: Averages, clock: Clock) -> Any:
    unit = inverters.units[m.row]
    m.volts, m.was_capped = m.sensed / m.base_volts, unit.vw_mode
    is_active = unit.inverter_on | ~unit.varfollowinverter
    if some(m.was_capped):
        unit.vw_mode = m.was_capped & ~is_active
    move = m.volts - m.acted_at
    shortfall = abs(unit.kvar_out - m.target_kvar) / unit.base_kva
    is_astray = (np.maximum(abs(move), shortfall) > _TOLERANCE) | (clock.iteration <= 1)
    return call(m, is_active & is_astray, move)


@law
def act(
    m: ExpMembers, inverters: Inverters, averages: Averages, curves: Segments, clock: Clock
) -> None:
    """q = bias - slope (v - reference), within the caps."""
    unit = inverters.units[m.row]
    if some(m.was_capped | unit.vw_mode | m.preferq | ~unit.holds_kvar):
        unit.vw_mode, unit.holds_kvar = False, True
        run_pv(unit, inverters.curves)
    room = np.minimum(remainder(unit.kva, unit.kw_out * ~m.preferq), unit.kvarmax) / unit.base_kva
    droop = m.qbias - m.slope * (m.volts - m.reference)
    wanted = unit.kva * clipped(droop, -np.minimum(m.qmaxlead, room), np.minimum(m.qmaxlag, room))
    if some(m.preferq):
        # As in OpenDSS this lowers %Pmpp, and nothing raises it again.
        kw_room = remainder(unit.kva, wanted)
        is_curtailed = m.preferq & (kw_room < unit.kw_out)
        unit.kw_requested = where(is_curtailed, kw_room, unit.kw_requested)
        unit.kw_share = where(is_curtailed, share(kw_room, unit.rated_kw), unit.kw_share)
    if not clock.is_static and some(m.response_tau > 0.0):
        slow = low_pass(wanted, m.last_step_kvar, clock.stepsize, m.response_tau)
        wanted = where(m.response_tau > 0.0, slow, wanted)
    kvar = m.stepped_kvar + (wanted - m.stepped_kvar) * m.deltaq_factor
    unit.kvar_requested = m.stepped_kvar = m.kvar_asked = kvar
    m.target_kvar, m.acted_at = wanted, m.volts


@law
def end_step(m: ExpMembers, inverters: Inverters, averages: Averages, clock: Clock) -> None:
    unit = inverters.units[m.row]
    drifted = m.volts + (m.reference - m.volts) * np.exp(-clock.stepsize / m.reference_tau)
    unit.vreg = m.reference = clipped(drifted, m.vregmin, m.vregmax)
    m.last_step_kvar = unit.kvar_out
