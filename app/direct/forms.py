"""The forms that results take under `Basic.AdvancedTypes` and without `Error.ExtendedErrors`."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.properties import Kind


def _calls(**names: str) -> frozenset[tuple[str, str]]:
    return frozenset((group, name) for group, text in names.items() for name in text.split())


_PHASORS = _calls(
    Bus="CplxSeqVoltages Isc PuVoltage VLL Voc Voltages YscMatrix ZSC012Matrix ZscMatrix puVLL",
    Circuit="AllBusVolts AllElementLosses ElementLosses SystemY YCurrents YNodeVArray",
    CktElement="""CplxSeqCurrents CplxSeqVoltages Currents PhaseLosses Powers SeqPowers TotalPowers
        Voltages YPrim""",
    LineGeometries="Zmatrix",
    Lines="Yprim",
    PDElements="AllCplxSeqCurrents AllCurrents AllPowers AllSeqPowers",
    Transformers="AllLossesByType LossesByType WdgCurrents WdgVoltages",
)
_ONE_PHASOR = _calls(
    Bus="Zsc0 Zsc1",
    Circuit="LineLosses Losses SubstationLosses TotalPower",
    CktElement="Losses",
    Reactors="Z Z0 Z1 Z2",
)

# What the calls give when there is nothing to read, where their declarations do not show it.
_BLANKS: dict[frozenset[tuple[str, str]], Any] = {
    _calls(
        CktElement="DisplayName",
        Properties="Value",
        Settings="AutoBusList PriceCurve",
        Solution="DefaultDaily DefaultYearly LDCurve",
    ): "",
    _calls(
        CktElement="BusNames",
        Fuses="NormalState State",
        LineGeometries="Conductors",
        Monitors="Header",
    ): (),
    _calls(
        LineGeometries="Units Xcoords Ycoords",
        Meters="AllocFactors CalcCurrent RegisterValues",
        Monitors="dblHour dblFreq",
        Sensors="AllocationFactor",
        Settings="VoltageBases",
    ): (0.0,),
    _calls(Circuit="LineLosses SubstationLosses TotalPower", CktElement="TotalPowers"): (0.0, 0.0),
    _calls(
        Capacitors="States",
        PDElements="""AllMaxCurrents AllPctEmerg AllPctNorm AllNumConductors AllNumPhases
            AllNumTerminals""",
        Reclosers="RecloseIntervals",
    ): (-1,),
    _calls(CtrlQueue="Queue"): ("No events",),
    _calls(
        Fuses="Delay RatedCurrent",
        Generators="Model Vmaxpu Vminpu kV kVARated",
        Loads="puSeriesRL",
        PVsystems="Irradiance IrradianceNow Pmpp kVARated",
    ): -1,
    _calls(Capacitors="kvar"): 0.0,
    _calls(CapControls="Mode", LineCodes="IsZ1Z0", Loads="Model"): 1,
}
_BY_KIND: dict[Kind, Any] = {
    **dict.fromkeys((Kind.TEXT, Kind.BUS, Kind.REFERENCE), ""),
    **dict.fromkeys((Kind.NUMBERS, Kind.SERIES, Kind.MATRIX, Kind.PHASOR), (0.0,)),
    Kind.NUMBER: 0.0,
    Kind.FLAG: False,
}
_BY_ANNOTATION = {"None": None, "str": "", "float": 0.0, "bool": False, "list[str]": ()}


def with_complex_numbers(group: str, name: str, values: list[Any]) -> Any:
    if (group, name) in _ONE_PHASOR:
        return complex(*values)
    if (group, name) in _PHASORS:
        return list(map(complex, values[::2], values[1::2])) or [0j] * len(values)
    return values


def blank(group: Any, name: str) -> Any:
    """What a getter gives in place of a failure."""
    call, key = getattr(type(group), name), (type(group).__name__, name)
    gives = str(call.__annotations__.get("return", ""))
    found = next((value for calls, value in _BLANKS.items() if key in calls), None)
    if found is None and "property" in vars(call) and hasattr(group, "_class"):
        found = _BY_KIND.get(group._class.declaration(call.property).kind, 0)
    elif found is None:
        otherwise = (0.0,) if gives.startswith("list") else "" if name == "Name" else 0
        found = _BY_ANNOTATION.get(gives, otherwise)
    return list(found) if isinstance(found, tuple) else found
