"""Sources, loads, generators and inverters."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from dssflow.model.core.units import SQRT3
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.model.power.vsource import Vsource

from .document import EP, FUN, SSH, Choice, Key, Resource, part
from .feeder import Feeder, key_of

# By load model: a key, a name, and the percent of P and of Q that is constant impedance, current
# and power.
_RESPONSES = {
    1: ("ConstkVA", "Constant kVA", (0, 0, 100), (0, 0, 100)),
    2: ("ConstZ", "Constant Z", (100, 0, 0), (100, 0, 0)),
    3: ("ConstPQuadQ", "Motor", (0, 0, 100), (100, 0, 0)),
    4: ("LinPQuadQ", "Mix Motor/Res", (0, 0, 0), (0, 0, 0)),
    5: ("ConstI", "Constant I", (0, 100, 0), (0, 100, 0)),
    6: ("ConstQ", "Variable P, Fixed Q", (0, 0, 100), (0, 0, 100)),
    7: ("ConstX", "Variable P, Fixed X", (0, 0, 100), (100, 0, 0)),
}
_EXPONENTIAL = 4
# By class: what its profiles' names begin with, and the shapes that they list, in their order.
_SHAPES = {
    "Load": ("Load", "daily duty growth yearly cvrcurve spectrum"),
    "Generator": ("Gen", "daily duty yearly spectrum"),
    "PVSystem": ("PV", "daily duty yearly tdaily tduty tyearly spectrum"),
    "Storage": ("Bat", "daily duty yearly spectrum"),
}
_SHAPE_NAMES = {
    "growth": "LoadGrowth", "cvrcurve": "LoadCvrCurve", "tdaily": "PVTDaily", "tduty": "PVTDuty",
    "tyearly": "PVTYearly",
}  # fmt: skip
_USUAL_SPECTRA = {"Load": "defaultload", "Generator": "defaultgen"}
_SECONDARY_KV = 0.25
# The reactive range of IEEE 1547's category A, for a PV system that gives none.
_CATEGORY_A = 0.25


def add_devices(feeder: Feeder) -> None:
    model = feeder.model
    for source in model.enabled(Vsource):
        z1, z0 = source.get_z1(), source.get_z0()
        if source.phases == 1:
            z1 = z0 = (2.0 * z1 + z0) / 3.0
        resource = feeder.equipment("EnergySource", source, part("SrcLoc", source.name))
        resource.put(EP, nominalVoltage=1e3 * source.basekv, r=z1.real, x=z1.imag)
        resource.put(EP, r0=z0.real, x0=z0.imag)
        resource.put(SSH, voltageMagnitude=1e3 * source.basekv * source.pu)
        resource.put(SSH, voltageAngle=math.radians(source.angle))
    for number, (word, name, active, reactive) in _RESPONSES.items():
        exponents = (1.0, 2.0) if number == _EXPONENTIAL else (0.0, 0.0)
        _response(feeder, part("LoadResp", word), name, (*active, *reactive), exponents)
    for load in model.enabled(Load):
        _load(feeder, load)
    for unit in model.enabled(Generator):
        place, va = part("MachLoc", unit.name), 1e3 * complex(unit.kw, unit.kvar)
        machine = feeder.equipment("SynchronousMachine", unit, place, has_base=False)
        machine.put(EP, "RotatingMachine", ratedS=1e3 * unit.kva, ratedU=1e3 * unit.kv)
        machine.put(SSH, "RotatingMachine", p=va.real, q=va.imag)
        _describe(feeder, unit, machine, "GenPhase", place, va)
    for panels in model.enabled(PVSystem):
        _solar(feeder, panels)
    for battery in model.enabled(Storage):
        _battery(feeder, battery)


def _response(
    feeder: Feeder, key: Key, name: str, shares: tuple[float, ...], exponents: tuple[float, float]
) -> Key:
    kinds = [f"{power}Constant{law}" for power in "pq" for law in ("Impedance", "Current", "Power")]
    response = feeder.add("LoadResponseCharacteristic", key, name)
    response.put(FUN, exponentModel=any(exponents), **dict(zip(kinds, shares, strict=True)))
    response.put(FUN, pVoltageExponent=exponents[0], qVoltageExponent=exponents[1])
    return response.put(FUN, pFrequencyExponent=0.0, qFrequencyExponent=0.0).key


def _response_of(feeder: Feeder, load: Load) -> Key:
    """A load with coefficients of its own gets a characteristic of its own."""
    shares: tuple[float, ...] = (0.0,) * 6
    exponents = load.cvrwatts, load.cvrvars
    if load.load_model not in _RESPONSES:
        shares, exponents = tuple(100.0 * each for each in load.get_zipv()[:6]), (0.0, 0.0)
    elif load.load_model != _EXPONENTIAL or exponents == (Load.cvrwatts, Load.cvrvars):
        return part("LoadResp", _RESPONSES[load.load_model][0])
    name = "_".join(f"{each:g}" for each in (*shares, *exponents))
    return _response(feeder, part("LoadResp", name), name, shares, exponents)


def _load(feeder: Feeder, load: Load) -> None:
    place, va = part("LoadLoc", load.name), 1e3 * complex(load.kw, load.kvar)
    consumer = feeder.equipment("EnergyConsumer", load, place).put(SSH, p=va.real, q=va.imag)
    consumer.put(FUN, LoadResponse=_response_of(feeder, load), customerCount=load.numcust)
    consumer.put(FUN, phaseConnection=shunt_connection(load), grounded=load.conn == "wye")
    _describe(feeder, load, consumer, "LoadPhase", place, va)


def _solar(feeder: Feeder, panels: PVSystem) -> None:
    place = part("SolarLoc", panels.name)
    unit = feeder.add("PhotovoltaicUnit", part("PVPanels", panels.name), panels.name).locate(place)
    least = min(panels.pct_cutin, panels.pct_cutout) / 100.0 * panels.kva
    unit.put(EP, "PowerElectronicsUnit", maxP=1e3 * panels.pmpp, minP=1e3 * least)
    given, usual = set(panels.assigned), _CATEGORY_A * panels.kva
    delivered = panels.kvarmax if "kvarmax" in given else usual
    absorbed = panels.kvarmaxabs if "kvarmaxabs" in given else usual
    _inverter(feeder, panels, unit.key, "PVPhase", place, (delivered, absorbed))


def _battery(feeder: Feeder, battery: Storage) -> None:
    place, watts = part("BatteryLoc", battery.name), 1e3 * battery.kwrated * battery.kw_share
    unit = feeder.add("BatteryUnit", part("Battery", battery.name), battery.name).locate(place)
    state = {-1: "charging", 0: "waiting", 1: "discharging"}[battery.direction]
    unit.put(EP, "PowerElectronicsUnit", maxP=watts, minP=-watts)
    unit.put(SSH, ratedE=1e3 * battery.kwhrated, storedE=1e3 * battery.kwhstored)
    unit.put(SSH, batteryState=Choice("BatteryStateKind", state))
    limits = min(battery.kvarmax, battery.kva), min(battery.kvarmaxabs, battery.kva)
    _inverter(feeder, battery, unit.key, "BattPhase", place, limits)


def _inverter(
    feeder: Feeder, inverter: Inverter, unit: Key, role: str, place: Key, kvars: tuple[float, float]
) -> None:
    va = 1e3 * inverter.delivered_kva()
    mode = "constantReactivePower" if inverter.holds_kvar else "constantPowerFactor"
    connection = feeder.equipment("PowerElectronicsConnection", inverter, place, has_base=False)
    connection.put(FUN, PowerElectronicsUnit=unit).put(SSH, p=va.real, q=va.imag)
    connection.put(SSH, controlMode=Choice("ConverterControlModeKind", mode)).put(
        EP,
        maxIFault=1.0 / inverter.vminpu if inverter.vminpu else None,
        ratedS=1e3 * inverter.kva,
        ratedU=1e3 * inverter.kv * (SQRT3 if inverter.phases == 1 else 1.0),
        maxQ=1e3 * kvars[0],
        minQ=-1e3 * kvars[1],
    )
    _describe(feeder, inverter, connection, role, place, va)


def shunt_connection(shunt: Any) -> Choice:
    return Choice("PhaseShuntConnectionKind", "Y" if shunt.conn == "wye" else "D")


def shunt_phases(feeder: Feeder, shunt: Any) -> list[str]:
    """None for three phases. A leg in delta is named for the phase that leads the other."""
    may_split = shunt.kv < _SECONDARY_KV and getattr(shunt, "load_class", 1) <= 1
    phases = feeder.phases(shunt, may_split=may_split)
    if shunt.phases == 3:
        return []
    if "s1" in phases or "s2" in phases:
        return ["s12"] if shunt.phases < len(phases) else phases
    legs = [{*pair} for pair in pairwise(phases)]
    is_across = shunt.conn == "delta" or shunt.phases < len(phases)
    return (
        ["C" if leg == {"A", "C"} else min(leg) for leg in legs] if is_across and legs else phases
    )


def _describe(
    feeder: Feeder, device: Any, resource: Resource, role: str, place: Key, va: complex
) -> None:
    """Add a device's phases, and list it in the profile of its shapes."""
    letters = shunt_phases(feeder, device)
    for letter in letters:
        name, share = f"{device.name}_{letter}", va / len(letters)
        phase = feeder.add(f"{resource.kind}Phase", part(role, name), name).locate(place)
        phase.put(FUN, phase=Choice("SinglePhaseKind", letter), **{resource.kind: resource.key})
        phase.put(SSH, p=share.real, q=share.imag)
    start, attributes = _SHAPES[device.kind]
    shapes = {each: getattr(getattr(device, each), "name", "") for each in attributes.split()}
    usual = _USUAL_SPECTRA.get(device.kind, "")
    name = ":".join([start, *(shapes | {"spectrum": shapes["spectrum"] or usual}).values()])
    named = {
        f"dss{_SHAPE_NAMES.get(attribute, attribute.capitalize())}": shape
        for attribute, shape in shapes.items()
        if shape and (attribute, shape) != ("spectrum", usual)
    }
    if named:
        key = part("ECP", name, 0)
        if key not in feeder.resources:
            feeder.add("EnergyConnectionProfile", key, name, SSH).put(SSH, **named)
        feeder.resources[key].put(SSH, EnergyConnections=key_of(device))
