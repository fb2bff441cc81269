"""Jobs that go one step after another, written in OpenDSSDirect.py's calls for either engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from common import PATIENCE, load_scale

Readings = Iterator[Sequence[float]]

CURVES = """
New XYCurve.vars npts=6 xarray=[0.5 0.92 0.98 1.02 1.08 1.5] yarray=[0.44 0.44 0 0 -0.44 -0.44]
New XYCurve.watts npts=4 xarray=[0.5 1.035 1.1 1.5] yarray=[1 1 0.2 0.2]
"""
VOLT_VAR = "mode=voltvar vvc_curve1=vars refreactivepower=varmax"
VOLT_VAR_AND_WATT = "combimode=vv_vw vvc_curve1=vars voltwatt_curve=watts refreactivepower=varmax"


class Job(ABC):
    """Only `run` is timed. It yields what the program reads, in per unit or MW, to be compared."""

    title: str

    def __init__(self, dss: Any, script: Path, steps: int) -> None:
        self.dss, self.script, self.steps = dss, script, steps
        self.prepare()

    def prepare(self) -> None:
        self.compile()

    @abstractmethod
    def run(self) -> Readings: ...

    def compile(self) -> None:
        self.dss.Text.Commands(["Clear", f'Compile "{self.script}"', PATIENCE, "Solve"])

    def solved_pu(self) -> Sequence[float]:
        self.dss.Solution.Solve()
        return self.dss.Circuit.AllBusMagPu()

    def beside_loads(self, count: int) -> list[str]:
        """The connections of loads from all over the feeder, for devices to share."""
        element, connections = self.dss.CktElement, []
        for load in self.dss.Loads:
            if not load.IsDelta():
                bus = element.BusNames()[0]
                connections.append(f"bus1={bus} phases={element.NumPhases()} kv={load.kV()}")
        return _spread(connections, count)

    def follow_days(self, steps_a_solve: int) -> None:
        """Quarter hours. Demand peaks in the evening, and the shape `sun` at noon."""
        angles = np.linspace(0.0, 2.0 * np.pi, 97)[1:]
        shapes = {"use": 0.6 - 0.3 * np.sin(angles), "sun": np.maximum(-np.cos(angles), 0.0)}
        for name, shape in shapes.items():
            self.dss(f"New LoadShape.{name} npts=96 interval=0.25 mult={shape.round(4).tolist()}")
        self.dss("BatchEdit Load..* daily=use")
        self.dss(f"Set Mode=daily StepSize=900 Number={steps_a_solve}")


def _spread(items: Sequence[str], count: int) -> list[str]:
    """The middle item of each of `count` equal parts."""
    return [items[len(items) * (2 * part + 1) // (2 * count)] for part in range(count)]


class SetLoads(Job):
    title = "set every load, solve, read the voltages"

    def prepare(self) -> None:
        self.compile()
        rated = [load.kW() for load in self.dss.Loads]
        self.demands = (load_scale(self.steps, len(rated)) * rated).tolist()

    def run(self) -> Readings:
        for demand in self.demands:
            for load, kw in zip(self.dss.Loads, demand, strict=True):
                load.kW(kw)
            yield self.solved_pu()


class StepDays(Job):
    title = "step a day from Python, read the voltages"

    def prepare(self) -> None:
        self.compile()
        self.follow_days(1)

    def run(self) -> Readings:
        for _ in range(self.steps):
            yield self.solved_pu()


class AddPV(Job):
    title = "add a PV system, solve, read the voltages"

    def prepare(self) -> None:
        self.compile()
        self.connections = self.beside_loads(self.steps)

    def run(self) -> Readings:
        for number, connection in enumerate(self.connections):
            self.dss.Text.Command(f"New PVSystem.roof{number} {connection} pmpp=8 kva=8")
            yield self.solved_pu()


class OpenLines(Job):
    title = "open a line, solve, read the source's power, close it"

    def prepare(self) -> None:
        self.compile()
        # A load that has just lost its source costs OpenDSS a third iteration.
        self.dss("Set ControlMode=off MinIterations=3")
        self.lines = _spread(self.dss.Lines.AllNames(), self.steps)

    def run(self) -> Readings:
        for line in self.lines:
            self.dss.Text.Command(f"Open Line.{line} term=1")
            self.dss.Solution.Solve()
            yield [kw / 1e3 for kw in self.dss.Circuit.TotalPower()]
            self.dss.Text.Command(f"Close Line.{line} term=1")


class ReadAll(Job):
    title = "solve, read every line and bus"

    def run(self) -> Readings:
        dss = self.dss
        for _ in range(self.steps):
            dss.Solution.Solve()
            yield [dss.CktElement.Powers()[0] / 1e3 for _line in dss.Lines]
            for name in dss.Circuit.AllBusNames():
                dss.Circuit.SetActiveBus(name)
                yield dss.Bus.puVmagAngle()[::2]


class CompileAgain(Job):
    title = "compile again, solve"

    def run(self) -> Readings:
        for _ in range(self.steps):
            self.compile()
        yield self.dss.Circuit.AllBusMagPu()


class PeakShaving(Job):
    title = "time series, 10 batteries and their controller"

    def prepare(self) -> None:
        self.compile()
        head, full_kw = f"Line.{self.dss.Lines.AllNames()[0]}", -self.dss.Circuit.TotalPower()[0]
        for number, connection in enumerate(self.beside_loads(10)):
            self.dss(f"New Storage.b{number} {connection} kva=25 kwrated=25 kwhrated=100")
        self.dss(
            f"New StorageController.fleet element={head} monphase=avg modedischarge=peakshave "
            f"kwtarget={round(0.75 * full_kw)} modecharge=time timechargetrigger=3 %ratecharge=40"
        )
        self.dss(f"New Monitor.supply {head} mode=1")
        self.follow_days(self.steps)

    def run(self) -> Readings:
        yield self.solved_pu()
        yield [battery.puSOC() for battery in self.dss.Storages]


class VoltVar(Job):
    title = "time series, 30 PV systems under volt-var"

    def prepare(self) -> None:
        self.compile()
        self.follow_days(self.steps)
        for number, connection in enumerate(self.beside_loads(30)):
            self.dss(f"New PVSystem.roof{number} {connection} pmpp=9 kva=10 daily=sun")
        self.dss.Text.Commands(f"{CURVES}New InvControl.all {VOLT_VAR} eventlog=no")

    def run(self) -> Readings:
        yield self.solved_pu()


class WholeScript(Job):
    """A script with storage that solves what it wants, and writes its own reports."""

    def prepare(self) -> None:
        """Reading the script is part of this job."""

    def run(self) -> Readings:
        self.dss(f'Compile "{self.script}"')
        yield self.dss.Circuit.AllBusMagPu()
        yield [battery.puSOC() for battery in self.dss.Storages]


class OneDay(Job):
    """The script's own daily shapes, read at four times of day."""

    def prepare(self) -> None:
        self.compile()
        self.dss(f"Set Mode=daily StepSize={86400 / self.steps} Number={self.steps // 4}")

    def run(self) -> Readings:
        for _ in range(4):
            yield self.solved_pu()
