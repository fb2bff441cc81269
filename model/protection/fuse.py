"""Fuse: opens each phase on its own, and stays open."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.model.core.properties import choice, choice_list, later, number, reference

from .device import STATES, Protection, rating
from .tcc_curve import TCCCurve

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_CLOSED = ("closed",) * 3


class Fuse(Protection):
    """Blows when its curve's time has passed. It watches the first terminal of MonitoredObj."""

    kind = "Fuse"
    order = """monitoredobj monitoredterm switchedobj switchedterm fusecurve ratedcurrent delay
        action normal state curvemultiplier interruptingrating basefreq enabled like"""
    not_copied = frozenset({"delay", "has_normal", "melting"})

    fusecurve: TCCCurve | None = reference("FuseCurve", "TCC_Curve", "Time to blow; tlink at first")
    ratedcurrent = number("RatedCurrent", 1.0, "A", "Current that the curve calls 1", least=0.0)
    action = choice("Action", "", STATES, "Set the State of every phase", is_action=True)
    normal = choice_list("Normal", _CLOSED, STATES, "State after a reset; else the first given")
    state = choice_list("State", _CLOSED, STATES, "Whether each phase is open")
    curvemultiplier = later(
        number("CurveMultiplier", 1.0, "A", "Takes the place of RatedCurrent", positive=True)
    )
    interruptingrating = rating("InterruptingRating", "Interrupting")

    # Each phase that is due to blow, counted from 1, and the handle of that action.
    melting: tuple[tuple[int, int], ...] = ()

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.fusecurve = model.find(TCCCurve, "tlink")

    @property
    def phases(self) -> int:
        return self.switchedobj.phases if self.switchedobj else len(_CLOSED)

    @property
    def pickup(self) -> float:
        return self.curvemultiplier if self.is_later else self.ratedcurrent

    @property
    def is_busy(self) -> bool:
        return any(self.state[phase - 1 : phase] == ("closed",) for phase, _ in self.melting)

    def _overlay(self, given: tuple[str, ...], states: tuple[str, ...]) -> tuple[str, ...]:
        return (given + states[len(given) :] + ("closed",) * self.phases)[: self.phases]

    def set_action(self, state: str) -> None:
        self.set_state((state,) * self.phases)

    def set_normal(self, states: tuple[str, ...]) -> None:
        self.normal, self.has_normal = self._overlay(states, self.normal), True

    def get_normal(self) -> tuple[str, ...]:
        return self._overlay((), self.normal)

    def set_state(self, states: tuple[str, ...]) -> None:
        self.state = self._overlay(states, self.state)
        if not self.has_normal:
            self.set_normal(self.state)

    def get_state(self) -> tuple[str, ...]:
        return self.phase_states() if self.switchedobj else self.state

    def finish(self) -> None:
        if not self.is_later and self.names_later():
            self.is_later = True
            if "fusecurve" not in self.assigned:
                self.fusecurve = None
        super().finish()

    def read_switch(self) -> None:
        self.state = self.get_state()

    def impose_state(self) -> None:
        self.melting = ()
        for phase, state in enumerate(self._overlay((), self.state), 1):
            self.switched.switch_terminal(self.switchedterm, phase, closed=state == "closed")

    def restart(self) -> None:
        self.state = self.normal
        if self.switchedobj:
            self.impose_state()
