"""Edits after a solve that OpenDSS leaves out of its Y-Bus, or takes otherwise."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.inverters.expcontrol import ExpControl
from dssflow.model.inverters.invcontrol import InvControl
from dssflow.model.inverters.storagecontroller import StorageController


class Heeding(NamedTuple):
    """Properties by attribute. The first of `renewing` is the one that a warning suggests."""

    ignored: str
    renewing: str  # assigning any of these makes OpenDSS work out the admittance anew


_WINDING_DATA = """kva kv conn tap pct_r buses conns kvs kvas taps pct_rs pct_loadloss
    pct_noloadloss pct_imag ppm_antifloat xscarray xhl xht xlt"""

HEEDING = {
    "Line": Heeding(
        "b1 b0 basefreq",
        """length linecode phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho
        geometry units spacing wires cncables tscables conductor_list epsrmedium heightoffset
        heightunit""",
    ),
    "Transformer": Heeding(
        "phases windings leadlag basefreq xrconst",
        f"{_WINDING_DATA} rneut xneut x12 x13 x23 xfmrcode",
    ),
    "AutoTrans": Heeding("phases windings basefreq xrconst", f"{_WINDING_DATA} rdcohms core"),
    "Capacitor": Heeding("r xl harm basefreq", "kv phases kvar conn cmatrix cuf numsteps states"),
    "Reactor": Heeding(
        "rcurve lcurve basefreq",
        "kv phases kvar conn rmatrix xmatrix parallel r x rp z1 z2 z0 z lmh",
    ),
    "Fault": Heeding("ontime", "r phases gmatrix"),
}


def warn_if_ignored(before: Element, element: Element, assigned: Collection[str]) -> None:
    """`before` is a copy of the element as it was solved, and `assigned` what a statement gave."""
    ignored, renewing = (names.split() for names in HEEDING[element.kind])
    late = set(ignored).intersection(assigned)
    if isinstance(element, CircuitElement) and element.basefreq == element.model.options.frequency:
        late.discard("xrconst")  # it counts only away from the element's own frequency
    if late and set(renewing).isdisjoint(assigned):
        for declared in (each for each in element.properties if each.attribute in late):
            # Windings resets them, even to the same number.
            is_new = declared.name == "Windings" or declared.get(before) != declared.get(element)
            if is_new:
                element.model.warn(
                    f"the new {declared.name} of a solved {element.kind} counts here; OpenDSS "
                    f"ignores it until {element.declaration(renewing[0]).name} is given again"
                )


def warn_if_controlled(inverter: Element) -> None:
    """Call when an inverter is enabled again after a solve."""
    model = inverter.model
    fleets: dict[Element, Collection[Element]] = {
        **{each: each.inverters for each in model.named(InvControl).values()},
        **{each: each.inverters for each in model.named(ExpControl).values()},
        **{each: each.elementlist for each in model.named(StorageController).values()},
    }
    for control, units in fleets.items():
        if inverter in units:
            control.warn_at_definition(
                "it left its units alone while they were disabled; OpenDSS goes on moving them, "
                "so they come back at another output"
            )
