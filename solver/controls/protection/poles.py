"""The cycle of a recloser in OpenDSS 10, where each phase may trip and lock out on its own.

An action's code is its kind, plus a multiple of `_KINDS` for its pole.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.protection.recloser import Pole, Recloser
from dssflow.model.protection.tcc_curve import NEVER, TCCCurve
from dssflow.solver.controls.context import ControlContext

from .device import CLOSE, INSTANT, OPEN, RESET, curve_time

_KINDS = 10


class Trip(NamedTuple):
    seconds: float
    cause: str


def _phase_trip(device: Recloser, shot: int, amps: Reals) -> Trip:
    fast = device.phasefast, device.phasetrip, device.tdphfast
    slow = device.phasedelayed, device.phslowpickup, device.tdphdelayed
    return _trip(device, shot, amps, "phase", device.phaseinst, (fast, slow))


def _ground_trip(device: Recloser, shot: int, amps: Reals) -> Trip:
    fast = device.groundfast, device.groundtrip, device.tdgrfast
    slow = device.grounddelayed, device.gndslowpickup, device.tdgrdelayed
    return _trip(device, shot, amps, "ground", device.groundinst, (fast, slow))


def _trip(
    device: Recloser,
    shot: int,
    amps: Reals,
    name: str,
    instant: float,
    settings: tuple[tuple[TCCCurve | None, float, float], ...],
) -> Trip:
    is_slow = shot > device.numfast
    curve, pickup, dial = settings[is_slow]
    if curve is None:
        return Trip(NEVER, "")
    if shot == 1 and 0.0 < instant <= amps.max(initial=0.0):
        return Trip(INSTANT, f"the instantaneous {name} setting")
    return Trip(
        curve_time(curve, amps, pickup, dial), f"the {'slow' if is_slow else 'fast'} {name} curve"
    )


def examine_poles(device: Recloser, amps: Phasors, context: ControlContext) -> None:
    """Queue a trip and its reclosing for each pole that has picked up, and stand down the rest."""
    states, poles = device.phase_states(), list(device.poles)
    working = (pole.shot for pole in poles if not device.locked_out.issuperset(pole.phases))
    ground = _ground_trip(device, max(working, default=1), np.abs(amps.sum(keepdims=True)))
    for place, pole in enumerate(poles):
        if all(states[phase - 1] == "open" for phase in pole.phases):
            continue
        own = np.abs(amps[place : place + 1] if device.singlephtrip else amps)
        trips = (_phase_trip(device, pole.shot, own), ground)
        trip = min((each for each in trips if each.seconds > 0.0), default=None)
        if trip and not pole.will_open:
            if trip.cause.endswith("phase curve") and len(own) > 1:
                _warn_if_missed(device, trip, _phase_trip(device, pole.shot, own[-1:]))
            seconds = trip.seconds + device.delay
            context.push(seconds, device, OPEN + _KINDS * place)
            if pole.shot < device.shots:
                context.push(seconds + device.open_time(pole.shot), device, CLOSE + _KINDS * place)
            poles[place] = pole._replace(will_open=True, will_close=True, cause=trip.cause)
        elif pole.will_open and not trip:
            context.push(device.reset, device, RESET + _KINDS * place)
            poles[place] = pole._replace(will_open=False, will_close=False)
    device.poles = tuple(poles)


def _warn_if_missed(device: Recloser, trip: Trip, by_last_phase: Trip) -> None:
    if not np.isclose(trip.seconds, by_last_phase.seconds, rtol=0.01):
        device.warn_at_definition(
            "it trips on the highest phase current; on Linux, OpenDSS 10.1 looks only at the last"
        )


def operate_pole(device: Recloser, code: int, context: ControlContext) -> None:
    place, kind = divmod(code, _KINDS)
    if place >= len(device.poles):
        return
    pole = device.poles[place]
    if kind == OPEN and pole.will_open:
        _open(device, pole, context)
        pole = pole._replace(will_open=False)
    elif kind == CLOSE and pole.will_close:
        for phase in _among(device, pole.phases, "open"):
            if phase not in device.locked_out:
                _switch(device, phase, context, "closed again")
        pole = pole._replace(shot=pole.shot + 1, will_close=False)
    elif kind == RESET and not pole.will_open and _among(device, pole.phases, "closed"):
        if pole.shot > 1:
            device.warn_at_definition(
                "it counts its shots afresh after ResetTime; on Linux, OpenDSS 10.1 does not"
            )
        pole = pole._replace(shot=1)
    device.poles = (*device.poles[:place], pole, *device.poles[place + 1 :])
    device.read_switch()


def _open(device: Recloser, pole: Pole, context: ControlContext) -> None:
    is_last, is_alone = pole.shot >= device.shots, device.singlephtrip and device.singlephlockout
    closed = _among(device, pole.phases, "closed")
    for phase in closed:
        _switch(device, phase, context, f"opened by {pole.cause}" + ", for good" * is_last)
    if is_last and closed:
        if is_alone and not device.eventlog:
            device.warn_at_definition(
                "one phase locks out alone; OpenDSS 10.1 opens all unless it has EventLog=yes"
            )
        device.locked_out |= set(pole.phases)
        for phase in () if is_alone else range(1, device.switched.phases + 1):
            if phase not in device.locked_out:
                _switch(device, phase, context, "opened with the others, for good")
                device.locked_out |= {phase}


def _among(device: Recloser, phases: tuple[int, ...], state: str) -> list[int]:
    states = device.phase_states()
    return [phase for phase in phases if states[phase - 1] == state]


def _switch(device: Recloser, phase: int, context: ControlContext, event: str) -> None:
    device.switched.switch_terminal(device.switchedterm, phase, closed=event.startswith("closed"))
    if device.eventlog:
        context.log(device.full_name, f"Phase {phase} {event}")
