"""The properties that describe an object: those assigned, less those that a later one displaced."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from dssflow.model.core.element import Element
from dssflow.model.core.model import Model
from dssflow.model.core.registry import element_class

from .json_layout import for_class

_SEQUENCE = "r1 x1 r0 x0 c1 c0"
_MATRICES = "rmatrix xmatrix cmatrix"
_WIRES = "wires cncables tscables conductor_list"
_RATINGS = "ratings normamps emergamps"
_REACTANCES = "xhl xht xlt x12 x13 x23"
_OHMS = "r1 x1 r0 x0 z1 z0 z2 puz1 puz0 puz2"
_SIZINGS = "kw kvar kva xfkva allocationfactor kwh kwhdays cfactor".split()
_ALONE = "!"  # marks an assignment that has none of its usual effects

_FROM_THE_START = {
    "Line LineCode": _SEQUENCE,
    "LoadShape": "interval",
    "Transformer": "xhl",
    "Vsource": "mvasc3 mvasc1 basekv",
    "Generator": "kw pf",
    "PVSystem Storage": "pf",
}
_OF_BUILT_INS = {
    "LoadShape": "mult",
    "GrowthShape": "year mult",
    "TCC_Curve": "c_array t_array",
    "Spectrum": "harmonic pct_mag angle",
    "Vsource": "bus1",
}
# For each class: assigning one of these, brings in those, and displaces the others.
_EFFECTS: dict[str, Sequence[tuple[str, str, str]]] = {
    "Line": [
        (f"{_SEQUENCE} b1 b0", "", f"linecode geometry spacing {_WIRES}"),
        (_MATRICES, "", f"linecode geometry spacing {_WIRES} {_SEQUENCE} b1 b0"),
        ("switch", f"{_SEQUENCE} length units", f"linecode geometry spacing {_WIRES} b1 b0"),
        ("linecode", _RATINGS, f"geometry spacing {_WIRES} {_SEQUENCE} b1 b0"),
        ("geometry", _RATINGS, f"linecode spacing {_WIRES} {_SEQUENCE} b1 b0"),
        (f"spacing {_WIRES}", "", f"linecode geometry seasons {_RATINGS} {_SEQUENCE} b1 b0"),
    ],
    "LineCode": [
        ("r1 x1 r0 x0 c1 b1 b0", "", _MATRICES),
        (_MATRICES, "", f"{_SEQUENCE} b1 b0"),
        ("kron", f"phases {_MATRICES}", ""),
    ],
    "LineGeometry": [("spacing", "", "x h")],
    "LoadShape": [("interval", "", "hour"), ("hour", "", "interval")],
    "XYcurve": [("points", "yarray", "")],
    "Transformer": [
        (_REACTANCES, "", "xscarray xfmrcode"),
        ("xscarray", "", f"{_REACTANCES} xfmrcode"),
        ("xfmrcode", "", f"{_REACTANCES} xscarray"),
    ],
    "Vsource": [
        ("mvasc3 mvasc1", "", f"isc3 isc1 {_OHMS}"),
        ("isc3 isc1", "", f"mvasc3 mvasc1 {_OHMS}"),
        (_OHMS, "", "mvasc3 mvasc1 isc3 isc1"),
    ],
    "Reactor": [
        ("kvar", "", "rmatrix xmatrix r x z z0 z1 z2 lmh"),
        ("rmatrix xmatrix", "", "kvar r x z z0 z1 z2 lmh"),
        ("x", "", "rmatrix xmatrix kvar z z0 z1 z2 lmh"),
        ("lmh", "", "rmatrix xmatrix kvar x z z0 z1 z2"),
        ("z1", "", "rmatrix xmatrix kvar r x z lmh"),
    ],
    "Relay": [("type", "shots recloseintervals", "")],
    "Fault": [("bus1", "bus2", ""), ("r", "", "gmatrix"), ("gmatrix", "", "r")],
    "Load": [
        ("kw", "pf", "kva kvar xfkva kwh"),
        ("pf", "", "kvar"),
        ("kvar", "", "kva pf xfkva kwh"),
        ("kva", "pf", "kw kvar xfkva kwh"),
        ("xfkva allocationfactor", "xfkva pf", "kw kvar kva kwh"),
        ("cfactor", "kwh pf", "kw kvar kva xfkva"),
        ("kwh kwhdays", "pf", "kw kvar kva xfkva"),
    ],
    **dict.fromkeys(("Generator", "PVSystem", "Storage"), (("pf", "", "kvar"), ("kvar", "", "pf"))),
}


def is_built_in(element: Element) -> bool:
    return element.name in _built_in_names(element.kind)


@cache
def _built_in_names(kind: str) -> set[str]:
    if kind == "Vsource":
        return {"source"}
    return {each.name for each in element_class(kind).built_ins(Model())}


def given_properties(element: Element) -> tuple[str, ...]:
    """Their attributes, from the earliest assigned to the latest."""
    earlier = for_class(_OF_BUILT_INS, element.kind) if is_built_in(element) else []
    return _replayed(element.kind, (*earlier, *_steps(element)))


def _steps(element: Any) -> tuple[str, ...]:
    """Its assignments, with what depends on their values or was changed without one."""
    steps: tuple[str, ...] = element.assigned
    if element.kind == "Line" and not element.switch:
        steps = tuple(f"{_ALONE}{step}" if step == "switch" else step for step in steps)
    if element.kind == "Line" and element.spacing and element.constructed_at:
        steps += tuple(_RATINGS.split())
    elif element.kind == "LineSpacing" and not element.detailed:
        steps += ("x", "h")  # whose length stands for NConds
    elif element.kind == "LineCode" and element.neutral:
        steps = tuple(step for step in steps if step != "kron")
    elif element.kind == "Relay" and element.type not in ("current", "voltage", "doc"):
        steps = tuple(f"{_ALONE}{step}" if step == "type" else step for step in steps)
    elif element.kind == "LoadShape" and "action" in steps:
        # A file's name does not say that its values were normalized.
        held = [each for each in ("mult", "qmult", "hour") if getattr(element, each) is not None]
        steps = tuple(step for step in steps if step != "pqcsvfile")
        steps += tuple(f"{_ALONE}{each}" for each in held if each not in steps)
    elif element.kind == "RegControl":
        steps = tuple(sorted(steps, key="transformer".__ne__))
    elif element.kind == "Load":
        sizings = [step for step in steps if step in _SIZINGS] or ["kw"]
        is_resized = sizings[-1] != element.sized_by or "kw" in vars(element).keys() - steps
        if element.sized_by in ("kw", "kvar") and is_resized:
            steps += (element.sized_by,)
        elif "allocationfactor" in vars(element).keys() - steps and element.sized_by == "xfkva":
            steps += (f"{_ALONE}allocationfactor",)
    return steps


@lru_cache(maxsize=4096)
def _replayed(kind: str, steps: tuple[str, ...]) -> tuple[str, ...]:
    given = for_class(_FROM_THE_START, kind)
    for step in steps:
        brought, displaced = [step.removeprefix(_ALONE)], []
        for causes, brings, displaces in _EFFECTS.get(kind, ()):
            if step in causes.split():
                brought, displaced = [step, *brings.split()], displaces.split()
        if kind == "Load" and step == "kvar" and "kw" not in given:
            brought.append("kw")
        given = [each for each in given if each not in brought + displaced]
        given += dict.fromkeys(brought)
    return tuple(given)
