"""The constant power that is tried at a bus: the legs that share it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.solver.analysis.operating_point import ENERGISED_PU
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.numbering import GROUND

LEGS = 3
# A bus is ungrounded if its impedance to ground is this many times that between its phases.
_UNGROUNDED = 100.0


class Plant(NamedTuple):
    """Each array has one entry for each of LEGS. One that is not used has no power."""

    conn: str
    plus: Indices
    minus: Indices
    volts: Phasors  # across it in the present solution
    amps: Phasors  # that it delivers at those volts, for each kW


def plant_at(frame: Frame, bus: int, conn: str, volt_amperes: complex) -> Plant | None:
    """One that delivers so much for each kW, or None if the bus has no live phase."""
    numbering, voltages = frame.numbering, frame.voltages[0]
    nodes = np.arange(*numbering.bus_start[bus : bus + 2])
    sizes = np.abs(voltages[nodes])
    is_phase = numbering.node_number[nodes] <= LEGS
    is_live = sizes > ENERGISED_PU * max(frame.network.base_volts[nodes].max(initial=0.0), 1.0)
    phases = nodes[is_phase & is_live]
    if not len(phases):
        return None
    if conn == "auto":
        conn = "delta" if len(phases) > 1 and _is_ungrounded(frame, phases) else "wye"
    plus, minus = np.full((2, LEGS), GROUND, np.intp)
    # In delta, a phase that is at ground potential counts too.
    corners = nodes[is_phase & ~frame.network.factor.dead[nodes]]
    if conn == "delta" and len(phases) > 1:
        legs = 1 if len(corners) == 2 else LEGS
        plus[:legs], minus[:legs] = corners[:legs], np.roll(corners, -1)[:legs]
    else:
        conn, legs = "wye", len(phases)
        plus[:legs] = phases
    is_used = np.arange(LEGS) < legs
    volts = np.where(is_used, voltages[plus] - voltages[minus], 1.0)
    if np.abs(volts[is_used]).min() < ENERGISED_PU * sizes.max() * (conn == "delta"):
        return plant_at(frame, bus, "wye", volt_amperes)  # two of its nodes are one phase
    return Plant(conn, plus, minus, volts, np.conj(volt_amperes / legs / volts) * is_used)


def _is_ungrounded(frame: Frame, phases: Indices) -> bool:
    amps = np.zeros((2, frame.numbering.size), complex)
    amps[0, phases], amps[1, phases[:2]] = 1.0, (1.0, -1.0)
    common, between = frame.network.factor.solve(amps)[:, phases]
    return bool(2.0 * abs(common.mean()) > _UNGROUNDED * abs(between[0] - between[1]))
