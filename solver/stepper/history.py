"""What a run of compiled steps leaves for each of them, and the frames that show it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.units import Units
from dssflow.solver.flow.compiled.kernel import NumbaKernel
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.bank import Demand

# The row of `History.legs` after the two of `Results.currents`.
POWER = 2
_MOST_BYTES, _FEWEST_STEPS = 8 << 20, 8
_NO_TAPS, _NO_UNITS = np.empty((0, 0)), np.empty((0, 0), Units.dtype)


class History(NamedTuple):
    """Every array has the step as its first axis. The last three may have no rows."""

    voltages: Phasors
    legs: Phasors  # [step, currents or power, leg]
    counts: Indices  # the iterations, the most of one load flow, and the rounds
    taps: Reals
    pv: Any
    storage: Any


class Histories:
    """Makes and reads those of one network."""

    def __init__(self, kernel: NumbaKernel, regulators: int) -> None:
        self._kernel, self._regulators, banks = kernel, regulators, kernel.network.banks
        self._nodes, self._legs = len(kernel.pattern.place), len(kernel.laws.legs)
        self._inverters = [banks.get(PVSystem), banks.get(Storage)]
        self._units = [len(bank.elements) if bank else 0 for bank in self._inverters]
        self._spans = [(bank, kernel.spans[bank]) for bank in banks.values()]
        step_bytes = 16 * (self._nodes + 3 * self._legs) + Units.dtype.itemsize * sum(self._units)
        self.most_steps = max(_MOST_BYTES // step_bytes, _FEWEST_STEPS)

    def empty(self, steps: int, *, with_units: bool) -> History:
        pv, storage = self._units if with_units else (0, 0)
        return History(
            np.empty((steps, self._nodes), complex),
            np.empty((steps, POWER + 1, self._legs), complex),
            np.empty((steps, 3), np.intp),
            np.empty((steps, self._regulators)) if steps > 1 else _NO_TAPS,
            np.empty((steps, pv), Units.dtype) if pv else _NO_UNITS,
            np.empty((steps, storage), Units.dtype) if storage else _NO_UNITS,
        )

    def frame(self, history: History, hours: Reals, steps: slice) -> Frame:
        kernel, legs = self._kernel, history.legs[steps]
        demands = {bank: Demand(legs[:, POWER, span]) for bank, span in self._spans}
        converged = np.empty(len(legs), bool)
        converged.fill(True)
        voltages = history.voltages[steps]
        frame = Frame(
            kernel.network, voltages, hours[steps], demands, converged, product=kernel.product
        )
        return frame.know(*kernel.by_bank(legs))

    def add_states(self, frame: Frame, history: History) -> None:
        """What recorders need of finished steps, which begin the history."""
        done = len(frame)
        frame.iterations, frame.rounds = history.counts[:done, 0], history.counts[:done, 2]
        for bank, units in zip(self._inverters, (history.pv, history.storage), strict=True):
            if bank:
                frame.units[bank] = Units(units[:done])
