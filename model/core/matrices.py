"""Small dense matrices that several elements build in the same way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Indices, Phasors, Reals, read_only
from .element import Element
from .errors import ScriptError
from .properties import Rows

# OpenDSS turns sequence impedances by this six-digit value of the 120 degree operator.
_ROTATION = complex(-0.5, 0.866025)
_FEWEST_BY_FORMULA = 100

NOT_SYMMETRIC = "the matrix is not symmetric; as in OpenDSS, its lower triangle counts"


@cache
def _triangle(order: int) -> tuple[tuple[int, ...], Indices]:
    """The lengths of a lower triangle's rows, and where in it each entry of the matrix stands."""
    rows, columns = np.sort(np.indices((order, order)), axis=0)[::-1]
    return tuple(range(1, order + 1)), read_only(rows * (rows + 1) // 2 + columns)


@cache
def _diagonal(order: int) -> Flags:
    return read_only(np.eye(order, dtype=bool))


def symmetric(rows: Rows, order: int, owner: Element) -> Reals:
    """Fill a matrix from its lower triangle. Of a full matrix, the lower triangle counts."""
    lengths, places = _triangle(order)
    if tuple(map(len, rows)) == lengths:
        return np.array(sum(rows, ()))[places]
    if any(len(row) > order for row in rows[:order]):
        raise ScriptError(
            f"{owner.full_name} has {order} phases, but a row of this matrix is longer",
            hint="give the number of phases first, and end each row with |",
        )
    if len(rows) > order:
        owner.warn(f"only the first {order} of the matrix's {len(rows)} rows are used")
    elif len(rows) < order or any(len(row) <= index for index, row in enumerate(rows)):
        owner.warn(f"the matrix is too small for {order} phases; the rest is taken as zero")
    values = np.zeros((order, order))
    for index, row in enumerate(rows[:order]):
        values[index, : len(row)] = values[: len(row), index] = row
    upper = [(i, j, x) for i, row in enumerate(rows[:order]) for j, x in enumerate(row) if j > i]
    if any(x and abs(x - values[i, j]) > 1e-6 * abs(x) for i, j, x in upper):
        owner.warn(NOT_SYMMETRIC)
    return values


def lower_triangle(values: Reals) -> Rows:
    return tuple(tuple(row[: index + 1]) for index, row in enumerate(values.tolist()))


def balanced(positive: Any, zero: Any, order: int) -> NDArray[Any]:
    """Phase matrices [..., order, order] of transposed conductors, from sequence values."""
    positive, zero = np.asarray(positive)[..., None, None], np.asarray(zero)[..., None, None]
    is_own = _diagonal(order)
    return np.asarray(np.where(is_own, (2.0 * positive + zero) / 3.0, (zero - positive) / 3.0))


def from_sequence(z1: complex, z2: complex, z0: complex, order: int) -> Phasors:
    """The phase matrix when Z2 may differ from Z1. Only three phases are coupled."""
    values = np.eye(order, dtype=complex) * (z0 + z1 + z2) / 3.0
    if order == 3:
        phases = np.arange(3)
        values[phases, phases - 1] = (z0 + _ROTATION**2 * z1 + _ROTATION * z2) / 3.0
        values[phases - 1, phases] = (z0 + _ROTATION * z1 + _ROTATION**2 * z2) / 3.0
    return values


def at_frequency(impedance: Phasors, ratio: float | Reals) -> Phasors:
    return np.asarray(impedance.real + 1j * ratio * impedance.imag, complex)


def _inverses(values: NDArray[Any]) -> NDArray[Any]:
    """Of many tiny matrices, LAPACK's calls cost far more than their arithmetic."""
    if values.ndim < 3 or len(values) < _FEWEST_BY_FORMULA or values.shape[-1] > 2:
        return np.linalg.inv(values)
    with np.errstate(all="ignore"):
        if values.shape[-1] == 1:
            return np.asarray(1.0 / values)
        a, b, c, d = values.reshape(-1, 4).T
        return np.asarray((np.array([d, -b, -c, a]) / (a * d - b * c)).T.reshape(values.shape))


def invert(impedances: NDArray[Any], owners: Sequence[Element]) -> Phasors:
    """Invert one matrix for each owner, naming the first that has no inverse."""
    try:
        admittances = _inverses(impedances)
        faulty = ~np.isfinite(admittances).reshape(len(owners), -1).all(axis=1)
    except np.linalg.LinAlgError:
        admittances = impedances
        faulty = np.atleast_1d(np.linalg.slogdet(impedances).sign == 0)
        faulty[0] |= not faulty.any()
    if faulty.any():
        raise owners[int(faulty.argmax())].invalid(
            "its impedance is zero or singular",
            "give it a small impedance; for a line, switch=yes does that",
        )
    return admittances.astype(complex, copy=False)


def two_port(admittance: NDArray[Any]) -> Phasors:
    """The primitive Y of an admittance [..., n, n] in series between two terminals."""
    order = admittance.shape[-1]
    y = np.empty((*admittance.shape[:-2], 2 * order, 2 * order), complex)
    y[..., :order, :order] = y[..., order:, order:] = admittance
    y[..., :order, order:] = y[..., order:, :order] = -admittance
    return y


def delta_ring(admittance: complex, phases: int, conductors: int) -> Phasors:
    """The primitive Y of equal legs, each from one conductor to the next."""
    legs = np.eye(phases, conductors)
    legs -= np.roll(legs, 1, axis=1)
    return np.asarray(admittance * (legs.T @ legs), complex)


def kron_reduce(values: NDArray[Any], eliminated: int) -> NDArray[Any]:
    """Eliminate one row and column."""
    kept = np.arange(len(values)) != eliminated
    coupling = np.outer(values[kept, eliminated], values[eliminated, kept])
    return np.asarray(values[np.ix_(kept, kept)] - coupling / values[eliminated, eliminated])
