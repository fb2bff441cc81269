"""What `Ports` and `Transient` do for the inverters of one bank, in compiled code."""

from __future__ import annotations

from typing import Any, NamedTuple

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.laws import magnitude
from dssflow.model.inverters.pv_laws import irradiate
from dssflow.model.inverters.storage_laws import run_storage
from dssflow.solver.flow.compiled.compiler import internal
from dssflow.solver.injections.converters import loops, tables
from dssflow.solver.injections.converters.forming import formed_volts, review
from dssflow.solver.injections.converters.tables import NO_PHASE, Converters, Phases, PortLegs


class Ported(NamedTuple):
    """Of a bank without ports, the last three have no rows."""

    units: Any
    curves: Any
    first_leg: int
    converters: Any
    phases: Any
    legs: Any


class Sources(NamedTuple):
    pv: Ported
    storage: Ported


NO_PORTS = Converters().records(), Phases().records(), PortLegs().records()


@internal
def _integrate(bank: Ported, seconds: float, is_corrector: bool) -> None:
    for row in range(len(bank.converters)):
        unit, own = bank.units[row], bank.converters[row]
        own.is_fresh = False
        if not own.is_started:
            continue
        loops.note_available_kw(unit, own)
        for slot in range(own.first_phase, own.first_phase + unit.phases):
            if tables.is_giving(unit):
                loops.drive(unit, own, bank.phases[slot], seconds, is_corrector)
            else:
                loops.idle(unit, own, bank.phases[slot])


@internal
def integrate(sources: Sources, sunlight: Phasors, seconds: float, is_corrector: bool) -> None:
    """`sunlight` begins with the signals of the PV systems."""
    pv = sources.pv
    for row in range(len(pv.units)):
        irradiate(pv.units[row], pv.curves, sunlight[row].real, sunlight[row].imag)
    for bank in sources:
        _integrate(bank, seconds, is_corrector)


@internal
def hold(storage: Ported) -> None:
    for row in range(len(storage.converters)):
        if not storage.converters[row].is_started:
            run_storage(storage.units[row])


@internal
def give(sources: Sources, is_dynamic: bool, power: Phasors) -> bool:
    """Set what the ports are given. False if a unit's legs must first be arranged anew."""
    for bank in sources:
        for row in range(len(bank.converters)):
            own = bank.converters[row]
            if tables.posture(bank.units[row], own, is_dynamic) != own.posture:
                return False
        for index in range(len(bank.legs)):
            leg = bank.legs[index]
            unit, own = bank.units[leg.owner], bank.converters[leg.owner]
            if leg.is_feeding:
                power[bank.first_leg + index] = loops.fed_amps(unit, own, bank.phases[leg.plus])
            elif leg.pattern != 0:
                volts = formed_volts(unit, own, bank.phases[own.first_phase], is_dynamic)
                power[bank.first_leg + index] = leg.pattern * volts
    return True


@internal
def measure(sources: Sources, voltages: Phasors, drawn: Phasors) -> None:
    for bank in sources:
        phases = bank.phases
        for phase in phases:
            phase.terminal_volts, phase.terminal_amps = voltages[phase.node], 0j
        for index in range(len(bank.legs)):
            leg, amps = bank.legs[index], drawn[bank.first_leg + index]
            if leg.plus != NO_PHASE:
                phases[leg.plus].terminal_amps += amps
            if leg.minus != NO_PHASE:
                phases[leg.minus].terminal_amps -= amps
        for row in range(len(bank.converters)):
            own = bank.converters[row]
            own.peak_amps, own.peak_va, own.is_delivering = 0.0, 0.0, False
            for slot in range(own.first_phase, own.first_phase + bank.units[row].phases):
                volts, amps = phases[slot].terminal_volts, phases[slot].terminal_amps
                own.peak_amps = max(own.peak_amps, magnitude(amps))
                own.peak_va = max(own.peak_va, magnitude(amps) * magnitude(volts))
                own.is_delivering |= (volts * amps.conjugate()).real < 0.0


@internal
def alarm_guards(sources: Sources, is_dynamic: bool) -> bool:
    """Whether `Guards` have anything to do, which is left to Python."""
    for bank in sources:
        for row in range(len(bank.converters)):
            unit, own = bank.units[row], bank.converters[row]
            if not (own.is_guarded and own.forms):
                continue
            if is_dynamic and not unit.is_storage and own.amplimit <= 0.0:
                irradiate(unit, bank.curves, 1.0, unit.temperature)
            calls, excess = review(unit, own)
            if calls or excess != own.excess_va:
                return True
    return False


@internal
def publish(sources: Sources) -> None:
    for bank in sources:
        for row in range(len(bank.converters)):
            unit, own = bank.units[row], bank.converters[row]
            first, last = own.first_phase, own.first_phase + unit.phases - 1
            tables.publish(unit, own, bank.phases[first], bank.phases[last])
