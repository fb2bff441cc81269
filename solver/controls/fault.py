"""Faults that appear at a time, or clear when their current stops."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.shunts.fault import Fault
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers

from .context import ControlContext
from .controller import Controller


class TimedFaults(Controller[Fault]):
    """As in OpenDSS, a fault queues nothing: it shows in whichever load flow comes next."""

    kind = Fault

    def __init__(
        self, elements: Sequence[Fault], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self._transducers = Transducers(network, [(each, 1) for each in elements])
        is_on = self.column("is_on") > 0
        is_waiting = ~is_on & (self.column("has_cleared") == 0)
        self._appears = np.where(is_waiting, self.column("ontime"), np.inf)
        can_clear = is_on & (self.column("temporary") > 0)
        self._clears_at = np.where(can_clear, self.column("minamps"), -np.inf)

    @property
    def is_dormant(self) -> bool:
        is_timed = self.context.options.controlmode in ("time", "event")
        return not (is_timed and np.isfinite([self._appears, self._clears_at]).any())

    def _switching(self, frame: Frame, seconds: Reals) -> Flags:
        if self.is_dormant:
            return np.zeros((len(frame), len(self.elements)), bool)
        amps = np.abs(self._transducers.currents(frame)).max(axis=2)
        return np.asarray((seconds[:, None] > self._appears) | (amps <= self._clears_at))

    def may_act(self, frame: Frame) -> Flags:
        return np.asarray(self._switching(frame, frame.hours * 3600.0 + 1e-6).any(axis=1))

    def sample(self, frame: Frame) -> None:
        """It looks after the other controls have acted."""

    def after_actions(self, frame: Frame) -> None:
        now = np.array([self.context.options.clock_seconds])
        for row in np.flatnonzero(self._switching(frame, now)[0]).tolist():
            fault = self.elements[row]
            fault.switch_on(on=not fault.is_on)
            self._appears[row], self._clears_at[row] = np.inf, -np.inf
            self.context.log(fault.full_name, "**APPLIED**" if fault.is_on else "**CLEARED**")
