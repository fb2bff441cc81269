"""Which properties a JSON record has, under what keys, and in what order they are read.

A class that is not named here has one key for each declared property.
"""

from __future__ import annotations

from enum import IntFlag
from functools import cache

from dssflow.model.core.element import Element
from dssflow.model.core.properties import Kind, Property
from dssflow.model.core.registry import OPENDSS_CLASSES, element_class, element_classes


class JSONFlags(IntFlag):
    Full, SkipRedundant, EnumAsInt, FullNames, Pretty, ExcludeDisabled = 1, 2, 4, 8, 16, 32
    IncludeDSSClass, LowercaseKeys, IncludeDefaultObjs = 64, 128, 256
    SkipTimestamp, SkipBuses = 512, 1024


_KEYS = {"Wires": "Conductors", "3PhaseLosses": "ThreePhaseLosses"}
_WINDINGS = "buses>bus conns>conn kvs>kv kvas>kva taps>tap pct_rs>pct_r"
_INTERVALS = "sinterval>interval minterval>interval"
# Properties that say again what another one does.
_REDUNDANT = {
    "LineCode Line": "b1>c1 b0>c0",
    "Line LineGeometry": "wire>wires cncable>wires tscable>wires cncables>wires tscables>wires",
    "LineGeometry Line": "conductor_list>wires",
    "LoadShape": "mult>pmult",
    "LoadShape TShape PriceShape": _INTERVALS,
    "XYcurve": "points>xarray",
    "WireData CNData TSData": "diam>radius",
    "Transformer XfmrCode AutoTrans": _WINDINGS,
    "Transformer XfmrCode": "xhl>x12 xht>x13 xlt>x23",
    "Vsource": "r1>z1 x1>z1 r0>z0 x0>z0",
    "Reactor": "r>z x>z lmh>z",
    "Generator": "mva>kva",
    "StorageController": "kwband>pct_kwband kwbandlow>pct_kwbandlow",
    "Relay Recloser SwtControl": "action>state",
    "InvControl": "pvsystemlist>derlist",
}
# Counts, which follow from the length of a list, and the lists that they count.
_COUNTS = {
    "npts": """mult pmult qmult hour temp price xarray yarray year c_array t_array harmonic pct_mag
        angle""",
    "seasons": "ratings seasontargets seasontargetslow",
    "windings": "bus conn kv kva tap pct_r rneut xneut maxtap mintap numtaps rdcohms",
    "numsteps": "kvar cuf r xl harm states",
}
_HIDDEN_IN_ALL = f"{' '.join(_COUNTS)} wdg cond cncable tscable cncables tscables"
_HIDDEN = {
    "XYcurve": "x y",
    "DynamicExp": "var varidx",
    "IndMach012": "pf",
    "GICLine": "spectrum basefreq",
    "LineSpacing": "nconds",
    "Transformer Fault": "normamps emergamps",
    "Storage": "pct_idlingkvar",
    "StorageController": "kwhtotal kwtotal kwhactual kwactual",
    "InvControl": "vv_refreactivepower",
}
_READ_ONLY = "wdgcurrents safemode kwneed saifi saifikw saidi caidi custinterrupts".split()
_READ_FIRST = {
    "Line": "switch",
    "Transformer": "xfmrcode",
    "LoadShape": "memorymapping",
    "IndMach012": "maxslip",
}
_READ_LAST = {"Load": "pf"}
_REQUIRED = {
    "Line UPFC": "bus1 bus2",
    "Capacitor Reactor Fault Isource GICLine VCCS VSConverter": "bus1",
    "Load Generator PVSystem Storage": "bus1 kv",
    "IndMach012": "bus1 kv kw kva",
    "DynamicExp": "expression",
    "Vsource": "bus1 basekv",
    "Transformer AutoTrans": "bus",
    "XfmrCode AutoTrans": "kv",
    "RegControl": "transformer",
    "CapControl": "capacitor",
    "Fuse Recloser Relay": "monitoredobj",
    "GenDispatcher StorageController Sensor ESPVLControl": "element",
    "Sensor": "kvbase",
}


def for_class(table: dict[str, str], kind: str) -> list[str]:
    """The words of every entry whose key names this class."""
    return " ".join(words for kinds, words in table.items() if kind in kinds.split()).split()


def classes_in_order() -> list[type[Element]]:
    """OpenDSS's order, and then the classes that it lacks."""
    place = {kind: index for index, kind in enumerate(OPENDSS_CLASSES)}
    return sorted(element_classes().values(), key=lambda cls: place.get(cls.kind, len(place)))


def key_of(declared: Property) -> str:
    key = _KEYS.get(declared.name, declared.name).replace("%", "pct").replace("-", "")
    return f"F{key}" if key[0].isdigit() else key


class Layout:
    """Properties go by their attributes here."""

    def __init__(self, cls: type[Element]) -> None:
        kind = cls.kind
        self.declared = declared = {each.attribute: each for each in cls.properties}
        pairs = (word.split(">") for word in for_class(_REDUNDANT, kind))
        self.stands_for = {one: other for one, other in pairs if one in declared}
        self.hidden = {*_HIDDEN_IN_ALL.split(), *for_class(_HIDDEN, kind)}
        self.required = for_class(_REQUIRED, kind)
        self.counted_by = {
            attribute: count
            for count, attributes in _COUNTS.items()
            for attribute in attributes.split()
            if count in declared and attribute in declared
        }
        if cls.kind == "LineSpacing":
            self.counted_by = {"x": "nconds", "h": "nconds"}
        # Properties of one winding or conductor hold a list: the selector, and the count.
        self.selected_by = {
            attribute: ("wdg", count)
            for attribute, count in self.counted_by.items()
            if count == "windings"
        }
        if "cond" in declared:
            self.selected_by = dict.fromkeys(("x", "h", "units"), ("cond", "nconds"))

        first, last = ["like", *for_class(_READ_FIRST, kind)], for_class(_READ_LAST, kind)
        unread = {*self.hidden, *self.stands_for, *_READ_ONLY}
        self.reading_order = sorted(
            (each for each in cls.properties if each.attribute not in unread),
            key=lambda each: (
                each.attribute != "like",
                each.attribute not in first,
                each.is_action or each.attribute in last,
            ),
        )

    def written_as(self, attribute: str) -> str:
        """The property under which an assigned one appears. Words and names keep their own."""
        keeps_own = self.declared[attribute].kind is Kind.CHOICE or attribute == "pvsystemlist"
        return attribute if keeps_own else self.stands_for.get(attribute, attribute)


@cache
def layout_of(kind: str) -> Layout:
    return Layout(element_class(kind))
