"""Solve consecutive time steps: in compiled code, many side by side, or else one by one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dssflow.model.core.options import Options
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.injections.bank import Bank, Demand
from dssflow.solver.machine_code import FLOW_OVERHEAD, is_worth_it
from dssflow.solver.simulation import Simulation

from .windows import Windows, hours_of

_TIMETABLE_BYTES, _LONGEST_TIMETABLE = 2 << 20, 128
# Under a lower MaxIterations, mixing might converge where the plain iteration is cut off.
_AMPLE_ITERATIONS = 50


class Steps:
    """The next `count` steps. Each frame is shown to `record` before its last step is ended."""

    def __init__(self, simulation: Simulation, count: int, record: Callable[[Frame], None]) -> None:
        self.left = count
        self._simulation, self._record, self._options = simulation, record, simulation.model.options
        self._windows = self._timetable = None
        self._may_mix = False
        if count > 1:
            network = simulation.network
            self._windows, self._timetable = Windows(simulation), Timetable(self._options)
            self._may_mix = (
                self._windows.forgets_start and self._options.maxiterations >= _AMPLE_ITERATIONS
            )
            overhead = 0 if self._windows.is_free_running else FLOW_OVERHEAD
            self._is_fast = is_worth_it(
                simulation.model, count * (network.numbering.size + overhead)
            )

    def take_some(self) -> None:
        """Afterwards the clock, the taps and all other state are those of a finished step."""
        simulation, options, windows = self._simulation, self._options, self._windows
        # Time mode solves at the present time and then moves on; the others move on first.
        if options.mode != "time":
            options.advance()
        stepper = simulation.stepper()
        # The last step goes alone, and so leaves all that a snapshot leaves.
        if (
            windows
            and (not stepper or windows.beat_stepping)
            and (frame := windows.solve(self.left - 1, fast=self._is_fast))
        ):
            self._end(frame)
        elif stepper:
            self._run(stepper, min(self.left, windows.wait) if windows else self.left)
        else:
            looked_up = (
                self._timetable.now(simulation.network, self.left) if self._timetable else None
            )
            frame = simulation.solve_snapshot(looked_up)
            if windows:
                windows.note(frame)
            self._end(frame)
        if options.mode == "time":
            options.advance()

    def _run(self, stepper: Any, most: int) -> None:
        simulation = self._simulation
        assert simulation.frame
        mixed = self._may_mix and self.left > 1
        most = min(most, self.left - mixed)
        run = stepper.take_steps(simulation.frame.voltages[-1:], most, mixed=mixed)
        self._options.hour, self._options.sec = run.progress.hour, run.progress.sec
        if run.frame:
            simulation.accept(run.frame, run.counts)
            self.left -= len(run.frame)
            self._record(run.frame)
            if self._windows:
                self._windows.note(run.frame)
        if run.demands:
            self._end(simulation.finish_step(run, mixed=mixed))

    def _end(self, frame: Frame) -> None:
        self.left -= len(frame)
        self._record(frame)
        self._simulation.end_step(frame)


class Timetable:
    """The demands of the steps to come. Looking up a hundred takes little longer than one."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._rows: dict[float, int] = {}
        self._demands: dict[Bank[Any], tuple[int, Demand]] = {}
        self._network: Network | None = None

    def now(self, network: Network, left: int) -> Demands:
        """For the banks that follow the time alone and have not been edited since."""
        row = self._rows.get(self._options.hours)
        if row is None or network is not self._network:
            self._fill(network, left)
            row = 0
        rows = slice(row, row + 1)
        return {
            bank: demand.rows(rows)
            for bank, (revision, demand) in self._demands.items()
            if bank.revision == revision
        }

    def _fill(self, network: Network, left: int) -> None:
        fitting = _TIMETABLE_BYTES // (16 * network.leg_ends.shape[1] + 1)
        # It starts short, since windows or compiled code may soon take over.
        steps = min(left, fitting, 4 * len(self._rows), _LONGEST_TIMETABLE)
        hours = hours_of(self._options.coming(max(steps, 1)))
        self._network = network
        self._rows = {hour: row for row, hour in enumerate(hours.tolist())}
        self._demands = {
            bank: (bank.revision, bank.demand(hours))
            for bank in network.banks.values()
            if bank.is_scheduled
        }
