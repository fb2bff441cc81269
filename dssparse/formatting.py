"""What a property holds, as script text that reads back to the same value."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.element import Element
from dssflow.model.core.properties import Kind, Property


def format_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def format_value(value: Any, declared: Property) -> str:
    """Lists come in their brackets; single words come bare."""
    if declared.kind is Kind.MATRIX and not isinstance(value, str):
        return "[" + " | ".join(" ".join(map(format_number, row)) for row in value) + "]"
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, tuple | list | np.ndarray):
        return "[" + ", ".join(_format_entry(entry, declared) for entry in value) + "]"
    return _format_entry(value, declared)


def _format_entry(value: Any, declared: Property) -> str:
    if isinstance(value, Element):
        return value.name if declared.target else value.full_name
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    if isinstance(value, float | np.floating):
        return format_number(float(value))
    return "" if value is None else str(value)
