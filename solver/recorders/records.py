"""What a simulation has metered, apart from what its monitors and meters hold themselves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.model import Model
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.model.meters.registers import REGISTER_COUNT, SYSTEM_REGISTERS, Registers
from dssflow.solver.analysis.reliability import Reliability
from dssflow.solver.analysis.zones import Survey, open_branches
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.numbering import Numbering

if TYPE_CHECKING:
    from .devices import DeviceMeters
    from .intervals import IntervalLog


class Records:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.system = Registers(SYSTEM_REGISTERS)
        self._devices: dict[str, DeviceMeters] = {}
        self.intervals: IntervalLog | None = None  # rows of demand-interval files not yet written
        self.reliability = Reliability()
        self.failed_hours: list[float] = []  # steps with no solution, since the mode was set
        self.steps = 0  # time steps solved
        self.observer: Callable[[Frame], None] | None = None  # is shown the recorded steps
        self.setting: object = None  # under which steps were last recorded
        self.iterations = self.control_iteration = 0  # that the solution being sampled took
        self._survey: Survey | None = None
        self._surveyed: object = None
        self._opened: frozenset[Delivery] = frozenset()

    @property
    def devices(self) -> dict[str, DeviceMeters]:
        """By class."""
        self.model.catch_up()
        return self._devices

    def reset_monitors(self) -> None:
        for monitor in self.model.named(Monitor).values():
            monitor.reset()

    def reset_meters(self) -> None:
        for meter in self.model.named(EnergyMeter).values():
            meter.registers.reset()
        self.system.reset()
        self.devices.clear()

    def totals(self) -> Reals:
        """The registers of all meters together, each weighted by its mask."""
        meters = self.model.enabled(EnergyMeter)
        return sum((each.registers.values * each.mask for each in meters), np.zeros(REGISTER_COUNT))

    def note_wiring(self, numbering: Numbering) -> None:
        """As in OpenDSS, zones follow the switches as they stood when the buses last changed."""
        if not (self._surveyed or self.model.named(EnergyMeter)):
            return
        meters = self.model.enabled(EnergyMeter)
        placed = [(meter, meter.element, meter.terminal, meter.zonelist) for meter in meters]
        state = placed, numbering, len(self.model.circuit_elements)
        if state == self._surveyed or not (meters or self._surveyed):
            return
        if self.model.options.zonelock and self._survey and list(self._survey.zones) == meters:
            return
        self._surveyed, self._survey, self._opened = state, None, open_branches(self.model)

    def forget_zones(self) -> None:
        self.model.catch_up()
        if not self.model.options.zonelock:
            self._surveyed = self._survey = None

    def survey(self, numbering: Numbering) -> Survey:
        self.note_wiring(numbering)
        if self._survey is None:
            self._survey = Survey(self.model, self._opened)
        return self._survey

    def zones_ignore_switching(self) -> bool:
        return not self.model.options.zonelock and self._opened != open_branches(self.model)
