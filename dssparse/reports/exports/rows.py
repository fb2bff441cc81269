"""What the exports share: OpenDSS's order of elements, its spelling of names, its rounding."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dssflow.dssparse.reports.layout import csv_cell, quoted
from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Connected, Conversion, Element
from dssflow.model.core.names import capitals
from dssflow.solver.analysis.operating_point import OperatingPoint

_SOURCES = ("Vsource", "Isource", "GICsource")


def listed(point: OperatingPoint, order: str) -> list[Connected]:
    """Elements, family by family: any of "sources branches faults devices"."""
    everything = point.terminals.elements
    families: dict[str, Iterable[Connected]] = {
        "sources": (each for each in everything if each.kind in _SOURCES),
        "branches": point.branches,
        "faults": (each for each in everything if each.kind == "Fault"),
        "devices": (
            each
            for each in everything
            if isinstance(each, Conversion) and each.kind not in _SOURCES
        ),
    }
    return [element for family in order.split() for element in families[family]]


def bare_name(element: Element) -> str:
    return csv_cell(f"{element.kind}.{capitals(element.name)}")


def quoted_name(element: Element) -> str:
    return quoted(f"{element.kind}.{capitals(element.name)}")


def polar(values: Phasors) -> Reals:
    """[..., 2]: magnitude and degrees. Zero has no angle."""
    degrees = np.where(values == 0, 0.0, np.angle(values, deg=True))
    return np.stack([np.abs(values), degrees], axis=-1)


def parts(values: Phasors) -> Reals:
    """[..., 2]: real and imaginary part."""
    return np.stack([values.real, values.imag], axis=-1) + 0.0


def repeated(pattern: str, values: NDArray[Any]) -> str:
    """Fill a %-pattern again and again, until every value is used."""
    return pattern * (values.size // pattern.count("%")) % tuple(values.ravel().tolist())


def lines(*blocks: str | Iterable[str]) -> str:
    """A file's text, from single lines and runs of lines."""
    runs = ([block] if isinstance(block, str) else block for block in blocks)
    return "".join(f"{line}\n" for run in runs for line in run)
