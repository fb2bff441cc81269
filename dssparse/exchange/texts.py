"""A property's value in the form in which OpenDSS words it, for programs that read the text."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from dssflow.dssparse.formatting import format_value
from dssflow.model.core.element import Element
from dssflow.model.core.properties import Kind, Property
from dssflow.model.lines.line_impedance import LineImpedance
from dssflow.model.transformers.windings import PER_WINDING, Windings
from dssflow.solver.flow.frame import Frame

from .choices import spelled
from .figures import IN_LIST, figure
from .reported import reported


def property_text(element: Element, declared: Property, frame: Frame | None = None) -> str:
    """What `?` answers. `frame` is the last solution, if there is one."""
    value, kind = reported(element, declared, frame), declared.kind
    if value is None:
        return ""
    if kind in (Kind.NUMBER, Kind.SECONDS):
        return figure(value)
    if declared.or_list and " " in value:
        return _with_commas(value.split())
    if kind is Kind.CHOICE:
        return spelled(value, declared)
    if kind is Kind.CHOICES:
        return _with_commas(spelled(each, declared) for each in value)
    if kind is Kind.PHASOR:
        return "[" + ", ".join(_figures([value.real, value.imag])) + "]"
    if kind is Kind.MATRIX:
        rows = "|".join("".join(f"{each} " for each in _figures(row)) for row in value or [[0.0]])
        return f"[{rows}]" if isinstance(element, LineImpedance) else f"({rows})"
    if isinstance(element, Windings) and declared.attribute in ("buses", *PER_WINDING):
        return _with_commas(value if kind is Kind.NAMES else _figures(value))
    if kind in (Kind.NUMBERS, Kind.SERIES):
        return list_text(value) or "[NONE]" * declared.or_none
    return "" if kind is Kind.NAMES and not value else format_value(value, declared)


def list_text(values: Any) -> str:
    return "[ " + " ".join(_figures(values)) + "]" if len(values) else ""


def _figures(values: Iterable[float]) -> list[str]:
    return [figure(float(each), IN_LIST) for each in values]


def _with_commas(entries: Iterable[str]) -> str:
    return "[" + "".join(f"{entry}, " for entry in entries) + "]"
