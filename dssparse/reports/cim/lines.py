"""Lines, switches and reactors, and the codes of lines."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.errors import first_few
from dssflow.model.lines.conductors import metres
from dssflow.model.lines.line import Line
from dssflow.model.lines.line_impedance import PhaseMatrices
from dssflow.model.lines.linecode import LineCode
from dssflow.model.shunts.reactor import Reactor
from dssflow.solver.analysis.roles import controls_by_element

from .document import CAT, EP, FUN, SSH, Choice, Key, Resource, part
from .feeder import Feeder, key_of

# The class of a switch, by the first of these that operates it.
_SWITCHES = {"Fuse": "Fuse", "Relay": "Breaker", "Recloser": "Recloser"}


def add_lines(feeder: Feeder) -> None:
    model, controls = feeder.model, controls_by_element(feeder.model)
    code_units: dict[LineCode | None, str] = {}
    for line in model.enabled(Line):
        code_units.setdefault(line.linecode, line.units)
        if line.switch:
            _switch(feeder, line, controls[line])
        else:
            _segment(feeder, line)
    for code in model.named(LineCode).values():
        unit = code_units.get(code, "none") if code.units == "none" else code.units
        _code(feeder, code, metres(unit))
    for reactor in model.enabled(Reactor):
        r, x = reactor.r, reactor.x
        r0, x0 = (reactor.z0.real, reactor.z0.imag) if reactor.sized_by == "sequence" else (r, x)
        r, x = (reactor.z1.real, reactor.z1.imag) if reactor.sized_by == "sequence" else (r, x)
        resource = feeder.equipment("SeriesCompensator", reactor, part("ReacLoc", reactor.name))
        resource.put(EP, r=r, x=x, r0=r0, x0=x0)
    if bare := [
        each.name for each in model.enabled(Line) if _unit(each) == "none" and not each.switch
    ]:
        model.warn(f"CIM takes the length of a line without Units for metres: {first_few(bare, 3)}")


def _unit(line: Line) -> str:
    return line.linecode.units if line.linecode and line.units == "none" else line.units


def _switch(feeder: Feeder, line: Line, controls: list[Any]) -> None:
    devices = {each.kind: each for each in controls[::-1]}
    kind = next((_SWITCHES[each] for each in _SWITCHES if each in devices), "LoadBreakSwitch")
    place, is_closed = part("LineLoc", line.name), not line.opened
    switch = feeder.equipment(kind, line, place)
    amps = devices["Fuse"].ratedcurrent if kind == "Fuse" else line.normamps
    switch.put(EP, "ProtectedSwitch", breakingCapacity=None if kind == "Fuse" else amps or None)
    switch.put(EP, "Switch", ratedCurrent=amps).put(SSH, "Switch", open=not is_closed)
    switch.put(FUN, "Switch", normalOpen=not is_closed, retained=True)
    near, far = feeder.phases(line), feeder.phases(line, 2)
    for one, other in zip(near, far, strict=False) if len(near) != 3 or near != far else ():
        name = f"{line.name}_{one}"
        phase = feeder.add("SwitchPhase", part("LinePhase", name), name).locate(place)
        phase.put(SSH, closed=is_closed).put(FUN, normalOpen=not is_closed, Switch=switch.key)
        phase.put(FUN, phaseSide1=Choice("SinglePhaseKind", one))
        phase.put(FUN, phaseSide2=Choice("SinglePhaseKind", other))


def _segment(feeder: Feeder, line: Line) -> None:
    place, length = part("LineLoc", line.name), line.length * metres(_unit(line))
    segment = feeder.equipment("ACLineSegment", line, place)
    is_balanced = line.by_sequence and line.phases == 3
    data_length = line.length / line.units_per_data_length
    if line.linecode:
        segment.put(EP, PerLengthImpedance=key_of(line.linecode))
    elif construction := line.geometry or line.spacing:
        segment.put(CAT, WireSpacingInfo=key_of(construction))
    elif is_balanced:
        _sequence_values(segment, line, data_length)
        length = 1.0
    else:
        own = part("PUZ", line.name)
        segment.put(EP, PerLengthImpedance=own)
        _matrices(feeder, own, f"{line.name}_PUZ", line.phase_matrices(), data_length / length)
    segment.put(FUN, "Conductor", length=length)
    wires = [each.wire for each in line.geometry.positions] if line.geometry else list(line.wires)
    phases = [] if is_balanced else feeder.phases(line)
    for number, letter in enumerate(phases + ["N"] * (len(wires) > len(phases)), 1):
        name, wire = f"{line.name}_{letter}", wires[number - 1] if number <= len(wires) else None
        phase = feeder.add("ACLineSegmentPhase", part("LinePhase", name), name).locate(place)
        phase.put(FUN, phase=Choice("SinglePhaseKind", letter), sequenceNumber=number)
        phase.put(FUN, ACLineSegment=segment.key).put(CAT, WireInfo=key_of(wire) if wire else None)


def _sequence_values(resource: Resource, data: Line | LineCode, scale: float) -> None:
    siemens = data.siemens_per_nanofarad() * scale
    resource.put(EP, r=data.r1 * scale, x=data.x1 * scale, bch=data.c1 * siemens, gch=0.0)
    resource.put(EP, r0=data.r0 * scale, x0=data.x0 * scale, b0ch=data.c0 * siemens, g0ch=0.0)


def _matrices(feeder: Feeder, key: Key, name: str, given: PhaseMatrices, scale: float) -> None:
    feeder.add("PerLengthPhaseImpedance", key, name, EP).put(EP, conductorCount=len(given.z))
    for number, (row, column) in enumerate(np.transpose(np.tril_indices(len(given.z))).tolist(), 1):
        z, b = complex(given.z[row, column]) * scale, float(given.b[row, column]) * scale
        entry = feeder.add("PhaseImpedanceData", part("ZData", name, number), None, EP)
        entry.put(EP, PhaseImpedance=key, row=row + 1, column=column + 1, r=z.real, x=z.imag, b=b)


def _code(feeder: Feeder, code: LineCode, unit_metres: float) -> None:
    if code.by_sequence and code.phases == 3:
        resource = feeder.add("PerLengthSequenceImpedance", key_of(code), code.name, EP)
        _sequence_values(resource, code, 1.0 / unit_metres)
    else:
        _matrices(feeder, key_of(code), code.name, code.phase_matrices(), 1.0 / unit_metres)
