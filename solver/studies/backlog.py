"""Single steps that wait to be recorded together, which costs little more than recording one.

The model has them recorded before any edit, and before any monitor or register is read.
"""

from __future__ import annotations

from operator import matmul

import numpy as np

from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .metering import record

_MOST_STEPS, _MOST_BYTES = 256, 4 << 20


class Backlog:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._frames: list[Frame] = []
        controls = simulation.model.enabled(RegControl)
        self._units = [each.transformer for each in controls if each.transformer]
        self._taps: list[list[tuple[float, ...]]] = []

    def __call__(self) -> None:
        self._simulation.model.backlog = None
        frame = Frame.joined(self._frames)
        frame.groups = frame.network.groups
        for unit, taps in zip(self._units, zip(*self._taps, strict=True), strict=True):
            if any(each != unit.taps for each in taps):
                frame.taps[unit] = np.array(taps)
        with np.errstate(all="ignore"):
            record(self._simulation, frame)

    def add(self, frame: Frame) -> None:
        frame.product = matmul  # so that the circuit can be pickled without numba
        self._frames.append(frame)
        self._taps.append([unit.taps for unit in self._units])
        if len(self._frames) >= min(_MOST_STEPS, _MOST_BYTES // frame.voltages.nbytes):
            self()


def record_steps(simulation: Simulation, frame: Frame) -> None:
    """Count and record some steps, or leave one of compiled code for later."""
    model, records, network = simulation.model, simulation.records, frame.network
    options, recorders = model.options, simulation.recorders
    # The first step after an edit is recorded at once, so that a fault in it is raised there.
    setting = network, network.inputs_revision, recorders, options.mode
    can_wait = setting == records.setting and len(frame) == 1 and frame.rounds is not None
    if not can_wait or frame.taps or options.demandinterval:
        model.catch_up()
        records.steps += len(frame)
        record(simulation, frame)
        records.setting = setting
        return
    records.steps += 1
    if (
        recorders
        or records.observer
        or (options.sampleenergymeters and any(bank.is_metered for bank in frame.demands))
    ):
        model.backlog = backlog = model.backlog or Backlog(simulation)
        assert isinstance(backlog, Backlog)
        backlog.add(frame)
