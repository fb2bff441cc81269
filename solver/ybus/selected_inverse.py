"""Chosen entries of Z from the sparse factors of Y, by Takahashi's equations.

With Y = L D U, both Z = (L D)^-1 + (I - U) Z and Z = (D U)^-1 + Z (I - L). On the pattern of the
factors these refer to no entry of Z outside it, and each entry only to later ones. So they are one
sparse triangular system, which on a feeder has a few terms for each node.
"""

from __future__ import annotations

from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array, csr_array, diags_array
from scipy.sparse.linalg import spsolve_triangular

from dssflow.model.core.arrays import Flags, Indices, Phasors

from .factor import Factor
from .ties import Ties

Places = NDArray[np.integer[Any]]  # of any width, as scipy gives them

# The equations are set up in batches of about this many terms, since a dense mesh has very many.
_MOST_TERMS = 1 << 19
# Gives an island that has no path to ground a finite impedance, and hardly alters any other.
_ISLAND_LEAKAGE = 1e-14


def impedances(
    matrix: csc_array[np.complex128],
    dead: Flags,
    ties: Ties | None,
    rows: Indices,
    columns: Indices,
) -> Phasors:
    """Z[rows, columns], for pairs that include the mirror image of each."""
    matrix = csc_array(
        matrix + diags_array(dead * _ISLAND_LEAKAGE * (1.0 + abs(matrix.diagonal())))
    )
    if not ties:
        return inverse_at(matrix, rows, columns)
    wanted = csr_array((np.ones(len(rows)), (rows, columns)), shape=matrix.shape)
    spread = abs(ties.expansion)
    needed = coo_array(spread.T @ wanted @ spread)
    values = inverse_at(ties.reduce(matrix), needed.row, needed.col)
    reduced = csr_array((values, (needed.row, needed.col)), shape=matrix.shape)
    return np.asarray((ties.expansion @ reduced @ ties.expansion.T)[rows, columns], complex)


def inverse_at(matrix: csc_array[np.complex128], rows: Places, columns: Places) -> Phasors:
    """The entries of the inverse at these places."""
    size, given = matrix.shape[0], matrix.tocoo()
    # Zeros hold the wanted places, so that the order of elimination keeps their fill small too.
    places = np.r_[given.row, rows], np.r_[given.col, columns]
    padded = csc_array((np.r_[given.data, np.zeros(len(rows))], places), shape=matrix.shape)
    lu = Factor(padded, np.zeros(size, bool)).lu
    lower, upper, rows, columns = lu.L.tocoo(), lu.U.tocoo(), lu.perm_c[rows], lu.perm_r[columns]
    pattern = _Pattern(
        size, np.r_[lower.row, upper.row, rows], np.r_[lower.col, upper.col, columns]
    )

    pivots, weights = upper.diagonal(), np.zeros(2 * len(pattern.keys), complex)
    weights[pattern.place(upper.row, upper.col)] = upper.data / pivots[upper.row]
    weights[pattern.place(lower.row, lower.col)] = lower.data
    z = np.zeros_like(weights)
    z.reshape(-1, 2)[pattern.starts[:-1]] = 1.0 / pivots[:, None]
    terms = np.cumsum(np.diff(pattern.starts) ** 2)
    breaks = np.flatnonzero(np.diff(terms // _MOST_TERMS)) + 1
    for stop, first in pairwise([size, *breaks[::-1].tolist(), 0]):
        _solve_batch(pattern, weights, z, pattern.starts[first], pattern.starts[stop])
    return z[pattern.place(rows, columns)]


class _Pattern:
    """Pairs near <= far, in order, among which elimination makes no new one.

    Pair p stands for two places: 2p is [near, far], and 2p + 1 is [far, near].
    """

    def __init__(self, size: int, rows: Indices, columns: Indices) -> None:
        self._size = size
        pairs = np.minimum(rows, columns), np.maximum(rows, columns)
        given = csr_array((np.ones(len(rows)), pairs), shape=(size, size))
        listed = given.indices.tolist()
        later = [set(listed[start:stop]) for start, stop in pairwise(given.indptr.tolist())]
        for node, others in enumerate(later):
            if rest := others - {node}:
                later[min(rest)] |= rest
        counts = np.fromiter(map(len, later), np.intp, size)
        self.starts: Indices = np.append(0, np.cumsum(counts))
        self.near: Indices = np.arange(size).repeat(counts)
        self.keys = np.sort(self.near * size + np.fromiter(chain.from_iterable(later), np.intp))
        self.far: Indices = self.keys % size

    def place(self, rows: Places, columns: Places) -> Indices:
        keys = np.minimum(rows, columns).astype(np.intp) * self._size + np.maximum(rows, columns)
        return np.asarray(2 * self.keys.searchsorted(keys) + (rows > columns), np.intp)


def _solve_batch(pattern: _Pattern, weights: Phasors, z: Phasors, first: int, stop: int) -> None:
    """Fill in z for these pairs, given all later ones.

    Z[i, j] takes -U[i, k] Z[k, j], and Z[j, i] takes -Z[j, k] L[k, i], for each pair (i, k > i).
    """
    near = pattern.near[first:stop]
    counts = pattern.starts[near + 1] - pattern.starts[near] - 1
    pair = np.arange(stop - first).repeat(counts)
    sibling = np.arange(len(pair)) + (pattern.starts[near + 1] - np.cumsum(counts))[pair]
    read = pattern.place(pattern.far[sibling], pattern.far[first + pair])
    # A diagonal entry has two places, which come to hold the same value.
    rows, columns = np.r_[2 * pair, 2 * pair + 1], np.r_[read, read ^ 1]
    factors = weights[np.r_[2 * sibling, 2 * sibling + 1]]

    own, is_known = z[2 * first : 2 * stop], columns >= 2 * stop
    np.subtract.at(own, rows[is_known], factors[is_known] * z[columns[is_known]])
    unknown = np.flatnonzero(~is_known)
    places = rows[unknown].astype(np.intc), (columns[unknown] - 2 * first).astype(np.intc)
    system = csr_array((factors[unknown], places), shape=(len(own), len(own)))
    system = csr_array(system + diags_array(np.ones(len(own))))
    own[:] = spsolve_triangular(system, own, lower=False, unit_diagonal=True, overwrite_A=True)
