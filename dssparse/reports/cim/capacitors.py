"""Shunt capacitors and their controls."""

from __future__ import annotations

from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.shunts.capcontrol import CapControl

from .devices import shunt_connection, shunt_phases
from .document import EP, FUN, SSH, Choice, part
from .feeder import Feeder, is_exported, key_of, terminal_key

_MODES = {
    "current": "currentFlow", "voltage": "voltage", "kvar": "reactivePower",
    "time": "timeScheduled", "powerfactor": "powerFactor",
}  # fmt: skip


def add_capacitors(feeder: Feeder) -> None:
    controls = feeder.model.named(CapControl).values()
    delays = {control.capacitor: control.delay for control in controls}
    for bank in filter(is_exported, feeder.model.enabled(Capacitor)):
        _bank(feeder, bank, delays.get(bank, 0.0))
    for control in controls:
        if control.capacitor and is_exported(control.capacitor):
            _control(feeder, control, control.capacitor)


def _bank(feeder: Feeder, bank: Capacitor, delay: float) -> None:
    place, is_wye, steps = part("CapLoc", bank.name), bank.conn == "wye", bank.numsteps
    kvar = bank.total_kvar() * (bank.phases if bank.sized_by == "cuf" else 1)
    siemens, closed = kvar / 1000.0 / bank.kv**2 / steps, sum(each > 0 for each in bank.states)
    counts = {"normalSections": steps, "maximumSections": steps}
    resource = feeder.equipment("LinearShuntCompensator", bank, place)
    resource.put(EP, bPerSection=siemens, b0PerSection=siemens if is_wye else 0.0)
    resource.put(EP, gPerSection=0.0, g0PerSection=0.0)
    resource.put(EP, "ShuntCompensator", nomU=1000.0 * bank.kv, aVRDelay=delay, **counts)
    resource.put(FUN, "ShuntCompensator", phaseConnection=shunt_connection(bank), grounded=is_wye)
    resource.put(SSH, "ShuntCompensator", sections=closed)
    for letter in shunt_phases(feeder, bank):
        name, owner = f"{bank.name}_{letter}", "ShuntCompensatorPhase"
        phase = feeder.add(f"Linear{owner}", part("CapPhase", name), name).locate(place)
        phase.put(
            FUN, owner, phase=Choice("SinglePhaseKind", letter), ShuntCompensator=resource.key
        )
        phase.put(EP, bPerSection=siemens / bank.phases, gPerSection=0.0)
        phase.put(EP, owner, **counts).put(SSH, owner, sections=closed)


def _control(feeder: Feeder, control: CapControl, bank: Capacitor) -> None:
    watched, terminal = control.element or bank, control.terminal if control.element else 1
    resource = feeder.add("RegulatingControl", key_of(control), control.name)
    resource.locate(part("CapLoc", bank.name)).put(FUN, RegulatingCondEq=key_of(bank))
    if is_exported(watched):
        phases = feeder.phases(watched) or ["A"]
        number = control.ptphase if isinstance(control.ptphase, int) else 1
        resource.put(FUN, Terminal=terminal_key(watched, terminal))
        resource.put(FUN, monitoredPhase=Choice("PhaseCode", phases[min(number, len(phases)) - 1]))
    on, off = control.onsetting, control.offsetting
    if control.type == "powerfactor":
        on, off = control.pf_on, control.pf_off
    scales = {"kvar": 1000.0, "current": control.ctratio, "voltage": control.ptratio}
    scale, mode = scales.get(control.type, 1.0), _MODES.get(control.type, "userDefined")
    resource.put(EP, mode=Choice("RegulatingControlModeKind", mode), discrete=True)
    resource.put(EP, enabled=control.enabled, targetValue=scale * (on + off) / 2.0)
    resource.put(EP, targetDeadband=scale * (off - on))
