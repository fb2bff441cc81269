"""Legs that lie across an element's own series admittance, conductor by conductor."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors
from dssflow.model.core.element import Connected
from dssflow.solver.ybus.stamps import primitives

from .bank import Bank


def series_legs(element: Connected) -> list[tuple[int, int]]:
    return [(phase, element.phases + phase) for phase in range(element.phases)]


def is_unbroken(element: Connected) -> Flags:
    """For each phase, whether it is closed at both terminals."""
    return np.array([element.opened.isdisjoint(ends) for ends in series_legs(element)])


def series_siemens(bank: Bank[Any]) -> Phasors:
    """Of each leg; 0 for one that is open."""
    totals = (primitives([each], bank.model.options).total[0] for each in bank.elements)
    return np.concatenate([-y.diagonal(len(y) // 2) for y in totals])
