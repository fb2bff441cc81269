"""Time the same work in OpenDSS and in dssflow, with numba and without, and compare the answers."""

from __future__ import annotations

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.model import Model
from dssflow.solver.machine_code import is_worth_it

_LIMIT = 1e-6
# No attempt is repeated once they have taken this many seconds, preparing included.
_LONG_ENOUGH = 3.0


class Run(NamedTuple):
    seconds: float
    answer: Any


class Race(NamedTuple):
    """The best seconds of each."""

    opendss: float
    with_numba: float
    without_numba: float
    difference: float  # the largest between OpenDSS's answer and either of ours


def timed(work: Callable[[], object]) -> Run:
    gc.collect()  # the circuits of earlier runs are not this one's cost
    start = time.perf_counter()
    answer = work()
    return Run(time.perf_counter() - start, answer)


def best(attempt: Callable[[], Run], repeats: int) -> Run:
    """The shortest time, with the last answer."""
    times, deadline = [], time.perf_counter() + _LONG_ENOUGH
    while True:
        seconds, answer = attempt()
        times.append(seconds)
        if len(times) >= repeats or time.perf_counter() > deadline:
            return Run(min(times), answer)


def race(title: str, theirs: Run, attempt: Callable[[], Run], repeats: int) -> Race:
    load_numba()
    times, differences = [], []
    for choice in ("always", "0"):
        with numba(choice):
            ours = best(attempt, repeats)
        times.append(ours.seconds)
        differences.append(checked(f"{title}, DSSFLOW_NUMBA={choice}", ours.answer, theirs.answer))
    return Race(theirs.seconds, *times, max(differences))


def checked(title: str, found: np.ndarray, wanted: np.ndarray) -> float:
    """The largest difference. The time of a wrong answer is worth nothing, so that stops it all."""
    if found.shape != wanted.shape:
        sys.exit(f"{title}: the answers have the shapes {found.shape} and {wanted.shape}")
    difference = float(np.abs(found - wanted).max())
    if not difference < _LIMIT:
        sys.exit(f"{title}: the answers differ by {difference:.1e}")
    return difference


@contextmanager
def numba(choice: str) -> Iterator[None]:
    os.environ["DSSFLOW_NUMBA"] = choice
    try:
        yield
    finally:
        del os.environ["DSSFLOW_NUMBA"]


def load_numba() -> None:
    """Bring in the machine code, and fill its cache, before any timer runs."""
    with numba("always"):
        if not is_worth_it(Model(), 0):
            sys.exit("numba is missing or cannot be used; install the 'bench' extra")
