"""How OpenDSS spells the words of a choice, and the numbers that stand for them."""

from __future__ import annotations

from functools import cache

from dssflow.model.core.properties import Property

# A word without a number has the one after that of the word before it; the first has 0.
_SWITCHING = "open=1 closed"
_LENGTHS = "none mi kft km m ft in cm mm"
_PHASES = "min=-3 max avg"
_BY_PROPERTY = {
    "Conn Conns": "wye delta series",
    "Units RUnits GMRUnits RadUnits": _LENGTHS,
    "LineType": """oh=1 ug ug_ts ug_cn swt_ldbrk swt_fuse swt_sect swt_rec swt_disc swt_brk
        swt_elbow busbar""",
    "EarthModel": "Carson=1 FullCarson Deri",
    "Core": "shell 1-phase 3-leg=3 4-leg 5-leg core-1-phase=9",
    "LeadLag": "Lag Lead",
    "ScanType": "None=-1 Zero Positive",
    "Sequence": "Negative=-1 Zero Positive",
    "Model": "Thevenin Ideal",
    "Interpolation": "Avg Edge",
    "Status": "Variable Fixed Exempt",
    "PTPhase CTPhase MonPhase MonVoltageCalc": _PHASES,
    "DispMode": "Default LoadLevel Price External Follow",
    "State Normal Action": f"Charging=-1 Idling Discharging {_SWITCHING}",
    "ControlMode": "GFL GFM Off=-1 Static Event Time MultiRate",
    "ModeDischarge ModeCharge": """Follow=1 Loadshape Support Time Peakshave Schedule PeakshaveLow
        I-Peakshave I-PeakshaveLow""",
    "Type": """Current Voltage kvar Time PowerFactor Follow ReversePower=3 46 47 Generic Distance
        TD21 DOC GSU=1 Auto YY SystemController=1 LocalController""",
    "Mode": "Voltvar=1 VoltWatt DynamicReaccurr WattPF Wattvar AVR GFM",
    "CombiMode": "VV_VW=1 VV_DRC",
    "Voltage_CurveX_Ref": "Rated Avg RAvg",
    "VoltWattYAxis": "PAvailablePU PMPPPU PctPMPPPU KVARatingPU",
    "RateOfChangeMode": "Inactive LPF RiseFall",
    "RefReactivePower": "VARAVAL VARMAX",
    "SlipOption": "VariableSlip FixedSlip",
    "VSCMode": "Fixed PacVac PacQac VdcVac VdcQac",
    "Domain": "Time dq",
    "LoadModel": "PowerFlow=1 Admittance",
    "Random": "None Gaussian Uniform LogNormal",
}


@cache
def _listed(name: str) -> dict[str, tuple[str, int]]:
    words = next((text for key, text in _BY_PROPERTY.items() if name in key.lower().split()), "")
    listed, number = {}, -1
    for entry in words.split():
        word, _, given = entry.partition("=")
        number = int(given) if given else number + 1
        listed[word.lower()] = word, number
    return listed


def spelled(value: str | int, declared: Property) -> str:
    word = str(value)
    if declared.name == "Action" and word == "closed":
        return "close"
    return _listed(declared.name.lower()).get(word, (word.capitalize(), 0))[0]


def number_of(value: str | int, declared: Property) -> int:
    """A phase stands for itself, and no word for 0."""
    if isinstance(value, int):
        return value
    return _listed(declared.name.lower()).get(value, ("", 0))[1]


def word_of(number: int, declared: Property) -> str:
    """The reverse of `number_of`. A number that stands for no word is returned as its digits."""
    listed = _listed(declared.name.lower())
    words = (word for word in declared.choices.values() if word in listed)
    return next((word for word in words if listed[word][1] == number), str(number))
