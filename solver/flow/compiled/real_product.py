"""Real sparse matrices, and their factors, applied to columns side by side."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, eye_array, vstack
from scipy.sparse.linalg import SuperLU

from dssflow.model.core.arrays import Indices, Reals

from .compiler import compiled, internal
from .lanes import WIDTH, get, put, where

_COLUMNS = 2 * WIDTH


class RealProduct:
    """Stands for a matrix in `matrix @ columns`."""

    def __init__(self, matrix: Any, targets: Indices | None = None) -> None:
        rows = csr_array(matrix)
        self._height = rows.shape[0]
        self._rows = (
            rows.indptr.astype(np.uint32),
            rows.indices.astype(np.uint32),
            rows.data.astype(float),
        )
        self._targets = (np.arange(self._height) if targets is None else targets).astype(np.uint32)

    def __matmul__(self, columns: Reals) -> Reals:
        source = _padded(columns)
        result = np.empty((self._height, source.shape[1]))
        self.write(source, result)
        return result[:, : columns.shape[1]]

    def write(self, source: Reals, target: Reals) -> None:
        """Row after row, each to its own target. The two arrays may be one."""
        sets = source.shape[1] // _COLUMNS
        _write_rows(self._rows, _lanes(source), sets, self._targets, _lanes(target))

    def excesses(self, columns: Reals, present: Reals, scale: Reals) -> NDArray[np.float32]:
        """As `Watched.excesses`, without ever holding the product."""
        source = _padded(columns)
        result = np.empty((source.shape[1], len(present)), np.float32)
        sets, scratch = len(result) // _COLUMNS, np.empty((1, 2, WIDTH))
        _write_excesses(self._rows, _lanes(source), sets, present, scale, scratch, result)
        return result[: columns.shape[1]]


class RealSweeps:
    """As `Sweeps`. Both triangles are one product, which overwrites the values that it reads."""

    def __init__(self, lu: SuperLU[Any]) -> None:
        size, slots = lu.shape[0], np.argsort(lu.perm_r)
        pivots, inverse_pivots = (diags_array(lu.U.diagonal() ** power) for power in (1, -1))
        upper = csr_array(inverse_pivots @ (pivots - lu.U) + inverse_pivots)
        rows = csr_array(vstack([csr_array(2.0 * eye_array(size) - lu.L), upper[::-1]]))
        rows = csr_array((rows.data, slots[rows.indices], rows.indptr), shape=rows.shape)
        self._product = RealProduct(rows, np.append(slots, slots[::-1]))
        self._out_of = None if np.array_equal(lu.perm_r, lu.perm_c) else slots[lu.perm_c]

    def solve(self, terms: Reals) -> Reals:
        """It may overwrite the terms [row, scenario]."""
        values = _padded(terms)
        self._product.write(values, values)
        return (values if self._out_of is None else values[self._out_of])[:, : terms.shape[1]]


def _padded(columns: Reals) -> Reals:
    """In one piece, and a whole number of sets of lanes wide."""
    count = columns.shape[1]
    if not count % _COLUMNS:
        return np.ascontiguousarray(columns, float)
    padded = np.zeros((len(columns), count - count % -_COLUMNS))
    padded[:, :count] = columns
    return padded


def _lanes(columns: Reals) -> Reals:
    return columns.reshape(-1, 2, WIDTH)


@internal
def _row_times(rows: Any, row: int, source: Reals, sets: int, which: int) -> Any:
    starts, columns, values = rows
    a = b = where(0, get(source, which)[0], 0.0)  # zero in every lane
    for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
        x, y = get(source, np.int64(columns[entry]) * sets + which)
        a, b = a + values[entry] * x, b + values[entry] * y
    return a, b


@compiled
def _write_rows(rows: Any, source: Reals, sets: int, targets: Any, target: Reals) -> None:
    for row in range(len(targets)):
        for which in range(sets):
            a, b = _row_times(rows, row, source, sets, which)
            put(target, np.int64(targets[row]) * sets + which, a, b)


@compiled
def _write_excesses(
    rows: Any, source: Reals, sets: int, present: Reals, scale: Reals, scratch: Reals, result: Any
) -> None:
    for which in range(sets):
        for row in range(len(present)):
            a, b = _row_times(rows, row, source, sets, which)
            c, d = _row_times(rows, row + len(present), source, sets, which)
            twice, factor = 2.0 * present[row], scale[row]
            a, b = (a * (a + twice) + c * c) * factor, (b * (b + twice) + d * d) * factor
            put(scratch, 0, a - 1.0, b - 1.0)
            for lane in range(WIDTH):
                result[which * _COLUMNS + lane, row] = scratch[0, 0, lane]
                result[which * _COLUMNS + WIDTH + lane, row] = scratch[0, 1, lane]
