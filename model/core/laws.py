"""A law is written once, and runs two ways: on whole arrays, or compiled, on one element.

Its arguments are `Columns` and arrays for numpy, or one record and plain numbers for numba. So it
chooses with `where`, skips rare work with `if some(...)`, and never changes an array in place.
The compiled forms of the few functions here are in `solver/flow/compiled/compiler.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

LAWS: list[Callable[..., Any]] = []


def law(function: FunctionT) -> FunctionT:
    """Let compiled code call this function. It stays as it is for numpy."""
    LAWS.append(function)
    return function


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(condition, chosen, otherwise)


def some(flags: Any) -> bool:
    """Several times as quick as `any`, on the short arrays where that matters."""
    return 1 in flags.tobytes() if flags.size < 4096 else bool(flags.any())


def common(values: Any) -> Any:
    """The value that all these rows are known to share."""
    return values.item(0)


def magnitude(phasors: Any) -> Any:
    return abs(phasors)


def each(rule: Callable[..., Any], table: Any, first: int, stop: int, *arguments: Any) -> float:
    """Apply a law to a run of rows, and add up what it returns for them."""
    return _total(rule(table if stop - first == len(table) else table[first:stop], *arguments))


def each_due(rule: Callable[..., Any], table: Any, first: int, stop: int, *arguments: Any) -> float:
    """The same for those rows of the run whose `is_due` is set."""
    rows = first + table.is_due[first:stop].nonzero()[0]
    return _total(rule(table[rows], *arguments)) if len(rows) else 0.0


def _total(values: Any) -> float:
    return 0.0 if values is None else float(np.add.reduce(values))


@law
def share(part: Any, whole: Any) -> Any:
    """part / whole, and 0 of nothing."""
    return part / where(whole == 0.0, np.inf, whole)
