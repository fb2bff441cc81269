"""The generators of models 3 and 4, which hold their voltage while their kvar allows."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.units import SQRT3
from dssflow.model.power.generator import HOLDS_VOLTAGE
from dssflow.solver.injections.bank import Demand
from dssflow.solver.injections.machines.generator import GeneratorBank
from dssflow.solver.injections.machines.generator_law import FIXED_Q


class Stations:
    """A site is a pair of nodes, whose legs pool their vars. A station's sites switch together.

    Vars are delivered.
    """

    def __init__(
        self, bank: GeneratorBank, demand: Demand, is_live: Flags, can_hold: Flags, start: int
    ) -> None:
        """The flags are of the bank's legs, of which the first is leg `start` of the network."""
        law, options = bank.law, bank.model.options
        own = np.flatnonzero(is_live & ((law.model == HOLDS_VOLTAGE) | (law.model == FIXED_Q)))
        _, first, site = np.unique(bank.ends[own], axis=0, return_index=True, return_inverse=True)
        self.legs: Indices = start + own
        self.first_legs: Indices = self.legs[first]
        self._site, self._station = site.ravel(), bank.owner[own][first]
        self._gain, self._has_limits = options.ncimqgain, not options.ignoregenqlimits

        per_kvar = 1000.0 / bank.per_leg("phases")[own]
        self._least = self._summed(bank.per_leg("minkvar")[own] * per_kvar)
        self._most = self._summed(bank.per_leg("maxkvar")[own] * per_kvar)
        to_neutral = 1000.0 * bank.per_leg("kv") / np.where(bank.per_leg("phases") > 1, SQRT3, 1.0)
        rated = to_neutral * law.rated_volts / bank.per_leg("base_volts")
        self.targets: Reals = (bank.per_leg("vpu") * rated)[own][first]
        power, holds = demand.value[0, own], law.model[own] == HOLDS_VOLTAGE
        self.vars: Reals = self._summed(np.where(holds, 0.0, -power.imag))
        has_range = (self._least != 0.0) | (self._most != 0.0)
        self.is_holding: Flags = (self._summed(holds) > 0) & has_range & can_hold[own][first]
        self._may_resume = (self._least != 0.0) & (self._most != 0.0) & can_hold[own][first]
        weights = np.abs(power.real) + 1e-9
        self._share = weights / self._summed(weights)[self._site]

    def _summed(self, of_legs: Reals | Flags) -> Reals:
        return np.bincount(self._site, of_legs, len(self._station)).astype(float)

    def _in_station(self, of_sites: Reals | Flags) -> Reals:
        return np.bincount(self._station, of_sites)[self._station].astype(float)

    @property
    def leg_vars(self) -> Reals:
        return np.asarray(self.vars[self._site] * self._share)

    def move(self, more_vars: Reals, volts: Phasors, tolerance: float) -> bool:
        """Take a step of those that hold, given all the new leg voltages. True if all are at rest.

        What the gain leaves undone must be within the tolerance, in amperes.
        """
        undone = np.abs((1.0 - self._gain) * more_vars) / self.targets[self.is_holding]
        self.vars[self.is_holding] += self._gain * more_vars
        is_past = np.where(self.vars >= 0.0, self.vars >= self._most, self.vars <= self._least)
        gives_up = self.is_holding & (self._in_station(is_past) > 0) & self._has_limits
        delivers, excess = self._in_station(self.vars) > 0.0, abs(volts[self.first_legs])
        excess = (excess - self.targets) * np.where(delivers, 1.0, -1.0)
        resumes = ~self.is_holding & self._may_resume & (self._in_station(excess > 0.0) > 0)
        switches = gives_up | resumes
        self.vars[switches] = np.where(delivers, self._most, self._least)[switches]
        self.is_holding = self.is_holding ^ switches
        return not (switches.any() or (undone > tolerance).any())
