"""Switch controls, fuses, relays and reclosers."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.errors import ScriptError
from dssflow.model.protection.device import Breaker
from dssflow.model.protection.fuse import Fuse
from dssflow.model.protection.swtcontrol import SwtControl

from .accessors import Call, action, prop, reading, word_for
from .enums import ActionCodes
from .interface import Collection, text_of
from .whole_setters import whole

_STATES = {"open": ActionCodes.Open, "closed": ActionCodes.Close}
_NUMBERS = {word: int(code) for word, code in _STATES.items()}


def _put_action(control: SwtControl, code: int) -> None:
    if code == ActionCodes.Reset:
        control.restart()
    elif code in (ActionCodes.Lock, ActionCodes.Unlock):
        control.lock = code == ActionCodes.Lock
    else:
        control.action = word_for(_STATES, code)
        control.normal = control.normal or control.action


def _put_normal(control: SwtControl, code: int) -> None:
    control.normal = word_for(_STATES, code)


def _put_state(control: SwtControl, code: int) -> None:
    control.action = word_for(_STATES, code)
    control.move_to(control.action)


class SwtControls(Collection):
    _kind = "SwtControl"
    _columns = "Name Idx Action Delay IsLocked NormalState State SwitchedObj SwitchedTerm"

    SwitchedObj = prop("SwitchedObj")
    SwitchedTerm = prop("SwitchedTerm")
    Delay = prop("Delay")
    IsLocked = prop("Lock", put=lambda control, locked: setattr(control, "lock", bool(locked)))
    Action = prop("Action", _NUMBERS, put=_put_action)
    State = whole("State", call=prop("State", _NUMBERS, put=_put_state))
    NormalState = prop(
        "Normal", get=lambda control: _STATES.get(control.normal, ActionCodes.none), put=_put_normal
    )
    Reset = action(lambda control: control.set_reset(True))


def _phase_states(name: str) -> Call:
    declared = Fuse.declaration(name)

    def put(fuse: Fuse, words: Any) -> None:
        states = [{"o": "open", "c": "closed"}.get(text_of(word)[:1].lower()) for word in words]
        if len(states) != fuse.phases or None in states:
            raise ScriptError(f"{fuse.full_name} needs 'open' or 'closed' for {fuse.phases} phases")
        declared.set(fuse, tuple(states))

    return prop(name, get=lambda fuse: list(declared.get(fuse)), put=put)


def _switch_all(state: str) -> Call:
    def act(fuse: Fuse) -> None:
        fuse.state = (state,) * fuse.phases
        fuse.impose_state()

    return action(act)


class Fuses(Collection):
    _kind = "Fuse"
    _follows_later_scripts = True
    _columns = """Name Idx NumPhases MonitoredObj MonitoredTerm Delay IsBlown TCCCurve RatedCurrent
        SwitchedObj SwitchedTerm State NormalState"""

    MonitoredObj = prop("MonitoredObj")
    MonitoredTerm = prop("MonitoredTerm")
    SwitchedObj = prop("SwitchedObj")
    SwitchedTerm = prop("SwitchedTerm")
    TCCCurve = prop("FuseCurve")
    RatedCurrent = prop("RatedCurrent")
    Delay = prop("Delay")
    State = _phase_states("State")
    NormalState = _phase_states("Normal")
    NumPhases = reading(lambda fuse: fuse.phases)
    IsBlown = reading(lambda fuse: "open" in fuse.get_state())
    Open = _switch_all("open")
    Close = _switch_all("closed")
    Reset = action(Fuse.restart)


def _move(breaker: Breaker, code: int) -> None:
    """Unlike a script's State, it does not become the normal one."""
    breaker.state = word_for(_STATES, code)
    breaker.impose_state()


def _operate(recloser: Breaker, state: str) -> None:
    recloser.set_state(state)
    recloser.impose_state()


def _code(state: str) -> int:
    """Open if any phase is."""
    return _NUMBERS["open" if "open" in state else "closed"]


class _Breakers(Collection):
    MonitoredObj = prop("MonitoredObj")
    MonitoredTerm = prop("MonitoredTerm")
    SwitchedObj = prop("SwitchedObj")
    SwitchedTerm = prop("SwitchedTerm")
    State = prop("State", _NUMBERS, put=_move)
    NormalState = prop("Normal", _NUMBERS)
    Reset = action(lambda breaker: breaker.restart())


class Relays(_Breakers):
    _kind = "Relay"
    _follows_later_scripts = True
    _columns = "Name Idx MonitoredObj MonitoredTerm SwitchedObj SwitchedTerm State NormalState"

    Open = action(lambda relay: _move(relay, ActionCodes.Open))
    Close = action(lambda relay: _move(relay, ActionCodes.Close))


class Reclosers(_Breakers):
    _kind = "Recloser"
    _follows_later_scripts = True
    _columns = """Name Idx GroundInst GroundTrip MonitoredObj MonitoredTerm SwitchedObj SwitchedTerm
        NumFast PhaseInst PhaseTrip RecloseIntervals Shots State NormalState"""

    State = prop("State", get=lambda recloser: _code(recloser.get_state()), put=_move)
    NormalState = prop("Normal", _NUMBERS, get=lambda recloser: _code(recloser.normal))
    PhaseTrip = prop("PhaseTrip")
    PhaseInst = prop("PhaseInst")
    GroundTrip = prop("GroundTrip")
    GroundInst = prop("GroundInst")
    Open = action(lambda recloser: _operate(recloser, "open"))
    Close = action(lambda recloser: _operate(recloser, "closed"))
    NumFast = prop("NumFast")
    Shots = prop("Shots")
    RecloseIntervals = reading(lambda recloser: list(recloser.get_recloseintervals()))
