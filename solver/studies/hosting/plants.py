"""The constant power that is tried at a bus: the legs that share it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.solver.analysis.operating_point import ENERGISED_PU
from dssflow.solver.analysis.short_circuit import FaultLevels
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.numbering import GROUND

LEGS = 3
NO_SUPPLY = "no supply"
# A bus is ungrounded if its impedance to ground is this many times that between its phases.
_UNGROUNDED = 100.0


class Plant(NamedTuple):
    """Each array has one entry for each of LEGS. One that is not used has no power."""

    conn: str
    plus: Indices
    minus: Indices
    volts: Phasors  # across it in the present solution
    amps: Phasors  # that it delivers at those volts, for each kW


class Siting:
    """Plants that deliver so many volt-amperes for each of their kW."""

    def __init__(self, frame: Frame, conn: str, volt_amperes: complex) -> None:
        self._frame, self._conn, self._volt_amperes = frame, conn, volt_amperes
        self._voltages = frame.voltages[0]
        self._floor = ENERGISED_PU * np.maximum(frame.network.base_volts, 1.0)
        self._is_phase = (frame.numbering.node_number <= LEGS) & ~frame.network.factor.dead
        self._is_live = self._is_phase & (np.abs(self._voltages[:-1]) > self._floor)

    def plant_at(self, bus: int) -> Plant | str:
        """Or why there can be none."""
        nodes = np.arange(*self._frame.numbering.bus_start[bus : bus + 2])
        phases = nodes[self._is_live[nodes]]
        if not len(phases):
            is_live = np.abs(self._voltages[nodes]) > self._floor[nodes]
            return "no phase 1 to 3" if is_live.any() else NO_SUPPLY
        # In delta, a phase that is at ground potential counts too.
        corners = nodes[self._is_phase[nodes]]
        if len(phases) > 1 and self._wants_delta(bus, phases - nodes[0]):
            legs = 1 if len(corners) == 2 else LEGS
            plus, minus = corners[:legs], np.roll(corners, -1)[:legs]
            if (np.abs(self._voltages[plus] - self._voltages[minus]) > self._floor[plus]).all():
                return self._plant("delta", plus, minus)
        return self._plant("wye", phases, np.full(len(phases), GROUND))

    @cached_property
    def _levels(self) -> FaultLevels:
        return FaultLevels(self._frame)

    def _wants_delta(self, bus: int, places: Indices) -> bool:
        if self._conn != "auto":
            return self._conn == "delta"
        z = self._levels.at(self._frame.numbering.buses[bus]).z[0][places][:, places]
        to_ground, between = z.sum() / len(z), (z[0, 0] + z[1, 1] - z[0, 1] - z[1, 0]) / 2.0
        return bool(abs(to_ground) > _UNGROUNDED * abs(between))

    def _plant(self, conn: str, plus: Indices, minus: Indices) -> Plant:
        legs, ends = len(plus), np.full((2, LEGS), GROUND, np.intp)
        volts, amps = np.ones(LEGS, complex), np.zeros(LEGS, complex)
        ends[:, :legs], volts[:legs] = (plus, minus), self._voltages[plus] - self._voltages[minus]
        amps[:legs] = np.conj(self._volt_amperes / legs / volts[:legs])
        return Plant(conn, ends[0], ends[1], volts, amps)
