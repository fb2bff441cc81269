"""A property's value in the form in which OpenDSS words it, for programs that read the text."""

from __future__ import annotations

from dssflow.dssparse.formatting import format_number, format_value
from dssflow.model.core.element import Element
from dssflow.model.core.properties import Kind, Property

_LOWER_CASE = frozenset("conn units runits gmrunits radunits linetype core normal action".split())
_PER_WINDING = frozenset("kvs kvas taps pct_rs".split())
_SPELLINGS = {
    word.lower(): word for word in "open closed kvar GFL PowerFactor LoadLevel FullCarson".split()
}
_DEFAULT_SPECTRA = {
    "Load": "defaultload", "Generator": "defaultgen", "Vsource": "defaultvsource",
    "Isource": "default",
}  # fmt: skip


def worded(element: Element, declared: Property) -> str:
    value, kind, attribute = declared.get(element), declared.kind, declared.attribute
    if attribute == "spectrum" and value is None:
        return _DEFAULT_SPECTRA.get(element.kind, "")
    if value is None or (isinstance(value, tuple) and not value):
        return ""
    if kind is Kind.CHOICE and isinstance(value, str) and attribute not in _LOWER_CASE:
        return value if declared.or_number else _SPELLINGS.get(value, value.capitalize())
    if kind is Kind.MATRIX:
        return "[" + "|".join("".join(f"{format_number(x)} " for x in row) for row in value) + "]"
    is_per_winding = attribute in _PER_WINDING and hasattr(element, "windings")
    if kind is Kind.CHOICES or attribute == "buses" or is_per_winding:
        return format_value(value, declared)[:-1] + ", ]"
    if kind in (Kind.NUMBERS, Kind.SERIES):
        return "[ " + " ".join(map(format_number, value)) + "]"
    return format_value(value, declared)
