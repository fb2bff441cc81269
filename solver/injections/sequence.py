"""Three legs that answer to the symmetrical components of their voltages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors

if TYPE_CHECKING:
    from .bank import Bank

ROTATIONS = np.exp(-2j * np.pi / 3 * np.arange(3))
ZERO, POSITIVE, NEGATIVE = range(3)
_PHASES = ROTATIONS[:, None] ** np.arange(3)  # [phase, sequence]
# In each sequence, the voltage to neutral for each volt across the first leg of a delta.
_OF_DELTA = np.array([0.0, *(1.0 / (1.0 - ROTATIONS[1:]))])


def balanced_phases(is_balanced: Flags, owner: Indices, first_leg: Indices) -> Indices:
    """For each leg of such an element its phase, from 1; for any other leg 0."""
    return (np.arange(len(owner)) - first_leg[owner] + 1) * is_balanced[owner]


def as_sensed(volts: Phasors, balanced_phase: Indices) -> Phasors:
    """The leg voltages [scenario, leg] that the laws go by."""
    if not np.count_nonzero(balanced_phase):
        return volts
    triples, volts = np.flatnonzero(balanced_phase).reshape(-1, 3), volts.copy()
    volts[:, triples] = (volts[:, triples] @ ROTATIONS.conj() / 3.0)[..., None] * ROTATIONS
    return volts


class Sequences:
    """Between a bank's legs and the sequences of its machines, which are those of a wye.

    The one leg of a one-phase machine is its positive sequence.
    """

    def __init__(self, bank: Bank[Any]) -> None:
        phases = bank.column("phases").astype(np.intp)
        self._legs = bank.first_leg[:-1, None] + np.minimum(np.arange(3), phases[:, None] - 1)
        self._used = np.flatnonzero(np.arange(3) < phases[:, None])
        is_delta = np.array([each.conn == "delta" for each in bank.elements])
        per_volt = np.where(is_delta[:, None, None], _OF_DELTA, 1.0)
        # [machine, leg, sequence]
        self._from_volts = _PHASES.conj() / 3.0 * per_volt
        self._to_amps = _PHASES * per_volt.conj()
        lone = np.outer(np.arange(3) == 0, np.arange(3) == POSITIVE)
        self._from_volts[phases == 1] = self._to_amps[phases == 1] = lone

    def volts(self, across: Phasors) -> Phasors:
        """[scenario, machine, sequence], from [scenario, leg]."""
        return np.asarray(across.take(self._legs[:, None], axis=1) @ self._from_volts)[:, :, 0]

    def leg_amps(self, amps: Phasors) -> Phasors:
        """[scenario, leg], from the line currents [scenario, machine, sequence]."""
        return (
            np.asarray(self._to_amps @ amps[..., None]).reshape(len(amps), -1).take(self._used, 1)
        )

    def amps(self, drawn: Phasors) -> Phasors:
        """The reverse of `leg_amps`."""
        inverse = np.linalg.pinv(self._to_amps)
        return np.asarray(inverse @ drawn[:, self._legs][..., None])[..., 0]
