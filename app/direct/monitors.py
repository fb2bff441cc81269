"""Monitors and what they have recorded. As in OpenDSS, samples come in single precision."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from dssflow.dssparse.inputs.files import safe_name
from dssflow.model.core.errors import DSSError
from dssflow.model.meters.monitor import Monitor
from dssflow.solver.studies.metering import sample_monitors

from .accessors import action, command, prop, reading
from .arrays import reals
from .interface import Collection

_SIGNATURE, _FILE_VERSION, _TITLE_BYTES = 43756, 1, 256


def _table(monitor: Monitor) -> Any:
    """[sample, column]: hour and second, or frequency and harmonic, and then the channels."""
    with np.errstate(over="ignore"):
        return np.column_stack([*monitor.stamps().values(), monitor.readings()]).astype(np.float32)


def _abscissas(monitor: Monitor, *, frequencies: bool) -> Any:
    """Samples have either hours or frequencies."""
    return (reals(monitor.hours) if bool(monitor.fundamental) == frequencies else []) or [0.0]


class Monitors(Collection):
    _kind = "Monitor"
    _columns = """Name FileVersion NumChannels RecordSize dblFreq Mode FileName Element Header
        Terminal dblHour SampleCount"""

    Element = prop("Element")
    Terminal = prop("Terminal")
    Mode = prop("Mode")
    Header = reading(lambda monitor: list(monitor.header))
    NumChannels = reading(lambda monitor: len(monitor.header))
    RecordSize = reading(lambda monitor: len(monitor.header))
    SampleCount = reading(lambda monitor: len(monitor.samples))
    FileVersion = reading(lambda _: _FILE_VERSION)
    dblHour = reading(lambda monitor: _abscissas(monitor, frequencies=False))
    dblFreq = reading(lambda monitor: _abscissas(monitor, frequencies=True))
    AsMatrix = reading(lambda monitor: _table(monitor) if len(monitor.samples) else None)
    Reset = action(Monitor.reset)
    Process = action(Monitor.process)
    ResetAll = command("Reset", "Monitors")

    def Next(self) -> int:
        return 1 if super().Next() else 0

    def Channel(self, Index: int) -> Any:
        monitor = self._active
        if not 1 <= Index <= len(monitor.header):
            raise DSSError(f"{monitor.full_name} has {len(monitor.header)} channels, not {Index}")
        if not len(monitor.samples):
            return np.zeros(1, np.float32)
        with np.errstate(over="ignore"):
            return self._context.lasting(Monitor.readings, monitor)[:, Index - 1].astype(np.float32)

    def ByteStream(self) -> list[int]:
        monitor = self._active
        head = struct.pack("<4i", _SIGNATURE, _FILE_VERSION, len(monitor.header), monitor.mode)
        stream = head + bytes(_TITLE_BYTES) + _table(monitor).astype("<f4").tobytes()
        return list(np.frombuffer(stream, np.int8).tolist())

    def FileName(self) -> str:
        name = safe_name(f"{self._context.model.options.casename}_Mon_{self._active.name}_1.csv")
        return str(self._context.interpreter.workspace.report_directory / name)

    def Show(self) -> None:
        """Write the samples to FileName."""
        self._context.command("Export", "Monitors", self._active.name)

    def Sample(self) -> None:
        with self._context.solving() as simulation:
            sample_monitors(simulation, [self._active])

    def SampleAll(self) -> None:
        with self._context.solving() as simulation:
            sample_monitors(simulation)

    def ProcessAll(self) -> None:
        with self._context._acting():
            for monitor in self._context.model.enabled(Monitor):
                monitor.process()

    def Save(self) -> None:
        """Samples can be read as soon as they are taken, so there is nothing to flush."""

    def SaveAll(self) -> None:
        """Likewise."""
