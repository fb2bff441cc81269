"""Solve time steps side by side while no control acts, to the answers that they have one by one.

A step starts from the solution of the step before. That shows in its answer if the tolerance is
loose, or if a current jumps at some voltage, near which there can be two solutions. So in those
cases each step is solved again from its forerunner's answer, until the two no longer differ, and
only the steps up to there are kept.
"""

from __future__ import annotations

import sys

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.meters.channels import Quantity
from dssflow.model.meters.monitor import Monitor
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.kernel import Kernel, default_threads, several
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import FORGETS_START, Outcome, Stopping
from dssflow.solver.simulation import Simulation

_WINDOW_BYTES = 8 << 20
_SHORTEST, _LONGEST = 8, 1024
# Steps in a row with no control action before a window is tried. It grows while windows fail.
_LEAST_PATIENCE, _MOST_PATIENCE = 4, 256
_MOST_PASSES = 8
# A start this close to the right one, in per unit, is as good.
_SAME_START = 1e-7


class Windows:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, options, network = (
            simulation,
            simulation.model.options,
            simulation.network,
        )
        controllers = [each for each in simulation.controllers if not each.is_dormant]
        self._is_controlled = options.controlmode != "off" and bool(controllers)
        is_zbus = options.loadmodel == "powerflow" and options.algorithm != "ncim"
        self._is_possible = is_zbus and not any(each.follows_steps for each in controllers)
        fitting = _WINDOW_BYTES // (16 * network.numbering.size) // _SHORTEST * _SHORTEST
        self._longest = self._next = min(max(fitting, _SHORTEST), _LONGEST)
        self._idle_steps, self._patience = 0, _LEAST_PATIENCE if self._is_controlled else 1
        banks = network.banks.values()
        is_bound = any(bank.is_sequential for bank in banks)
        self.is_free_running = self._is_possible and not (self._is_controlled or is_bound)
        monitors = simulation.model.enabled(Monitor)
        # Whether one pass does, which alone is quicker than compiled steps.
        self.forgets_start = not (
            options.tolerance > FORGETS_START
            or any(bank.has_jumps for bank in banks)
            or any(each.mode & 15 == Quantity.SOLUTION for each in monitors)  # counts iterations
        )

    @property
    def beat_stepping(self) -> bool:
        return self.is_free_running and self.forgets_start

    @property
    def wait(self) -> int:
        """The most steps to take in compiled code before a window is tried again."""
        return max(self._patience - self._idle_steps, 1) if self.beat_stepping else sys.maxsize

    def note(self, frame: Frame) -> None:
        """Count steps that were solved one by one."""
        is_idle = frame.converged.all() and not self._simulation.acted
        self._idle_steps = self._idle_steps + len(frame) if is_idle else 0

    def solve(self, most: int, *, fast: bool) -> Frame | None:
        """From the time on the clock, the steps before the first that needs attention, if any."""
        if self._idle_steps < self._patience or most < 3 or not self._can_look_ahead():
            return None
        steps = max(2 * self._idle_steps, _SHORTEST) if self._is_controlled else self._next
        steps = min(steps, self._longest, most)
        frame = self._window(steps, fast)
        kept = len(frame) if frame else 0
        self._idle_steps = self._idle_steps + kept if kept == steps else -1
        self._next = max(2 * kept, _SHORTEST)
        self._patience = _LEAST_PATIENCE if kept else min(2 * self._patience, _MOST_PATIENCE)
        return frame

    def _can_look_ahead(self) -> bool:
        simulation = self._simulation
        options, network = simulation.model.options, simulation.network
        if options.controlmode != "off" and (
            simulation.context.queue.actions or options.maxcontroliter < 2
        ):
            return False
        banks = network.banks.values()
        is_bound = any(
            bank.is_sequential or bank.needs_start or bank.stamp_is_stale for bank in banks
        )
        is_ready = simulation.frame is not None and simulation.frame.can_start(network.numbering)
        return (
            self._is_possible
            and is_ready
            and bool(banks)
            and not (is_bound or network.is_restamp_due)
        )

    def _window(self, steps: int, fast: bool) -> Frame | None:
        simulation = self._simulation
        options, network = simulation.model.options, simulation.network
        clocks = options.coming(steps)
        hours = hours_of(clocks)
        demands = network.demands(hours)
        kernel, stopping = simulation.kernels.of(network, fast=fast), simulation.stopping()
        assert simulation.frame
        last = simulation.frame.voltages[-1:]
        first_pass = stopping._replace(everywhere=False)
        outcome = kernel.iterate(last, demands, first_pass, threads=default_threads())
        kept = steps
        if not (self.forgets_start and outcome.converged.all()):
            outcome, kept = _chained(network, kernel, last, outcome, demands, stopping)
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
        for controller in simulation.controllers if options.controlmode != "off" else ():
            needs_attention |= controller.may_act(frame)
        kept = min(kept, int(needs_attention.argmax()) if needs_attention.any() else steps)
        if not kept:
            return None
        frame = frame if kept == steps else frame.rows(slice(kept))
        options.hour, options.sec = clocks[kept - 1]
        taken = int(frame.iterations[-1]) if frame.iterations is not None else 0
        simulation.accept(frame, [taken, taken, 1])
        return frame


def _chained(
    network: Network,
    kernel: Kernel,
    last: Phasors,
    outcome: Outcome,
    demands: Demands,
    stopping: Stopping,
) -> tuple[Outcome, int]:
    """Solve again from each step's forerunner. Also how many steps began where they should."""
    ports = np.unique(network.leg_ends)
    margins = _SAME_START * np.maximum(np.abs(last[0, ports]), 1.0)
    is_loose = stopping.tolerance > FORGETS_START
    for everywhere in (False, True) if is_loose else (False,):
        start = np.concatenate([last, outcome.voltages[:-1]])
        outcome = kernel.iterate(
            start, demands, stopping._replace(everywhere=everywhere), threads=default_threads()
        )
    began = start[:, ports]

    def misled() -> Indices:
        gaps = np.abs(began[1:] - outcome.voltages[:-1, ports])
        return 1 + np.flatnonzero(~(gaps <= margins).all(axis=1))

    for _ in range(_MOST_PASSES):
        if not len(rows := several(misled())):
            break
        start, own = (
            outcome.voltages[rows - 1],
            {bank: each.rows(rows) for bank, each in demands.items()},
        )
        again = kernel.iterate(start, own, stopping._replace(everywhere=is_loose))
        began[rows], outcome.voltages[rows] = start[:, ports], again.voltages
        assert outcome.taken is not None and again.taken is not None
        outcome.converged[rows], outcome.taken[rows] = again.converged, again.taken
    return outcome, int(misled().min(initial=len(began)))


def hours_of(clocks: list[tuple[int, float]]) -> Reals:
    return np.array([hour + sec / 3600.0 for hour, sec in clocks])
