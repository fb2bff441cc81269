"""Recloser: an overcurrent breaker with fast and delayed curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from dssflow.model.core.properties import choice_by_phase, flag, integer, later, number, reference

from .device import BREAKER_STATE, STATES, Breaker, rating
from .tcc_curve import TCCCurve

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_FAST, _SLOW = frozenset({"phasefast", "phfastcurve"}), frozenset({"phasedelayed", "phslowcurve"})


class Pole(NamedTuple):
    """Phases, counted from 1, that trip and reclose together."""

    phases: tuple[int, ...]
    shot: int = 1
    will_open: bool = False
    will_close: bool = False
    cause: str = ""


class Recloser(Breaker):
    """Trips on its fast curves first, then on its delayed ones, then stays open."""

    kind = "Recloser"
    order = """monitoredobj monitoredterm switchedobj switchedterm numfast phasefast phasedelayed
        groundfast grounddelayed phasetrip groundtrip phaseinst groundinst reset shots
        recloseintervals delay action tdphfast tdgrfast tdphdelayed tdgrdelayed normal state
        basefreq enabled like"""
    later_order = """monitoredobj monitoredterm switchedobj switchedterm numfast
        PhFastCurve:phasefast PhSlowCurve:phasedelayed GndFastCurve:groundfast
        GndSlowCurve:grounddelayed phfastpickup gndfastpickup PhInst:phaseinst GndInst:groundinst
        ResetTime:reset shots recloseintervals MechanicalDelay:delay action tdphfast
        TDGndFast:tdgrfast TDPhSlow:tdphdelayed TDGndSlow:tdgrdelayed normal state singlephtrip
        singlephlockout lock reset eventlog debugtrace ratedcurrent interruptingrating phasefast
        phasedelayed groundfast grounddelayed phasetrip groundtrip phslowpickup gndslowpickup
        tdphdelayed tdgrdelayed basefreq enabled like"""
    not_copied = BREAKER_STATE | {"delay", "tdphfast", "tdgrfast", "tdphdelayed", "tdgrdelayed"}

    numfast = integer("NumFast", 1, "Shots that use the fast curves")
    phasefast: TCCCurve | None = reference("PhaseFast", "TCC_Curve", "Fast phase curve; A at first")
    phasedelayed: TCCCurve | None = reference("PhaseDelayed", "TCC_Curve", "Later one; D at first")
    groundfast: TCCCurve | None = reference("GroundFast", "TCC_Curve", "Fast ground curve")
    grounddelayed: TCCCurve | None = reference("GroundDelayed", "TCC_Curve", "Later ground curve")
    tdphfast = number("TDPhFast", 1.0, "", "Multiplies the time from PhaseFast")
    tdgrfast = number("TDGrFast", 1.0, "", "Multiplies the time from GroundFast")
    tdphdelayed = number("TDPhDelayed", 1.0, "", "Multiplies the time from PhaseDelayed")
    tdgrdelayed = number("TDGrDelayed", 1.0, "", "Multiplies the time from GroundDelayed")
    reset = number(
        "Reset",
        15.0,
        "s",
        "Quiet time after which it counts its shots afresh; or yes, to unlock and go to Normal",
        or_flag=True,
    )
    normal = choice_by_phase("Normal", "closed", STATES, "State after a reset; else the first one")
    state = choice_by_phase("State", "closed", STATES, "Whether it is open, or each phase")
    phfastpickup = later(number("PhFastPickup", 1.0, "A", "PhaseTrip for the fast curve alone"))
    phslowpickup = later(number("PhSlowPickup", 1.0, "A", "PhaseTrip for the delayed curve alone"))
    gndfastpickup = later(number("GndFastPickup", 1.0, "A", "GroundTrip for the fast curve alone"))
    gndslowpickup = later(number("GndSlowPickup", 1.0, "A", "GroundTrip for the delayed one alone"))
    singlephtrip = later(flag("SinglePhTrip", False, "Each phase trips and recloses on its own"))
    singlephlockout = later(flag("SinglePhLockout", False, "And each locks out on its own"))
    lock = later(flag("Lock", False, "Ignore State and resets; it still trips"))
    eventlog = later(flag("EventLog", False, "Write its actions to the event log"))
    debugtrace = later(flag("DebugTrace", False, "Accepted; no trace is written"))
    ratedcurrent = rating("RatedCurrent", "Continuous")
    interruptingrating = rating("InterruptingRating", "Interrupting")

    # In OpenDSS 10's cycle: the poles, and the phases, from 1, that will not close again.
    poles: tuple[Pole, ...] = ()
    locked_out: frozenset[int] = frozenset()

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.phasefast, self.phasedelayed = model.find(TCCCurve, "a"), model.find(TCCCurve, "d")

    @property
    def curves(self) -> tuple[TCCCurve | None, ...]:
        return self.phasefast, self.phasedelayed, self.groundfast, self.grounddelayed

    @property
    def has_named_curve(self) -> bool:
        return not (_FAST | _SLOW).isdisjoint(self.assigned)

    @property
    def is_busy(self) -> bool:
        return self.will_open or any(pole.will_open for pole in self.poles)

    def set_phasetrip(self, amps: float) -> None:
        self.phasetrip = self.phslowpickup = amps

    def set_groundtrip(self, amps: float) -> None:
        self.groundtrip = self.gndslowpickup = amps

    def set_phfastpickup(self, amps: float) -> None:
        self.phasetrip = amps

    def get_phfastpickup(self) -> float:
        return self.phasetrip

    def set_gndfastpickup(self, amps: float) -> None:
        self.groundtrip = amps

    def get_gndfastpickup(self) -> float:
        return self.groundtrip

    def set_reset(self, value: float | bool) -> None:
        if value is True:
            self.lock = False
            self.restart()
        elif value is not False:
            self.reset = value

    def _note_phases(self, state: str) -> None:
        if " " in state:
            self.is_later = True
            self.warn("each phase takes its own state; on Linux, OpenDSS 10.1 gives all the first")

    def set_normal(self, state: str) -> None:
        self._note_phases(state)
        super().set_normal(state)

    def set_state(self, state: str) -> None:
        if not self.lock:
            self._note_phases(state)
            super().set_state(state)
        elif state != self.get_state():
            self.warn(f"it is locked, so it does not become {state}")

    def get_state(self) -> str:
        if not (self.is_later and self.switchedobj):
            return super().get_state()
        states = self.phase_states()
        return states[0] if len(set(states)) == 1 else " ".join(states)

    set_action, get_action = set_state, get_state

    def finish(self) -> None:
        if self.is_later or self.names_later():
            self.is_later, self.will_open, self.will_close = True, False, False
            if _FAST.isdisjoint(self.assigned):
                self.phasefast = None
            if _SLOW.isdisjoint(self.assigned):
                self.phasedelayed = None
        super().finish()

    def impose_state(self) -> None:
        if not self.is_later:
            super().impose_state()
            return
        phases, words = tuple(range(1, self.switched.phases + 1)), self.state.split()
        states = words * len(phases) if len(words) == 1 else words + ["closed"] * len(phases)
        self.locked_out = frozenset(phase for phase in phases if states[phase - 1] == "open")
        for phase in phases:
            closed = phase not in self.locked_out
            self.switched.switch_terminal(self.switchedterm, phase, closed=closed)
        groups = [(phase,) for phase in phases] if self.singlephtrip else [phases]
        self.poles = tuple(map(Pole, groups))

    def restart(self) -> None:
        if not self.lock:
            super().restart()
