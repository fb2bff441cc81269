"""Objects, classes and circuits as JSON, in the layout of the AltDSS schema."""

from __future__ import annotations

import copy
import math
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dssflow.dssparse.formatting import format_value
from dssflow.dssparse.saving.statement import quoted
from dssflow.dssparse.state import ScriptState
from dssflow.dssparse.values import split_list
from dssflow.model.core.element import Connected, Element
from dssflow.model.core.matrices import symmetric
from dssflow.model.core.model import Model
from dssflow.model.core.properties import Kind, Property
from dssflow.model.power.equation_user import EquationUser
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.solver.flow.frame import Frame

from .choices import number_of, spelled
from .figures import IN_LIST, figure
from .given import given_properties, is_built_in
from .json_layout import JSONFlags, classes_in_order, key_of, layout_of
from .json_text import json_text
from .reported import reported
from .texts import list_text

Record = dict[str, Any]

_SCHEMA = "https://dss-extensions.org/altdss-schema/2023-12-13.schema.json"
_EARLY_OPTIONS = "CktModel AllowDuplicates LongLineCorrection"  # written only where they are set
_LATE_OPTIONS = """ControlMode Random frequency stepsize number tolerance maxiterations
    miniterations loadmodel loadmult Normvminpu Normvmaxpu Emergvminpu Emergvmaxpu %mean %stddev
    LDCurve %growth genkw genpf capkvar addtype zonelock ueweight lossweight ueregs lossregs
    algorithm Trapezoidal genmult Basefrequency harmonics maxcontroliter"""


def element_json(element: Element, frame: Frame | None, flags: int = 0) -> str:
    return _text(record_of(element, frame, flags), flags)


def class_json(cls: type[Element], state: ScriptState, flags: int = 0) -> str:
    model = state.model
    members = model.enabled(cls) if flags & JSONFlags.ExcludeDisabled else model.named(cls).values()
    return _text([record_of(each, state.simulation.frame, flags) for each in members], flags)


def circuit_json(state: ScriptState, buses: list[str], flags: int = 0) -> str:
    model, options = state.model, state.model.options
    stamp = f"! Last saved by dssflow on {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    changed = [
        name
        for name in _EARLY_OPTIONS.split()
        if options.declaration(name).get(options) != options.declaration(name).default
    ]
    early = [_setting(name, model) for name in (*changed, "EarthModel", "VoltageBases")]
    circuit: Record = {
        "$schema": _SCHEMA,
        "Name": model.name,
        "DefaultBaseFreq": float(options.defaultbasefrequency),
        "PreCommands": early if flags & JSONFlags.SkipTimestamp else [stamp, *early],
    }
    if not flags & JSONFlags.SkipBuses:
        circuit["Bus"] = [_bus_record(bus, model) for bus in buses]
    circuit["PostCommands"] = [_setting(name, model) for name in _LATE_OPTIONS.split()]
    circuit["PostCommands"] += _openings(model)
    for cls in classes_in_order():
        records = [
            record_of(each, state.simulation.frame, flags)
            for each in model.named(cls).values()
            if flags & JSONFlags.IncludeDefaultObjs or not _is_untouched(each)
        ]
        if records:
            circuit[cls.kind] = records
    return _text(circuit, JSONFlags.Pretty)


def _is_untouched(element: Element) -> bool:
    return is_built_in(element) and not element.assigned and not isinstance(element, Connected)


def _text(data: Any, flags: int) -> str:
    return json_text(data, is_pretty=bool(flags & JSONFlags.Pretty))


def record_of(element: Element, frame: Frame | None, flags: int) -> Record:
    layout, is_lower = layout_of(element.kind), flags & JSONFlags.LowercaseKeys
    record: Record = {"Name": element.name}
    if flags & JSONFlags.IncludeDSSClass:
        record = {"dssclass" if is_lower else "DSSClass": element.kind, **record}
    if flags & JSONFlags.Full:
        skipped = layout.stands_for if flags & JSONFlags.SkipRedundant else {}
        attributes = [
            each
            for each, declared in layout.declared.items()
            if each not in skipped and (not declared.is_later or each in element.assigned)
        ]
    else:
        given = (each for each in given_properties(element) if not layout.declared[each].is_action)
        attributes = [layout.written_as(each) for each in given]
    for attribute in attributes:
        if attribute not in layout.hidden:
            declared = layout.declared[attribute]
            key = declared.name.lower() if is_lower else key_of(declared)
            record[key] = _entry(element, declared, frame, flags)
    if isinstance(element, EquationUser) and element.given:
        record["DynInit"] = dict(element.given)
    return record


def _entry(element: Element, declared: Property, frame: Frame | None, flags: int) -> Any:
    layout = layout_of(element.kind)
    if declared.attribute == "wire":
        declared = layout.declared["wires"]
    if declared.attribute not in layout.selected_by:
        return _value(reported(element, declared, frame), declared, element, flags)
    selector, count = layout.selected_by[declared.attribute]
    twin, values = copy.copy(element), []
    for number in range(1, getattr(element, count) + 1):
        setattr(twin, selector, number)
        values.append(_value(reported(twin, declared, frame), declared, twin, flags))
    return values


def _value(value: Any, declared: Property, element: Any, flags: int) -> Any:
    kind = declared.kind
    if kind in (Kind.CHOICES, Kind.NAMES, Kind.REFERENCES):
        return [_single(each, declared, flags) for each in value]
    if kind is Kind.PHASOR:
        return [value.real, value.imag]
    if kind is Kind.MATRIX:
        return symmetric(value, element.phases, element).tolist() if value else None
    if kind in (Kind.NUMBERS, Kind.SERIES):
        if value is None or not len(value):
            return None
        return np.asarray(value, int if declared.attribute == "states" else float).tolist()
    if declared.target == "self":
        return ""
    if kind is Kind.UNSUPPORTED:
        return {"dynamiceq": None, "dynout": []}.get(declared.attribute, "")
    return _single(value, declared, flags)


def _single(value: Any, declared: Property, flags: int) -> Any:
    kind = declared.kind
    if kind in (Kind.CHOICE, Kind.CHOICES):
        is_numbered = flags & JSONFlags.EnumAsInt and not declared.is_action
        return number_of(value, declared) if is_numbered else spelled(value, declared)
    if kind is Kind.SECONDS and float(value).is_integer():
        return int(value)
    if kind in (Kind.NUMBER, Kind.SECONDS):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Element):
        is_full = flags & JSONFlags.FullNames and kind is Kind.REFERENCE
        is_mixed = declared.attribute == "wires" or not declared.target
        return value.full_name if is_full or is_mixed else value.name
    return value.item() if isinstance(value, np.generic) else value


def _bus_record(bus: str, model: Model) -> Record:
    record: Record = {"Name": bus}
    if bus in model.coordinates:
        record["X"], record["Y"] = map(float, model.coordinates[bus])
    if model.kv_bases.get(bus):
        record["kVLN"] = float(model.kv_bases[bus])
    return record


def _setting(name: str, model: Model) -> str:
    declared = model.options.declaration(name)
    value = declared.get(model.options)
    if name in ("%mean", "%stddev"):
        shape = model.find(LoadShape, "default")
        text = figure(100.0 * shape.declaration(name[1:]).get(shape), 4)
    elif name.endswith("weight"):
        text = f"{value:8.2f}"
    elif declared.kind in (Kind.NUMBER, Kind.SECONDS):
        text = figure(value, 4 if name == "%growth" else IN_LIST)
    elif declared.kind is Kind.CHOICE or name in ("addtype", "Random"):
        text = spelled(value, declared)
    elif name == "VoltageBases":
        text = list_text(value)
    elif name.endswith("regs"):
        text = f"[{' '.join(split_list(value.strip('[]')))}]"
    else:
        text = format_value(value, declared)
        text = quoted(text) if text and isinstance(value, str | Element) else text
    return f"Set {name}={text}"


def _openings(model: Model) -> list[str]:
    commands = []
    for element in model.circuit_elements:
        if isinstance(element, Connected) and element.opened:
            width = element.conductors()
            for terminal in sorted({place // width for place in element.opened}):
                start = f"Open {quoted(element.full_name)} {terminal + 1}"
                own = [n + 1 for n in range(width) if terminal * width + n in element.opened]
                commands += [start] if len(own) == width else [f"{start} {n}" for n in own]
    return commands
