"""The admittance of magnetically coupled windings, for many transformers at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.matrices import invert

from .windings import Windings


def leakage_admittance(
    owners: Sequence[Windings], resistances: Reals, reactances: Reals
) -> Phasors:
    """Per-unit admittance [transformer, winding, winding] from short-circuit tests.

    `resistances` is [transformer, winding] and `reactances` [transformer, pair], in per unit.
    With winding 1 as reference, Z[i, j] = (z[1, i] + z[1, j] - z[i, j]) / 2, where z is the
    impedance measured between two windings.
    """
    count, windings = resistances.shape
    first, second = np.array([(i, j) for i in range(windings) for j in range(i + 1, windings)]).T
    pairs = np.zeros((count, windings, windings), complex)
    pairs[:, first, second] = pairs[:, second, first] = (
        resistances[:, first] + resistances[:, second] + 1j * reactances
    )
    z = (pairs[:, :1, 1:] + pairs[:, 1:, :1] - pairs[:, 1:, 1:]) / 2.0
    against_first = np.eye(windings)[1:]
    against_first[:, 0] = -1.0
    return connect(
        invert(z, owners), np.broadcast_to(against_first, (count, 1, *against_first.shape))
    )


def dc_admittance(owners: Sequence[Windings]) -> Phasors:
    """Siemens [transformer, winding, winding] for direct current, which couples no windings."""
    ohms = [[each.winding_dc_ohms(n + 1) for n in range(each.windings)] for each in owners]
    return invert(np.array(ohms, complex)[:, :, None] * np.eye(len(ohms[0])), owners)


def connect(admittance: Phasors, incidence: Reals) -> Phasors:
    """Place one phase's winding admittance on the conductors, for every phase.

    `incidence[transformer, phase, winding, conductor]` is +1 where a coil starts, -1 where it ends.
    """
    count, conductors = len(incidence), incidence.shape[-1]
    if count > admittance[0].size and (incidence == incidence[0]).all():
        # Row by row, since one large product would wake the threads of BLAS, which then spin.
        spread = np.einsum("pik,pjl->ijkl", incidence[0], incidence[0]).reshape(-1, conductors**2)
        return np.asarray(admittance.reshape(count, 1, -1) @ spread).reshape(count, conductors, -1)
    currents = (admittance[:, None] @ incidence).reshape(count, -1, conductors)
    return np.asarray(incidence.reshape(count, -1, conductors).transpose(0, 2, 1) @ currents)
