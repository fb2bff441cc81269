"""Complex vectors as real ones: all the real parts, and then all the imaginary.

A load's current is no analytic function of its voltage, so its derivative is a real matrix.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import block_array, csr_array

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.solver.ybus.numbering import GROUND

# A sparse array. scipy's stubs lose the type of its products.
Matrix: TypeAlias = Any


def split(phasors: Phasors) -> Reals:
    """Along the first axis."""
    parts = np.empty((2 * len(phasors), *phasors.shape[1:]))
    parts[: len(phasors)], parts[len(phasors) :] = phasors.real, phasors.imag
    return parts


def joined(parts: Reals) -> Phasors:
    """The reverse. Each column lies in one piece, so the transpose is what banks take."""
    half = len(parts) // 2
    phasors = np.empty((half, *parts.shape[1:]), complex, "F")
    phasors.real, phasors.imag = parts[:half], parts[half:]
    return phasors


def real_form(matrix: Matrix) -> Matrix:
    """What does to split vectors as a sparse complex matrix does to phasors."""
    real, imaginary = csr_array(matrix.real), csr_array(matrix.imag)
    whole = csr_array(block_array([[real, -imaginary], [imaginary, real]]))
    whole.eliminate_zeros()
    return whole


def picking(places: Indices, size: int) -> Matrix:
    """The matrix that takes these entries of a vector, and zero for GROUND."""
    rows = np.flatnonzero(places != GROUND)
    entries = np.ones(len(rows), complex), (rows, places[rows])
    return csr_array(entries, shape=(len(places), size))
