"""Voltage-controlled current sources: a current in phase with the voltage."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.electronics.vccs import VCCS, Memory
from dssflow.solver.injections.bank import Bank, Demand, Solved
from dssflow.solver.injections.sequence import as_sensed, balanced_phases
from dssflow.solver.ybus.numbering import GROUND

from .vccs_filter import Filters, Memories


class VCCSBank(Bank[VCCS]):
    """A demand is the amperes of each leg at full output. In dynamics the filter scales them."""

    kind = VCCS
    has_dynamics = True
    columns = ("phases", "base_volts", "base_amps", "rmsmode", "is_on")
    _has_moved = False

    def legs(self, element: VCCS) -> Sequence[tuple[int, int]]:
        return [(phase, GROUND) for phase in range(element.phases)]

    def describe(self, unit: VCCS) -> tuple[float, ...]:
        if self.model.options.is_dynamic and unit.memory is None:
            raise unit.invalid(
                "it came in after dynamics began, so it has no state to go on from",
                hint="solve a snapshot with it, and set the mode again",
            )
        if unit.opened and unit.is_on:
            unit.warn_at_definition("an open phase injects nothing; in OpenDSS it goes on")
        return ()

    def derive(self, rows: Sequence[int]) -> None:
        self.store()
        self._filters = Filters(self.elements)
        self._state = self._filters.recall([unit.memory or Memory() for unit in self.elements])
        # In RMS mode, three phases follow the positive sequence.
        is_balanced = (self.column("phases") == 3) & (self.column("rmsmode") > 0.0)
        is_balanced &= self.model.options.is_dynamic
        self._balanced = balanced_phases(is_balanced, self.owner, self.first_leg)
        self._checked_step = math.nan

    def demand(self, hours: Reals) -> Demand:
        amps = self.per_leg("base_amps") * self.per_leg("is_on") + 0j
        return Demand(np.tile(amps, (len(hours), 1)))

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        amps = -demand.value * np.exp(1j * np.angle(as_sensed(volts, self._balanced)))
        if self.model.options.is_dynamic:
            amps *= self._filters.amps(self._state)[self.owner]
        return np.asarray(amps)

    def _first_volts(self, frame: Solved) -> Phasors:
        """In per unit."""
        volts = as_sensed(self.across(frame.voltages[-1:]), self._balanced)
        return np.asarray(volts[0, self.first_leg[:-1]] / self.column("base_volts"))

    def start_dynamics(self, frame: Solved) -> None:
        omega = 2.0 * math.pi * self.model.options.frequency
        self._state = self._filters.start(self._first_volts(frame), self.column("is_on"), omega)
        self._has_moved = True

    def integrate(self, frame: Solved, *, is_corrector: bool) -> None:
        options, is_on = self.model.options, self.column("is_on") > 0.0
        if options.stepsize != self._checked_step:
            self._check(options.stepsize)
        timing = 2.0 * math.pi * options.frequency, options.sec, options.stepsize
        state = self._filters.advance(self._state, self._first_volts(frame), *timing, is_corrector)
        if not is_on.all():
            rest = Memories._make(map(np.zeros_like, state))
            state = state.where(is_on, rest._replace(last_volts=self._state.last_volts))
        self._state, self._has_moved = state, True

    def _check(self, step: float) -> None:
        for unit, samples in zip(self.elements, self._filters.samples(step), strict=True):
            unit.require_curves()
            if not math.isclose(samples, step * unit.fsample, rel_tol=1e-4):
                unit.warn_at_definition(
                    f"as in OpenDSS, its filter takes {samples} samples in a step that spans "
                    f"{step * unit.fsample:.4g}; make StepSize a multiple of 1 / FSample"
                )
        self._checked_step = step

    @property
    def source_ends(self) -> Indices:
        """It goes on feeding an island."""
        return np.asarray(self.ends[self.per_leg("is_on") > 0.0])

    @property
    def is_scheduled(self) -> bool:
        return True

    def variables(self, frame: Solved, rows: Sequence[int] | None = None) -> Reals:
        """[step, unit, variable]"""
        values = self._state.variables[None, slice(None) if rows is None else list(rows)]
        return values.repeat(len(frame), axis=0)

    def store(self) -> None:
        if self._has_moved:
            self._has_moved = False
            rows = zip(*(each.tolist() for each in self._state), strict=True)
            for unit, (variables, volts, *histories) in zip(self.elements, rows, strict=False):
                unit.memory = Memory(tuple(variables), volts, *map(tuple, histories))
