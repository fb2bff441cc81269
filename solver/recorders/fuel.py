"""Generators burn fuel when the energy meters are sampled, as they do in OpenDSS."""

from __future__ import annotations

from dssflow.model.power.generator import Generator
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.machines.generator import GeneratorBank

from .recorder import Recorder


class FuelRecorder(Recorder[Generator]):
    kind = Generator
    is_meter = True

    def sample(self, frame: Frame) -> None:
        bank = frame.network.banks[Generator]
        if isinstance(bank, GeneratorBank) and bank.column("usefuel").any():
            bank.burn(frame, self.records.model.options.interval_hours)
