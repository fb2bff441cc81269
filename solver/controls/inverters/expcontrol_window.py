"""Solve many time steps of ExpControl together, although it acts in each of them.

On a small circuit a step costs numpy's overhead and little else. So a window of steps goes through
its control rounds side by side, each step from a guess at the state that the one before leaves.
Every pass mends the guesses, and the steps up to the first wrong guess are the true ones.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.solver.controls.controller import Lookahead
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.kernel import several

from .laws import clipped_recurrence, share

if TYPE_CHECKING:
    from .expcontrol import ExpFleet

_MOST_PASSES, _MOST_ROUNDS = 16, 30
# A guess is right when it is this much closer than the load flow's tolerance.
_MARGIN = 1e-3
_ROUNDING = 1e-13


class State(NamedTuple):
    """What a step takes from the one before, as [step, node] or [step, inverter]."""

    voltages: Phasors
    asked_kvar: Reals
    kvar: Reals
    reference: Reals


class Window:
    def __init__(self, fleet: ExpFleet, ahead: Lookahead) -> None:
        self.fleet, self.network, self.bank = fleet, fleet.network, fleet.bank
        self.hours, self.start, self.kernel, self.stopping, self.others = ahead
        hours = self.hours
        self.demands = self.network.demands(hours)
        self.units = self.bank.units.preview()
        self.bank.operate(self.units, hours)
        self.kva = fleet.read("base_kva")
        self.active: Flags = self.units.inverter_on[:, fleet.rows] | ~fleet.read(
            "varfollowinverter"
        )
        # An inverter that the control has yet to take over must stay off throughout.
        self.engaged = fleet.read("holds_kvar") & (
            fleet.read("kvar_requested") == fleet.memory.asked_kvar
        )
        self.units.kvar_requested = np.tile(self.units.kvar_requested, (len(hours), 1))

    def solve(self) -> Frame | None:
        """The steps that could be found. The bank and the memory are left at the last of them."""
        memory, steps = self.fleet.memory, len(self.hours)
        first = State(
            self.start,
            memory.asked_kvar,
            memory.last_step_kvar,
            memory.reference,
        )
        start = State._make(np.tile(each, (steps, 1)) for each in first)
        before, good = None, 0
        for _ in range(_MOST_PASSES):
            end, volts, is_sound = self._run(start)
            usable = _leading(is_sound)
            good = min(usable, 1 + _leading(self._agree(start, end)))
            if good == usable:
                break
            guess = self._next_guess(first, start, end, volts, before)
            before, start, solved = (start.reference, volts), guess, start
        else:
            start = solved
        if good < 2:
            return None
        memory.volts, memory.asked_kvar = volts[good - 1], end.asked_kvar[good - 1]
        memory.reference = start.reference[good - 1]
        return self._frame(good, end.voltages, start.reference)

    def _ask(self, kvar: Reals) -> None:
        requested, rows = self.units.kvar_requested, self.fleet.rows
        requested[:, rows] = np.where(self.engaged, kvar, requested[:, rows])
        self.units.run()
        self.demands[self.bank] = self.bank.demand_of(self.units, len(self.hours))

    def _run(self, start: State) -> tuple[State, Reals, Flags]:
        """Every step's rounds: what they leave, the voltages read, and whether all went well."""
        fleet, rows = self.fleet, self.fleet.rows
        voltages, asked = start.voltages.copy(), start.asked_kvar.copy()
        acted_at, target = np.zeros((2, *asked.shape))
        is_sound = ~(self.active & ~self.engaged).any(axis=1)
        due, live = self.active, np.arange(len(asked))
        for round_ in range(min(fleet.options.maxcontroliter - 1, _MOST_ROUNDS)):
            self._ask(asked)
            demands = {bank: demand.rows(live) for bank, demand in self.demands.items()}
            outcome = self.kernel.iterate(voltages[live], demands, self.stopping)
            voltages[live] = outcome.voltages
            is_sound[live] &= outcome.converged
            for controller in self.others:
                frame = Frame(
                    self.network, outcome.voltages, self.hours[live], demands, outcome.converged
                )
                is_sound[live] &= ~controller.may_act(frame)
            volts, kvar = fleet.volts(voltages), self.units.kvar_out[:, rows]
            if round_:
                due = self.active & fleet.is_astray(volts - acted_at, kvar - target)
            live = several(np.flatnonzero(due.any(axis=1) & is_sound))
            if not len(live):
                break
            wanted = fleet.wanted_kvar(volts, start.reference, self.units.kw_out[:, rows])
            np.copyto(target, fleet.slowed(wanted, start.kvar), where=due)
            np.copyto(asked, fleet.stepped(asked, target), where=due)
            np.copyto(acted_at, volts, where=due)
        is_sound[live] = False
        return State(voltages, asked, kvar, fleet.drifted(start.reference, volts)), volts, is_sound

    def _agree(self, start: State, end: State) -> Flags:
        """For each step after the first, whether it began where the one before ended."""
        volts = np.maximum(np.abs(end.voltages[0]), 1.0)
        gaps = [
            np.abs(guess[1:] - left[:-1]) / scale
            for guess, left, scale in zip(start, end, (volts, self.kva, self.kva, 1.0), strict=True)
        ]
        # An error in the reference is carried a long way, and so adds up.
        gaps[-1] = (
            np.abs(np.cumsum(start.reference[1:] - end.reference[:-1], axis=0)) * self.fleet.kept
        )
        return np.asarray(
            np.hstack(gaps).max(axis=1) <= max(_MARGIN * self.stopping.tolerance, _ROUNDING)
        )

    def _next_guess(
        self,
        first: State,
        start: State,
        end: State,
        volts: Reals,
        before: tuple[Reals, Reals] | None,
    ) -> State:
        fleet, steps = self.fleet, np.arange(len(volts))[:, None]
        # How far the voltage follows the reference, judged by the last two passes.
        follows = (
            np.clip(share(volts - before[1], start.reference - before[0]), 0.0, 1.0)
            if before
            else 0.0
        )
        moved = 1.0 - fleet.kept
        gain = np.broadcast_to(fleet.kept + moved * follows, volts.shape)
        offset = moved * (volts - follows * start.reference)
        reference = clipped_recurrence(first.reference, gain, offset, fleet.lowest, fleet.highest)
        # An inverter that is off keeps what it was last asked.
        last_on = np.maximum.accumulate(np.where(self.active, steps, 0), axis=0)
        asked = np.take_along_axis(end.asked_kvar, last_on, axis=0)
        left = State(end.voltages, asked, end.kvar, reference)
        return State(*(np.vstack([one, rest[:-1]]) for one, rest in zip(first, left, strict=True)))

    def _frame(self, steps: int, voltages: Phasors, reference: Reals) -> Frame:
        hours, units = self.hours[:steps], self.bank.units.preview()
        units.kvar_requested = self.units.kvar_requested[:steps]
        units.vreg = np.tile(units.vreg, (steps, 1))
        units.vreg[1:, self.fleet.rows] = reference[1:steps]
        self.bank.operate(units, hours)
        self.bank.foreseen = hours, units
        demands = {bank: demand.rows(slice(steps)) for bank, demand in self.demands.items()}
        return Frame(self.network, voltages[:steps], hours, demands, np.ones(steps, bool))


def _leading(flags: Flags) -> int:
    """How many are true before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())
