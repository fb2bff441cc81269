"""Arrays as OpenDSSDirect.py passes them: flat lists, a complex number as two entries."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_MAGNITUDE

_TURN = np.exp(2j * np.pi / 3.0)
TO_SEQUENCE = np.array([[1, 1, 1], [1, _TURN, _TURN**2], [1, _TURN**2, _TURN]]) / 3.0


def reals(values: ArrayLike | None) -> list[float]:
    """Where there is nothing to give, OpenDSS gives one zero."""
    found: list[float] = [0.0] if values is None else np.asarray(values, float).ravel().tolist()
    return found


def pairs(values: ArrayLike) -> list[float]:
    found: list[float] = np.ascontiguousarray(values, complex).ravel().view(float).tolist()
    return found


def flat(values: Phasors | Reals) -> Reals:
    return values.ravel().view(float)


def in_polar(values: Phasors) -> Phasors:
    """The magnitude of each as the real part, and its angle in degrees as the imaginary one."""
    polar, unsigned = np.empty(len(values), complex), values + 0.0
    polar.real, polar.imag = np.abs(values), np.degrees(np.arctan2(unsigned.imag, unsigned.real))
    return polar


def given_numbers(values: Any, count: int | None = None) -> Reals:
    """A caller's list, checked and copied."""
    try:
        array = np.array(values, float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise ScriptError(f"a list of numbers is needed, not {values!r:.60}") from None
    if count is not None and len(array) != count:
        raise ScriptError(f"{count} numbers are needed, not {len(array)}")
    if not (np.abs(array) < MAX_MAGNITUDE).all():
        raise ScriptError("every number must be finite")
    return read_only(array)


def given_number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ScriptError(f"a number is needed, not {value!r:.60}") from None
    if not -MAX_MAGNITUDE < number < MAX_MAGNITUDE:
        raise ScriptError(f"a finite number is needed, not {number}")
    return number


def given_matrix(values: Any, order: int) -> Reals:
    return given_numbers(values, order * order).reshape(order, order)
