"""Time series from Python: voltages by step, monitors, meters and the event log."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.dssparse.assignment import assign
from dssflow.dssparse.commands.options import set_options
from dssflow.dssparse.inputs.files import StrPath
from dssflow.dssparse.interpreter import Interpreter
from dssflow.grid import Grid, NodeVoltages
from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals, read_only
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError, suggest
from dssflow.model.core.names import fold
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.model.meters.registers import DEVICE_REGISTERS
from dssflow.model.meters.samples import require_room
from dssflow.model.power.equation_user import variable_names
from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.session import Session
from dssflow.solution import Solution
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.controls.context import Event
from dssflow.solver.flow.frame import Frame
from dssflow.solver.recorders.devices import device_registers
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.dynamics import follow_mode
from dssflow.solver.studies.metering import bus_distances, zones
from dssflow.solver.studies.solve import solve

if TYPE_CHECKING:
    import pandas

_STEPPING_MODES = (*TIME_SERIES_MODES, "dynamic")


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries(NodeVoltages):
    """The steps of one run. Every array is read-only and has the step as its first axis."""

    hours: Reals
    nodes: list[str]
    #: Complex volts to ground, [step, node].
    voltages: Phasors
    #: Line-to-neutral volts that count as 1 pu at each node; 0 where its bus has no base.
    base_volts: Reals
    #: Whether the load flow converged and the controls settled.
    converged: Flags
    #: The position of each regulator control's tap, in steps from the middle.
    taps: dict[str, Indices]
    #: How many steps of each capacitor are in service.
    capacitors: dict[str, Indices]
    #: In dynamics, the state variables of each machine and inverter: `states["generator.g1"]`.
    states: dict[str, Readings] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.hours)

    def __repr__(self) -> str:
        steps, nodes = self.voltages.shape
        return f"<TimeSeries of {steps} steps and {nodes} nodes, {self.converged.sum()} converged>"

    def _row_labels(self) -> tuple[str, Reals]:
        return "hour", self.hours

    @property
    def seconds(self) -> Reals:
        """The same times as `hours`."""
        return read_only(3600.0 * self.hours)


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """What a monitor has recorded, or a device's states. `readings["V1"]` is one channel."""

    hours: Reals
    channels: tuple[str, ...]
    #: [sample, channel]
    values: Reals
    #: In a harmonic mode the hertz of each sample, whose hour is then 0.
    frequencies: Reals | None = None

    def __len__(self) -> int:
        return len(self.hours)

    def __repr__(self) -> str:
        return f"<Readings of {len(self)} samples: {', '.join(self.channels)}>"

    def __getitem__(self, channel: str) -> Reals:
        names, wanted = [name.lower() for name in self.channels], str(channel).lower()
        if wanted not in names:
            hint = suggest(wanted, self.channels)
            raise UnknownNameError(f"there is no channel '{channel}'", hint=hint)
        return self.values[:, names.index(wanted)]

    def _grid(self) -> Grid:
        if self.frequencies is None:
            return Grid("hour", self.hours, self.channels, self.values)
        return Grid("hz", self.frequencies, self.channels, self.values)

    def to_pandas(self) -> pandas.DataFrame:
        """A column for each channel, by hour or, in a harmonic mode, by frequency."""
        return self._grid().to_pandas()

    def to_csv(self, path: StrPath | None = None) -> str:
        """The same as text, which is also written to `path` if given."""
        return self._grid().to_csv(path)


class _Collector:
    """Copies the chosen voltages and the settings of the controls out of each frame."""

    def __init__(self, simulation: Simulation, nodes: Sequence[str] | str | None) -> None:
        model, numbering = simulation.model, simulation.network.numbering
        self._simulation, self._numbering, self._done = simulation, numbering, 0
        self._columns: Indices | slice = slice(-1)
        self._nodes = list(numbering.names)
        if nodes is not None:
            chosen = [
                place
                for name in map(str, [nodes] if isinstance(nodes, str) else nodes)
                for place in ([numbering.node(name)] if "." in name else numbering.bus_nodes(name))
            ]
            if min(chosen, default=0) < 0:
                raise UnknownNameError("node 0 is ground, and has no voltage to record")
            self._columns = np.array(chosen, np.intp)
            self._nodes = [numbering.names[place] for place in chosen]
        self._base_volts = np.append(simulation.base_volts, 0.0)[self._columns]
        self._regulators = list(model.named(RegControl).values())
        self._capacitors = list(model.named(Capacitor).values())
        steps, settings = model.options.number, len(self._regulators) + len(self._capacitors)
        hint = "choose fewer nodes with nodes=, or take fewer steps at a time"
        banks = simulation.network.banks.values() if model.options.mode == "dynamic" else ()
        names = {
            each: variable_names(each)
            for bank in banks
            if bank.has_dynamics
            for each in bank.elements
        }
        width = 2 * len(self._nodes) + settings + 1 + sum(map(len, names.values()))
        require_room(steps, width, f"{len(self._nodes):,} nodes", hint)
        self._hours, self._converged = np.empty(steps), np.empty(steps, bool)
        self._voltages = np.empty((steps, len(self._nodes)), complex)
        self._settings = np.empty((steps, settings), np.intp)
        self._states = {each: np.empty((steps, len(own))) for each, own in names.items()}
        self._present: list[int] = []
        self._revision = -1

    def keep(self, frame: Frame) -> None:
        simulation, steps = self._simulation, slice(self._done, self._done + len(frame))
        if frame.numbering is self._numbering:
            self._voltages[steps] = frame.voltages[:, self._columns]
        else:
            self._voltages[steps] = self._by_name(frame)
        if self._revision != simulation.model.revision:
            self._revision = simulation.model.revision
            self._present = [control.get_tapnum() for control in self._regulators]
            self._present += [int(np.count_nonzero(each.states)) for each in self._capacitors]
        self._hours[steps], self._settings[steps] = frame.hours, self._present
        for column, control in enumerate(self._regulators if frame.taps else ()):
            if control.unit in frame.taps:
                taps = frame.taps[control.unit][:, control.tapwinding - 1]
                self._settings[steps, column] = np.rint(control.steps_to(taps))
        for device, values in self._states.items():
            bank: Any = frame.network.banks[type(device)]
            values[steps] = bank.variables(frame, [bank.index[device]])[:, 0]
        self._converged[steps] = frame.converged
        self._converged[steps.stop - 1] &= simulation.controls_settled
        self._done = steps.stop

    def _by_name(self, frame: Frame) -> Phasors:
        """After a control has rewired the circuit. A node that is gone reads zero."""
        places = {name: place for place, name in enumerate(frame.numbering.names)}
        return frame.voltages[:, [places.get(name, -1) for name in self._nodes]]

    def series(self) -> TimeSeries:
        done = slice(self._done)
        settings = iter(read_only(self._settings[done]).T)
        hours = read_only(self._hours[done])
        return TimeSeries(
            hours,
            self._nodes,
            read_only(self._voltages[done]),
            read_only(self._base_volts),
            read_only(self._converged[done]),
            {control.name: next(settings) for control in self._regulators},
            {capacitor.name: next(settings) for capacitor in self._capacitors},
            {
                device.full_name.lower(): Readings(
                    hours, variable_names(device), read_only(kept[done])
                )
                for device, kept in self._states.items()
            },
        )


class SeriesMethods(Session):
    #: The steps that the last `solve_series` finished, even if Ctrl-C or an error ended it.
    last_series: TimeSeries | None = None

    def solve_series(
        self,
        mode: str | None = None,
        *,
        steps: int | None = None,
        stepsize: float | str | None = None,
        nodes: Sequence[str] | str | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> TimeSeries:
        """Solve consecutive time steps, and keep the voltages of some nodes or buses, or of all.

        A `mode` starts at hour 0 with empty monitors and meters; without one the run goes on from
        the clock. `stepsize` is in seconds, or text such as "15m". A step that fails is flagged
        in `converged` and warned of. `tolerance` and `max_iterations` hold for this call only.
        The mode "dynamic" goes on from the last load flow, and also keeps `states`.
        """
        with self._acting() as interpreter:
            limits = {"number": steps, **self._stopping(tolerance, max_iterations)}
            with self._choosing(mode, stepsize), self._options(**limits):
                collector = _Collector(interpreter.simulation, nodes)
            with self._options(**limits):
                try:
                    solve(interpreter.simulation, collector.keep)
                finally:
                    self.last_series = series = collector.series()
            return series

    def steps(
        self,
        mode: str | None = None,
        *,
        steps: int | None = None,
        stepsize: float | str | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> Iterator[Solution]:
        """Solve one time step each time the loop asks, so that its body can edit the circuit.

        The arguments are those of `solve_series`. Check each solution's `converged`.
        """
        limits = {"number": steps, **self._stopping(tolerance, max_iterations)}
        with self._acting() as interpreter, self._choosing(mode, stepsize), self._options(**limits):
            count = interpreter.model.options.number
            if interpreter.model.options.mode == "peakday":
                raise ScriptError("each solve in peakday mode starts at hour 0", hint="use daily")
        return (self._step(tolerance, max_iterations) for _ in range(count))

    def _step(self, tolerance: float | None, max_iterations: int | None) -> Solution:
        with self._acting() as interpreter:
            _require_time_steps(interpreter)
            with self._options(number=1, **self._stopping(tolerance, max_iterations)):
                solve(interpreter.simulation)
            return Solution(interpreter.simulation)

    @contextmanager
    def _choosing(self, mode: str | None, stepsize: float | str | None) -> Iterator[None]:
        """Set the mode, but empty the monitors only once the block has found no fault."""
        interpreter, given = self._interpreter, {"mode": mode, "stepsize": stepsize}
        items = [(name, "=", str(value)) for name, value in given.items() if value is not None]
        interpreter.model.touch(interpreter.model.options)
        assign(interpreter.model.options, items, interpreter)
        _require_time_steps(interpreter)
        follow_mode(interpreter.simulation)
        yield
        set_options(interpreter, items)

    def _stopping(self, tolerance: float | None, most: int | None) -> dict[str, object]:
        # OpenDSS's limit of 15 suits its own tolerance, and stops a tighter solve too early.
        is_unset = "maxiterations" not in vars(self._interpreter.model.options)
        if most is None and tolerance is not None and is_unset:
            most = 200
        return {"tolerance": tolerance, "maxiterations": most}

    @property
    def hour(self) -> float:
        """The clock, in hours."""
        return self._interpreter.model.options.hours

    @property
    def events(self) -> list[Event]:
        """The event log: what each control with `eventlog=yes` did, and when."""
        return list(self._interpreter.simulation.context.events)

    def readings(self, monitor: str) -> Readings:
        """What a monitor has recorded so far."""
        found = self._interpreter.model.find(Monitor, fold(monitor).removeprefix("monitor."))
        if found.fundamental:
            hours = read_only(np.zeros(len(found.hours)))
            return Readings(hours, found.header, found.readings(), found.hours)
        return Readings(found.hours, found.header, found.readings())

    def registers(self, meter: str) -> dict[str, float]:
        """The registers of an energy meter, or of "Generator.name", a PVSystem or a Storage."""
        with self._acting() as interpreter:
            model, simulation = interpreter.model, interpreter.simulation
            is_bare = "." not in meter or fold(meter) in model.named(EnergyMeter)
            element = model.find(EnergyMeter, meter) if is_bare else model.element(meter)
            if isinstance(element, EnergyMeter):
                names = zones(simulation).get(element, Zone()).register_names
                values = element.registers.values
            elif element.kind in ("Generator", "PVSystem", "Storage"):
                names, (values,) = DEVICE_REGISTERS, device_registers(simulation.records, [element])
            else:
                raise DSSError(f"{element.full_name} has no registers")
        # A peak stands at -1e50 until the first sample.
        pairs = zip(names, np.where(values > -1e49, values, np.nan).tolist(), strict=True)
        return {name: value for name, value in pairs if not name.startswith("Aux")}

    def distances(self) -> dict[str, float]:
        """Kilometres along the lines from each bus to its meter; 0 outside every zone."""
        with self._acting() as interpreter:
            buses = interpreter.simulation.network.numbering.buses
            return dict(zip(buses, bus_distances(interpreter.simulation).tolist(), strict=True))


def _require_time_steps(interpreter: Interpreter) -> None:
    interpreter.require_circuit()
    if interpreter.model.options.mode not in _STEPPING_MODES:
        raise ScriptError(
            f"the mode {interpreter.model.options.mode} has no time steps",
            hint=f"give one of {', '.join(_STEPPING_MODES)}",
        )
