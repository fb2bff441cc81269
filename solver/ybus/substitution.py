"""Forward and back substitution, several times faster than SuperLU's on a feeder's thin factors.

scipy adds a sparse product to its output column by column. With the input as the output and a
strictly lower triangular matrix, that is forward substitution. The routine is not a public one,
so it is used only if it is there and passes a test.
"""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU

Values = NDArray[Any]  # real or complex, as the factors are
Triangle = tuple[NDArray[np.intc], NDArray[np.intc], Values]


def _sweep(triangle: Triangle, values: Values) -> None:
    """`values` is [node, scenario], in one piece."""
    routines = import_module("scipy.sparse._sparsetools")
    (size, scenarios), flat = values.shape, values.reshape(-1)
    if scenarios == 1:
        routines.csc_matvec(size, size, *triangle, flat, flat)
    else:
        routines.csc_matvecs(size, size, scenarios, *triangle, flat, flat)


@cache
def can_sweep() -> bool:
    chain = np.array([0, 1, 2, 2], np.intc), np.array([1, 2], np.intc), np.array([2j, 3j])
    for scenarios in (1, 2):
        values = np.ones((3, scenarios), complex)
        try:
            _sweep(chain, values)
        except (ImportError, AttributeError, TypeError, ValueError):
            return False
        if (values.T != [1, 1 + 2j, -5 + 3j]).any():
            return False
    return True


class Sweeps:
    def __init__(self, lu: SuperLU[Any]) -> None:
        lower, upper, last = lu.L, lu.U, lu.shape[0] - 1
        inverse_pivots = 1.0 / upper.diagonal()
        self._lower = _strict(lower.indptr, lower.indices, -lower.data)
        # With unit diagonal and its nodes in reverse, U is lower triangular too.
        scaled = -upper.data * inverse_pivots.repeat(np.diff(upper.indptr))
        self._upper = _strict(
            upper.nnz - upper.indptr[::-1], last - upper.indices[::-1], scaled[::-1]
        )
        self._into = np.empty(last + 1, np.intp)
        self._into[lu.perm_r] = np.arange(last + 1)
        self._out_of = last - lu.perm_c.astype(np.intp)
        self._inverse_pivots = inverse_pivots[lu.perm_c, None]

    def solve(self, currents: Values) -> Values:
        """Voltages [node, scenario] for currents [node, scenario]."""
        values = np.ascontiguousarray(currents, self._inverse_pivots.dtype).take(self._into, axis=0)
        _sweep(self._lower, values)
        values = values[::-1].copy()
        _sweep(self._upper, values)
        values = values.take(self._out_of, axis=0)
        values *= self._inverse_pivots
        return values


def _strict(starts: NDArray[Any], rows: NDArray[Any], values: Values) -> Triangle:
    """Without the diagonal."""
    is_below = rows != np.arange(len(starts) - 1).repeat(np.diff(starts))
    kept_before = np.append(0, np.cumsum(is_below))
    return kept_before[starts].astype(np.intc), rows[is_below].astype(np.intc), values[is_below]
