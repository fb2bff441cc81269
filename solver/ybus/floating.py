"""Find the nodes whose voltage to ground nothing in the circuit decides.

A pattern of voltages that draws no current from Y draws none from any passive element. Which
patterns an element ignores does not depend on its size, so each is replaced by conditions of unit
weight. That tells a missing reference from a weak one, which rounding in Y itself cannot.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, eye_array, vstack
from scipy.sparse.linalg import splu

from dssflow.model.core.arrays import Flags

from .numbering import GROUND
from .stamps import Stamp

# Against the rest of its own element, an admittance below this is lost in rounding.
_LOST = 1e-14
_SHIFT = 1e-14
_ROUNDS = 6
_NO_CURRENT = 1e-9
_TAKES_PART = 1e-7


def floating_nodes(stamps: Sequence[Stamp], dead: Flags) -> Flags:
    """The nodes, other than the dead ones, that make the sum of these stamps singular."""
    live, floating = np.flatnonzero(~dead), np.zeros(len(dead), bool)
    if not len(live):
        return floating
    conditions = csc_array(vstack([_conditions(stamp, len(dead)) for stamp in stamps]))[:, live]
    shifted = conditions.conj().T @ conditions + _SHIFT * eye_array(len(live))
    inverse = splu(csc_array(shifted))
    pattern = np.exp(1j * np.arange(len(live)) ** 2.0)
    for _ in range(_ROUNDS):
        pattern = inverse.solve(pattern)
        pattern /= np.abs(pattern).max()
    if np.abs(conditions @ pattern).max(initial=0.0) < _NO_CURRENT:
        floating[live] = np.abs(pattern) > _TAKES_PART
    return floating


def _conditions(stamp: Stamp, size: int) -> csr_array[np.complex128]:
    """Rows that are all zero for just those node voltages at which the stamp draws no current."""
    wired = stamp.nodes != GROUND
    y = stamp.y * (wired[:, :, None] & wired[:, None, :])
    scale = np.sqrt(np.abs(y).max(axis=2))
    scale[scale == 0.0] = 1.0
    _, strengths, directions = np.linalg.svd(y / scale[:, :, None] / scale[:, None, :])
    block, which = np.nonzero(strengths > _LOST * strengths[:, :1])
    rows = directions[block, which] * scale[block] * wired[block]
    rows /= np.abs(rows).max(axis=1, keepdims=True, initial=1e-300)
    row, column = np.nonzero(rows)
    entries = rows[row, column], (row, stamp.nodes[block[row], column])
    return coo_array(entries, shape=(len(rows), size)).tocsr()
