"""A sparse matrix times phasors that have the time step as their last axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dssflow.model.core.arrays import Phasors, Reals

from .compiler import compiled
from .lanes import WIDTH, get, put, times_j


def product(matrix: csr_array[np.complex128], phasors: Phasors) -> Phasors:
    rows, steps = phasors.shape
    if steps % WIDTH or not phasors.size or rows != matrix.shape[1]:
        return np.asarray(matrix @ phasors)
    result = np.empty((matrix.shape[0], steps), complex)
    source, target = (
        np.ascontiguousarray(each, complex).view(float).reshape(-1, 2, WIDTH)
        for each in (phasors, result)
    )
    starts, columns = (each.astype(np.intp, copy=False) for each in (matrix.indptr, matrix.indices))
    _multiply(starts, columns, matrix.data.astype(complex, copy=False), source, target, steps)
    return result


@compiled
def _multiply(
    starts: NDArray[Any],
    columns: NDArray[Any],
    values: Phasors,
    source: Reals,
    target: Reals,
    steps: int,
) -> None:
    """Here the two halves of a row hold `WIDTH` phasors, real and imaginary parts by turns."""
    sets = steps // WIDTH
    for row in range(len(starts) - 1):
        for which in range(sets):
            put(target, row * sets + which, 0.0, 0.0)
            a, b = c, d = get(target, row * sets + which)
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                real, imaginary = values[entry].real, values[entry].imag
                x, y = get(source, columns[entry] * sets + which)
                a, b, c, d = a + real * x, b + real * y, c + imaginary * x, d + imaginary * y
            put(target, row * sets + which, a + times_j(c), b + times_j(d))
