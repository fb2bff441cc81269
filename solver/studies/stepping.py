"""Solve consecutive time steps: many at once while no control acts, and else one by one."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.options import Options
from dssflow.solver.controls.controller import Lookahead
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.injections.bank import Bank, Demand
from dssflow.solver.simulation import Simulation

_WINDOW_BYTES = 8 << 20
_SHORTEST_WINDOW, _LONGEST_WINDOW = 8, 1024
# Steps in a row with no control action before a window is tried. It grows while windows fail.
_LEAST_PATIENCE, _MOST_PATIENCE = 4, 256
_TIMETABLE_BYTES, _LONGEST_TIMETABLE = 2 << 20, 128
# Above this tolerance a solution still shows where its iteration began.
_FORGETS_START = 1e-7
_PASSES = 3
# What one step costs scipy when controls act, counted in nodes.
_CONTROL_OVERHEAD = 1000


def solved_steps(simulation: Simulation, count: int) -> Generator[Frame, None, None]:
    """Yield frames that together hold the next `count` steps.

    While a frame is out, the clock, the taps and all other state are those of its last step.
    """
    if not count:
        return
    options, network = simulation.model.options, simulation.network
    is_controlled = options.controlmode != "off" and bool(simulation.controllers)
    is_flow = options.loadmodel == "powerflow"
    fast = is_flow and simulation.kernels.pays(network, count, is_controlled * _CONTROL_OVERHEAD)
    longest = _WINDOW_BYTES // (16 * network.numbering.size) // _SHORTEST_WINDOW * _SHORTEST_WINDOW
    longest = min(max(longest, _SHORTEST_WINDOW), _LONGEST_WINDOW)
    timetable = Timetable(options)
    left, idle_steps, patience = count, 0, _LEAST_PATIENCE if is_controlled else 1
    while left:
        frame = None
        # The last step goes alone, and so leaves all that a snapshot leaves.
        if idle_steps >= patience and left > 3 and is_flow and _can_look_ahead(simulation):
            steps = max(2 * idle_steps, _SHORTEST_WINDOW) if is_controlled else longest
            steps = min(steps, longest, left - 1)
            frame = _idle_window(simulation, steps, fast)
            kept = len(frame) if frame else 0
            idle_steps = idle_steps + kept if kept == steps else -1
            patience = _LEAST_PATIENCE if kept else min(2 * patience, _MOST_PATIENCE)
        if frame is None and is_controlled and left > _SHORTEST_WINDOW and is_flow:
            frame = _acting_window(simulation, left - 1, fast)
        if frame is None:
            # Time mode solves at the present time and then moves on; the others move on first.
            if options.mode != "time":
                options.advance()
            looked_up = timetable.now(simulation.network, left) if count > 1 else None
            frame = simulation.solve_snapshot(looked_up, fast=fast)
            idle_steps = idle_steps + 1 if frame.converged[0] and not simulation.acted else 0
        left -= len(frame)
        yield frame
        simulation.end_step(frame)
        if options.mode == "time":
            options.advance()


def _can_look_ahead(simulation: Simulation) -> bool:
    options, network = simulation.model.options, simulation.network
    if options.controlmode != "off" and (
        simulation.context.queue.actions or options.maxcontroliter < 2
    ):
        return False
    banks = network.banks.values()
    is_bound = any(bank.is_sequential or bank.needs_start or bank.stamp_is_stale for bank in banks)
    is_ready = simulation.frame is not None and simulation.frame.can_start(network.numbering)
    return is_ready and bool(banks) and not (is_bound or network.is_restamp_due)


def _acting_window(simulation: Simulation, most: int, fast: bool) -> Frame | None:
    """Let a control that acts at every step solve some steps together, if it knows how."""
    options = simulation.model.options
    for controller in simulation.controllers:
        if (steps := min(controller.steps_ahead(), most)) and _can_look_ahead(simulation):
            clocks = _coming(options, steps)
            kernel = simulation.kernels.of(simulation.network, fast=fast)
            assert simulation.frame
            others = [each for each in simulation.controllers if each is not controller]
            start, stopping = simulation.frame.voltages[-1], simulation.stopping()
            ahead = Lookahead(_hours(clocks), start, kernel, stopping, others)
            if frame := controller.solve_ahead(ahead):
                options.hour, options.sec = clocks[len(frame) - 1]
                simulation.accept(frame)
            return frame
    return None


def _idle_window(simulation: Simulation, steps: int, fast: bool) -> Frame | None:
    """Solve some steps together, and keep those before the first that needs attention."""
    options, network = simulation.model.options, simulation.network
    clocks = _coming(options, steps)
    hours = _hours(clocks)
    demands = network.demands(hours)
    kernel, stopping = simulation.kernels.of(network, fast=fast), simulation.stopping()
    is_loose = stopping.tolerance > _FORGETS_START
    assert simulation.frame
    start = last = simulation.frame.voltages[-1:]
    # OpenDSS starts each step from the one before, and a loose tolerance stops it short. Starting
    # each step from the previous pass's answer for the step before closes in on those same figures.
    for remaining in reversed(range(_PASSES)):
        everywhere = is_loose and not remaining
        outcome = kernel.iterate(start, demands, stopping._replace(everywhere=everywhere))
        if not remaining or (not is_loose and outcome.converged.all()):
            break
        start = np.concatenate([last, outcome.voltages[:-1]])
    frame = Frame(
        network,
        outcome.voltages,
        hours,
        demands,
        outcome.converged,
        iterations=outcome.taken,
        product=kernel.product,
    )
    needs_attention = ~frame.converged
    if options.controlmode != "off":
        for controller in simulation.controllers:
            needs_attention |= controller.may_act(frame)
    kept = int(needs_attention.argmax()) if needs_attention.any() else steps
    if not kept:
        return None
    frame = frame if kept == steps else frame.rows(slice(kept))
    options.hour, options.sec = clocks[kept - 1]
    simulation.accept(frame)
    return frame


def _coming(options: Options, steps: int) -> list[tuple[int, float]]:
    """The clock at each of the steps that are solved next."""
    return _clocks(options, steps) if options.mode == "time" else _clocks(options, steps + 1)[1:]


def _clocks(options: Options, count: int) -> list[tuple[int, float]]:
    """Hour and seconds, now and at the following steps, rounded just as the clock will be."""
    hour, sec, stepsize = options.hour, options.sec, options.stepsize
    clocks = []
    for _ in range(count):
        clocks.append((hour, sec))
        carried, sec = divmod(sec + stepsize, 3600.0)
        hour += int(carried)
    return clocks


def _hours(clocks: list[tuple[int, float]]) -> Reals:
    return np.array([hour + sec / 3600.0 for hour, sec in clocks])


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
        fitting = _TIMETABLE_BYTES // (16 * network.leg_incidence.shape[1] + 1)
        hours = _hours(_clocks(self._options, max(min(left, fitting, _LONGEST_TIMETABLE), 1)))
        self._network = network
        self._rows = {hour: row for row, hour in enumerate(hours.tolist())}
        self._demands = {
            bank: (bank.revision, bank.demand(hours))
            for bank in network.banks.values()
            if bank.is_scheduled
        }
