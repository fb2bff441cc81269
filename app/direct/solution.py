"""Solving, step by step if need be, and the options that govern it."""

from __future__ import annotations

import time
from itertools import chain
from typing import Any

import numpy as np

from dssflow.dssparse.assignment import assign
from dssflow.dssparse.reports.monitors import event_lines
from dssflow.model.core.model import Model
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.solver.analysis.incidence import Entries
from dssflow.solver.controls.fault import TimedFaults
from dssflow.solver.diagnosis.failures import why_controls_did_not_settle
from dssflow.solver.diagnosis.islands import watching_islands
from dssflow.solver.studies.metering import sample_monitors
from dssflow.solver.studies.solve import solve_present

from . import enums
from .accessors import Call, command, numbered, option, switch
from .arrays import given_number
from .interface import GET, Interface

_MODE_NAMES = (
    "Snap Daily Yearly M1 LD1 PeakDay DutyCycle Direct MF FaultStudy M2 M3 LD2 AutoAdd Dynamic "
    "Harmonic Time HarmonicT"
)
_MODES = numbered(_MODE_NAMES.lower().replace("cycle", ""), enums.SolveModes)


def _default_shape(name: str) -> Call:
    access = option(name)
    return lambda self, value=GET: access(self, value) or ("default" if value is GET else None)


def is_y_changed(model: Model) -> bool:
    return model.rewired or any(
        restamp and element in model.wiring_before for element, restamp in model.edited.items()
    )


def _flattened(entries: Entries | None) -> list[int]:
    """Row, column and value of each. As in OpenDSS, one zero follows."""
    return [*chain.from_iterable(entries or ()), 0]


class Solution(Interface):
    Mode = option("Mode", _MODES)
    ControlMode = option(
        "ControlMode", numbered("off static event time multirate", enums.ControlModes)
    )
    Algorithm = option("Algorithm", numbered("normal newton ncim", [*enums.SolutionAlgorithms, 2]))
    LoadModel = option("LoadModel", numbered("powerflow admittance", (1, 2)))
    Convergence = option("Tolerance")
    MaxIterations = option("MaxIterations")
    MinIterations = option("MinIterations")
    MaxControlIterations = option("MaxControlIter")
    Frequency = option("Frequency")
    GenMult = option("GenMult")
    PctGrowth = option("%Growth")
    Year = option("Year")
    Hour = option("Hour")
    Seconds = option("Sec")
    Number = option("Number")
    DefaultDaily = _default_shape("DefaultDaily")
    DefaultYearly = _default_shape("DefaultYearly")
    LDCurve = option("LDCurve")
    Capkvar = option("Capkvar")
    GenkW = option("GenkW")
    GenPF = option("GenPF")
    AddType = option("AddType", numbered("generator capacitor", (1, 2)))
    Random = option("Random", numbered("none gaussian uniform lognormal", range(4)))
    TotalTime = switch("TotalTime", 0.0)

    SolveNoControl = command("_SolveNoControl")
    SolveDirect = command("_SolveDirect")
    SolvePFlow = command("_SolvePFlow")
    SampleControlDevices = command("_SampleControls")
    DoControlActions = command("_DoControlActions")
    Cleanup = command("Cleanup")

    def LoadMult(self, value: float = GET) -> Any:
        """Unlike Set LoadMult, it leaves the loads' admittances in Y as they are."""
        self._context.interpreter.require_circuit()
        options = self._context.model.options
        if value is GET:
            return options.loadmult
        if options.loadmodel == "admittance" or options.mode == "direct":
            return self._context.command("Set", LoadMult=repr(given_number(value)))
        with self._context._acting() as interpreter:
            interpreter.model.touch(options)
            return assign(options, [("LoadMult", "=", repr(given_number(value)))], interpreter)

    def InitSnap(self) -> None:
        """The count of iterations stands until the next load flow."""
        iterations = self.Iterations()
        self._context.command("_InitSnap")
        self._context.kept["iterations"] = iterations

    def Iterations(self) -> int:
        return self._context.simulation.iterations or self._context.kept.get("iterations", 0)

    TotalIterations = Iterations

    def MostIterationsDone(self) -> int:
        return self._context.simulation.most_iterations

    def Solve(self) -> None:
        start, switches = time.perf_counter(), self._context.switches
        self._context.command("Solve")
        switches["ProcessTime"] = 1e6 * (time.perf_counter() - start)
        switches["TotalTime"] = switches.get("TotalTime", 0.0) + switches["ProcessTime"]

    def ProcessTime(self) -> float:
        """Microseconds that the last call of Solve took."""
        return float(self._context.switches.get("ProcessTime", 0.0))

    def TimeTimeStep(self) -> float:
        """The same for each of its time steps, on average."""
        options = self._context.model.options
        is_series = options.mode in TIME_SERIES_MODES and options.number
        return float(self.ProcessTime() / options.number) if is_series else 0.0

    def SolveSnap(self) -> None:
        with self._context.solving() as simulation, watching_islands(simulation):
            solve_present(simulation)
            if not simulation.controls_settled:
                raise why_controls_did_not_settle(simulation)

    def SolvePlusControl(self) -> None:
        self._context.command("_SolveNoControl")
        self.CheckControls()

    def SampleDoControlActions(self) -> None:
        if self._context.model.options.controlmode == "off":
            self._context.simulation.controls_settled = True
        else:
            self._context.command("_SampleControls")
            self._context.command("_DoControlActions")

    def CheckControls(self) -> None:
        simulation = self._context.simulation
        if simulation.context.iteration >= self._context.model.options.maxcontroliter:
            return
        if simulation.converged:
            self.SampleDoControlActions()
            self.CheckFaultStatus()
        else:
            simulation.controls_settled = True

    def FinishTimeStep(self) -> None:
        """Unlike the command, it samples no meters."""
        with self._context.solving() as simulation:
            sample_monitors(simulation)
        self._context.command("Cleanup")
        self._context.command("Next", "Time")

    def CheckFaultStatus(self) -> None:
        with self._context.solving() as simulation:
            for controller in simulation.controllers:
                if isinstance(controller, TimedFaults):
                    controller.after_actions(self._context.frame)

    def BuildYMatrix(self, BuildOption: int, AllocateVI: int) -> None:
        self._context.command("BuildY")

    def SystemYChanged(self) -> bool:
        return is_y_changed(self._context.model)

    def Converged(self, value: bool = GET) -> Any:
        self._context.interpreter.require_circuit()
        simulation = self._context.simulation
        if value is GET:
            # The voltages of CalcVoltageBases count, though they are those of no load flow.
            has_bases_only = simulation.frame is not None and simulation.solved_revision < 0
            return simulation.converged or (
                has_bases_only
                and not simulation.iterations
                and self._context.kept.get("overruled") is not simulation.frame
            )
        if simulation.frame:
            self._context.kept["overruled"] = simulation.frame
            simulation.frame.converged = np.full(len(simulation.frame), bool(value))
        return None

    def ControlActionsDone(self, value: bool = GET) -> Any:
        if value is GET:
            return self._context.simulation.controls_settled
        self._context.simulation.controls_settled = bool(value)
        return None

    def ControlIterations(self, value: int = GET) -> Any:
        if value is GET:
            return self._context.simulation.context.iteration
        self._context.simulation.context.iteration = int(given_number(value))
        return None

    def ModeID(self) -> str:
        self._context.interpreter.require_circuit()
        return str(_MODE_NAMES.split()[self.Mode()])

    def DblHour(self, hours: float = GET) -> Any:
        if hours is GET:
            return self._context.model.options.hours
        hour, share = divmod(given_number(hours), 1.0)
        return self._context.command("Set", Hour=repr(hour), Sec=repr(3600.0 * share))

    def IntervalHrs(self, hours: float = GET) -> Any:
        """The time over which meters and storage integrate. A time series resets it."""
        if hours is GET:
            return self._context.model.options.interval_hours
        self._context.model.options.interval_hours = given_number(hours)
        return None

    def StepSize(self, seconds: float = GET) -> Any:
        if seconds is GET:
            return self._context.model.options.stepsize
        self._step(given_number(seconds))
        return self.IntervalHrs(given_number(seconds) / 3600.0)

    def StepSizeHr(self, Value: float) -> None:
        self._step(3600.0 * given_number(Value))

    def StepSizeMin(self, Value: float) -> None:
        self._step(60.0 * given_number(Value))

    def EventLog(self) -> list[str]:
        return event_lines(self._context.interpreter)

    def IncMatrix(self) -> list[int]:
        incidence = self._context.interpreter.incidence
        return _flattened(incidence.entries if incidence else None)

    def Laplacian(self) -> list[int]:
        return _flattened(self._context.interpreter.laplacian)

    def IncMatrixRows(self) -> list[str]:
        incidence = self._context.interpreter.incidence
        return list(incidence.branches if incidence else ())

    def IncMatrixCols(self) -> list[str]:
        incidence = self._context.interpreter.incidence
        return list(incidence.buses if incidence else self._context.numbering.buses)

    def BusLevels(self) -> list[int]:
        incidence = self._context.interpreter.incidence
        return list(incidence.levels if incidence else ())

    def _step(self, seconds: float) -> None:
        """Unlike Set StepSize, it leaves IntervalHrs alone."""
        hours = self.IntervalHrs()
        self._context.command("Set", StepSize=repr(seconds))
        self.IntervalHrs(hours)
