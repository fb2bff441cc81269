"""SwtControl: opens and closes a terminal, at once or after a delay."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.properties import choice, choice_by_phase, flag, integer, number, reference

from .device import bus_of_disabled, rating

_STATES = "closed|close open"


class SwtControl(Control):
    """State switches at once. Action switches during the next solve, unless it is locked."""

    kind = "SwtControl"
    order = """switchedobj switchedterm action lock delay normal state reset ratedcurrent basefreq
        enabled like"""
    not_copied = frozenset({"is_armed", "lock_to_queue"})

    switchedobj: Connected | None = reference("SwitchedObj", "", "Element that it switches")
    switchedterm = integer("SwitchedTerm", 1, "Terminal that it switches", least=1)
    action = choice("Action", "closed", _STATES, "State to take after Delay")
    lock = flag("Lock", False, "Hold the present state")
    delay = number("Delay", 120.0, "s", "Time until an Action is carried out")
    normal = choice_by_phase("Normal", "", _STATES, "State after a reset; it sets Action too")
    state = choice_by_phase("State", "closed", _STATES, "State to take now")
    reset = flag("Reset", False, "Unlock, and go back to Normal", is_action=True)
    ratedcurrent = rating("RatedCurrent", "Continuous")

    is_armed = False
    _was_reset_without_normal = False
    lock_to_queue: bool | None = None
    _commanded = ""  # by Action or State, and not by Normal

    @property
    def switched(self) -> Connected:
        return self.watched(self.switchedobj, self.switchedterm, "SwitchedObj")

    def remote_bus(self) -> str:
        return bus_of_disabled(self.switchedobj, self.switchedterm)

    def _ask_for(self, state: str) -> None:
        if " " in state:
            raise UnsupportedError(
                f"{self.full_name}: a state that differs by phase is not supported",
                hint="open single conductors with the Open command",
            )
        if not self.lock:
            self.action = state
        elif state != self.action:
            self.warn(f"it is locked, so it does not become {state}")

    def set_action(self, state: str) -> None:
        self._ask_for(state)
        self.normal, self._commanded = self.normal or self.action, self.action

    def set_normal(self, state: str) -> None:
        if self.normal and state != self.action and not self.lock:
            self.warn(f"as in OpenDSS, Normal also makes its Action {state}; give Normal first")
        self._ask_for(state)
        self.normal = self.action

    def get_normal(self) -> str:
        return self.normal or "closed"

    def set_state(self, state: str) -> None:
        self.set_action(state)
        self.move_to(self.action)

    def get_state(self) -> str:
        if self.switchedobj is None:
            return self.state
        return "closed" if self.switched.is_closed(self.switchedterm) else "open"

    def set_lock(self, locked: bool) -> None:
        if locked and self.action != self.state:
            self.warn(f"as in OpenDSS, Lock keeps it {self.state}; use State in place of Action")
        self.lock = self.lock_to_queue = locked

    def set_reset(self, wanted: bool) -> None:
        if wanted:
            self.lock = False
            self.restart()

    def move_to(self, state: str) -> None:
        self.state = state
        if self.switchedobj:
            self.switched.switch_terminal(self.switchedterm, closed=state == "closed")

    def finish(self) -> None:
        if self.names_later():
            # In OpenDSS 10, Action switches at once, and Normal does not switch.
            if self._commanded:
                self.move_to(self._commanded)
            self.action, self._commanded = self.state, ""
        if self._was_reset_without_normal and self.action == "open" and self.state != "open":
            self.warn_at_definition(
                "it opens here; in OpenDSS a control that was reset with no Normal never does"
            )
        if self.switchedobj:
            self.watched(self.switchedobj, self.switchedterm)

    def restart(self) -> None:
        if not self.lock:
            self._was_reset_without_normal = not self.normal
            self.action, self.is_armed, self._commanded = self.get_normal(), False, ""
            self.move_to(self.action)
