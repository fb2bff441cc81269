"""Every setter on both engines: what the getters then give, and what the circuit solves to."""

import pytest

from app.direct.calls import CIRCUITS, COLLECTIONS, Pair, has_setter, offered
from app.direct.plan import OWN, WHOLE, getters
from support import opendss

SCRIPT = CIRCUITS["everything"] + "\nset controlmode=off"
MATRIX = [1.0, 0.2, 0.1, 0.2, 1.1, 0.3, 0.1, 0.3, 1.2]
BREAKER = {"MonitoredObj": "Line.spur", "SwitchedObj": "Line.spur", "State": 1, "NormalState": 1}
# The objects to try each setter on.
MEMBERS = {
    "Lines": ["ab", "de"],
    "LineCodes": ["seq"],
    "Loads": ["big", "lv"],
    "LoadShape": ["day"],
    "Transformers": ["pad"],
    "Capacitors": ["delta"],
    "Reactors": ["shunt"],
    "Fuses": ["main"],
    "XYCurves": ["eff"],
    "Monitors": ["vi"],
    "Meters": ["pad"],
}
# By default a number grows a little and a truth value flips. A pair names the object too.
VALUES = {
    "Lines": {
        "Bus1": ("de", "c.1"), "Bus2": ("spur", "c"), "LineCode": ("bc", "seq"), "Units": 2,
        "Geometry": ("spur", "pole"), "Spacing": ("spare", "arm"), "Phases": ("spur", 2),
        "RMatrix": ("bf", MATRIX), "XMatrix": ("bf", MATRIX), "CMatrix": ("bf", MATRIX),
        "Yprim": [0.0] * 72,
    },
    "LineCodes": {"Phases": 2, "Units": 3, "Rmatrix": MATRIX, "Xmatrix": MATRIX, "Cmatrix": MATRIX},
    "Loads": {
        "CVRCurve": "day", "Daily": "timed", "Duty": "day", "Yearly": "timed", "Growth": "default",
        "Spectrum": "linear", "Model": 2, "Status": 2, "Phases": ("big", 1), "PF": 0.9,
        "ZipV": [0.2, 0.3, 0.5, 0.1, 0.1, 0.8, 0.5], "XfkVA": 300.0, "kWh": 20000.0,
    },
    "LoadShape": {
        "Npts": 3, "PMult": [0.1, 0.2, 0.3, 0.4], "QMult": [0.4, 0.3, 0.2, 0.1],
        "TimeArray": ("timed", [2.0, 8.0, 20.0]),
    },
    "Transformers": {"CoreType": 3, "Wdg": 1, "XfmrCode": "pad", "NumWindings": 2, "MinTap": 0.8},
    "RegControls": {"MonitoredBus": "b", "Transformer": "sub", "Winding": 1, "TapWinding": 1},
    "Capacitors": {"States": ("steps", [1, 0, 0]), "IsDelta": ("steps", False), "NumSteps": 1},
    "CapControls": {"Capacitor": "steps", "MonitoredObj": "Line.ab", "Mode": 2},
    "Generators": {
        "Bus1": "c", "daily": "timed", "duty": "day", "Yearly": "day", "Status": 0, "Phases": 3,
        "PF": -0.9,
    },
    "PVsystems": {
        "daily": "timed", "duty": "day", "yearly": "day", "Tdaily": "heat", "Tduty": "heat",
        "Tyearly": "heat", "pf": 0.9, "kvar": 30.0,
    },
    "Storages": {"State": -1},
    "Vsources": {"Phases": 3, "Frequency": 60.0},
    "Reactors": {
        "Bus1": ("series", "b"), "Bus2": ("series", "q"), "LCurve": "flat", "RCurve": "flat",
        "Phases": 2, "Z": [3.0, 900.0], "Z0": [3.0, 900.0], "Z1": [3.0, 900.0], "Z2": [3.0, 900.0],
        "Rmatrix": ("coupled", MATRIX), "Xmatrix": ("coupled", MATRIX), "Rp": 5000.0,
    },
    "SwtControls": {"Action": 1, "State": 1, "NormalState": 1, "SwitchedObj": "Line.tie"},
    "Fuses": {
        "MonitoredObj": "Line.bf", "SwitchedObj": "Line.bf", "TCCCurve": "klink",
        "State": ("lateral", ["open", "closed"]), "NormalState": ["closed", "open", "closed"],
    },
    "Reclosers": BREAKER,
    "Relays": BREAKER,
    "Sensors": {
        "MeteredElement": "Line.bc", "Currents": [1.0, 2.0, 3.0], "kVS": [7.0, 7.1, 7.2],
        "kW": [90.0, 95.0, 99.0], "kvar": [9.0, 8.0, 7.0],
    },
    "XYCurves": {"Npts": 2, "XArray": [0.2, 0.6, 1.1], "YArray": [0.8, 0.9, 1.0], "Y": 0.93},
    "Monitors": {"Element": "Line.bf", "Terminal": 1, "Mode": 33},
    "Meters": {
        "MeteredElement": "Line.spur", "MeteredTerminal": 1, "SequenceList": ("head", 3),
        "PeakCurrent": [10.0, 20.0, 30.0], "CalcCurrent": [1.0, 2.0, 3.0],
        "AllocFactors": [0.5, 0.6, 0.7],
    },
    "Solution": {
        "Mode": 1, "ControlMode": 2, "Algorithm": 1, "LoadModel": 2, "DefaultDaily": "day",
        "DefaultYearly": "day", "LDCurve": "day", "Frequency": 60.0, "DblHour": 7.25, "Year": 4,
    },
    "Settings": {
        "AutoBusList": "b", "CktModel": 0, "LossRegs": [1, 2], "UERegs": [3],
        "PriceCurve": "tariff", "VoltageBases": [69.0, 13.2],
    },
    "CktElement": {"BusNames": ["b", "g"], "DisplayName": "North"},
    "Bus": {},
    "PDElements": {},
}  # fmt: skip
# OpenDSS's own call has no effect, or half of one; dssflow's does what this property does there.
AS_IN_A_SCRIPT = {
    "Lines.Phases": "phases", "Transformers.NumWindings": "windings", "Capacitors.kvar": "kvar",
    "Loads.IsDelta": "conn", "Loads.Phases": "phases", "Generators.IsDelta": "conn",
    "SwtControls.State": "state", "Settings.PriceCurve": "pricecurve", "Sensors.kW": "kws",
    **{f"LineCodes.{name}matrix": f"{name}matrix" for name in "RXC"},
    **{f"Reactors.{name}": name for name in "Phases LCurve Rp X Z Z0 Z1 Z2 kV kvar".split()},
    "Reactors.IsDelta": "conn",
}  # fmt: skip
STAY_HIDDEN = ("NumWindings", "LCurve")
SELECTORS = ("Name", "Idx")


@pytest.fixture(scope="module")
def reference():
    """One engine for all, since a new one takes longer than a test."""
    return opendss()


def setters(*modules):
    return [
        (module, name)
        for module in modules
        for name in offered(module)
        if has_setter(module, name) and name not in SELECTORS and f"{module}.{name}" not in OWN
    ]


def another(value):
    if isinstance(value, bool):
        return not value
    return value + 1 if isinstance(value, int) else 1.03 * value or 0.3


def script_text(name, value):
    if name == "IsDelta":
        return "delta" if value else "wye"
    if name.endswith("matrix"):
        return "[" + "|".join(" ".join(map(str, value[3 * n : 4 * n + 1])) for n in range(3)) + "]"
    return "open" if name == "State" else str(value)


def set_and_solve(pair, module, name, value):
    path = f"{module}.{name}"
    value = another(pair(path)) if value is None else value
    if path in AS_IN_A_SCRIPT:
        getattr(getattr(pair.ours, module), name)(value)
        assignment = f"{AS_IN_A_SCRIPT[path]}={script_text(name, value)}"
        if module == "Settings":
            pair.theirs(f"set {assignment}")
        else:
            # Some edits show in OpenDSS only once its Y is built at another frequency and back.
            pair.theirs(f"edit {pair.ours.Element.Name()} {assignment}")
            pair.theirs("set frequency=61\nsolve\nset frequency=60" * (name in STAY_HIDDEN))
    else:
        pair(path, value)
    pair("Solution.Solve")
    if name not in ("Converged", "ControlActionsDone", "ControlIterations"):
        pair(path)
    pair("Circuit.AllNodeNames")
    pair("Circuit.AllBusVolts")


@pytest.mark.parametrize(("module", "name"), setters(*COLLECTIONS))
def test_a_setter_of_a_collection(reference, module, name):
    value = VALUES.get(module, {}).get(name)
    members = MEMBERS.get(module, [None])
    if isinstance(value, tuple):
        members, value = value[:1], value[1]
    pair = Pair(SCRIPT, reference)
    for member in members:
        member = member or pair(f"{module}.AllNames")[0]
        pair(f"{module}.Idx", pair(f"{module}.AllNames").index(member) + 1)
        set_and_solve(pair, module, name, value)
        pair(f"{module}.Name", member)
        # A spacing needs wires; and OpenDSS, unlike dssflow, zeroes a sensor that is edited.
        is_comparable = name != "Spacing" and module != "Sensors"
        for getter in sorted(set(getters(module)) - WHOLE) if is_comparable else ():
            pair(f"{module}.{getter}")
    pair.check()


@pytest.mark.parametrize(
    ("module", "name"), setters("Solution", "Settings", "Bus", "CktElement", "PDElements")
)
def test_another_setter(module, name):
    pair = Pair(f"{SCRIPT}\nnew priceshape.tariff npts=1 price=[30]")
    pair("Circuit.SetActiveBus", "a")
    pair("Circuit.SetActiveElement", "Line.bf")
    set_and_solve(pair, module, name, VALUES[module].get(name))
    # OpenDSS keeps these for the whole process.
    pair.theirs.Settings.IterateDisabled(0)
    pair.theirs.Settings.LoadsTerminalCheck(True)
    pair.check()


def test_counting_customers_rewinds_the_sequence_list(reference):
    pair = Pair(SCRIPT, reference)
    pair("Meters.Name", "head")
    pair("Meters.SequenceList", 3)
    assert pair("Meters.SequenceList") == 3
    pair("Meters.TotalCustomers")
    assert pair("Meters.SequenceList") == 1
    pair.check()
