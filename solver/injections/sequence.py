"""Three legs that answer to the positive sequence of their voltages alone."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors

ROTATIONS = np.exp(-2j * np.pi / 3 * np.arange(3))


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
