"""The loops that distance relays measure: each phase to ground, and each pair of phases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.protection.relay import Relay
from dssflow.solver.controls.context import ControlContext

# A loop that has fewer amperes than this is ignored, and by type td21 one that had fewer volts.
_LEAST = math.sqrt(0.1)
_LEAST_OHMS = -1e-8
# Whatever the frequency, OpenDSS remembers for this long.
_CYCLE_SECONDS = 1.0 / 60.0

Sample = tuple[Phasors, Phasors]  # volts and amperes


class Loops:
    """Volts and amperes have the phase as their last axis, and before it the relay."""

    def __init__(self, relays: Sequence[Relay], is_phase: Flags) -> None:
        phases = np.eye(is_phase.shape[1])
        pairs = list(combinations(range(len(phases)), 2))
        self._names = [f"G{i + 1}" for i in range(len(phases))]
        self._names += [f"P{i + 1}{j + 1}" for i, j in pairs]
        # [phase, loop]
        self._joins = np.array([*phases, *(phases[i] - phases[j] for i, j in pairs)]).T
        to_ground = np.arange(len(self._names)) < len(phases)
        z1mag, z1ang, z0mag, z0ang, mphase, mground, distreverse = (
            np.array([[getattr(each, name)] for each in relays], float)
            for name in "z1mag z1ang z0mag z0ang mphase mground distreverse".split()
        )
        z1, z0 = z1mag * np.exp(1j * np.radians(z1ang)), z0mag * np.exp(1j * np.radians(z0ang))
        # [relay, loop]. A loop over a phase that a relay lacks carries nothing.
        self._reach = z1 * np.where(to_ground, mground, mphase)
        self._residual_share = (z0 - z1) / (3.0 * z1) * to_ground
        self._sense = (1.0 - 2.0 * distreverse) * (~is_phase @ abs(self._joins) == 0.0)

    def _of(self, rows: int | slice, volts: Phasors, amps: Phasors) -> Sample:
        joins, residual = self._joins[: volts.shape[-1]], amps.sum(axis=-1, keepdims=True)
        compensated = amps @ joins + self._residual_share[rows] * residual
        return np.asarray(volts @ joins), compensated * self._sense[rows]

    def distances(self, volts: Phasors, amps: Phasors, rows: int | slice = slice(None)) -> Reals:
        """For each loop the square of its impedance over the reach; infinite beyond that."""
        (volts, amps), reach = self._of(rows, volts, amps), self._reach[rows]
        ohms = volts / np.where(abs(amps) > _LEAST, amps, np.nan)
        is_ahead = (ohms.real >= 0.0) & (ohms.imag >= _LEAST_OHMS)
        is_near = (ohms.real <= reach.real) & (ohms.imag <= reach.imag)
        return np.where(is_ahead & is_near, abs(ohms / reach) ** 2, np.inf)

    def faulted(self, row: int, volts: Phasors, amps: Phasors) -> dict[str, float]:
        return self._named(self.distances(volts, amps, row))

    def disturbed(self, row: int, now: Sample, before: Sample) -> dict[str, float]:
        """The loops in which the change at the reach exceeds the voltage of a cycle before."""
        volts, amps = self._of(row, now[0] - before[0], now[1] - before[1])
        earlier = abs(self._of(row, *before)[0])
        behind = -volts / np.where(abs(amps) > _LEAST, amps, np.nan)
        at_reach = abs(self._reach[row] * amps - volts)
        trips = (
            (behind.real > 0.0) & (behind.imag > 0.0) & (earlier > _LEAST) & (at_reach > earlier)
        )
        return self._named(np.where(trips, earlier / at_reach, np.inf))

    def _named(self, distances: Reals) -> dict[str, float]:
        pairs = zip(self._names, distances.tolist(), strict=True)
        return {name: distance for name, distance in pairs if distance < math.inf}


def remember(relay: Relay, volts: Phasors, amps: Phasors, context: ControlContext) -> Sample:
    """Keep what a relay of type td21 sees at each prediction, and give that of a cycle before."""
    seconds, cycle = context.options.stepsize, relay.last_cycle
    if not 0.0 < seconds <= 1.0 / context.options.frequency:
        raise relay.invalid(
            f"type td21 needs steps of at most one cycle, not of {seconds:g} s",
            hint="shorten StepSize, or give it Type=distance",
        )
    if (steps := round(_CYCLE_SECONDS / seconds + 0.5)) > len(cycle):
        cycle, relay.quiet_steps = ((volts, amps),) * steps, steps + 1
    relay.last_cycle = cycle
    if not (context.is_corrector or relay.is_locked_out):
        relay.last_cycle = (*cycle[1:], (volts, amps))
        relay.quiet_steps = max(relay.quiet_steps - 1, 0)
    return cycle[1 % len(cycle)]
