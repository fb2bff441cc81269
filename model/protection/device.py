"""What fuses, reclosers and relays share: an element that they watch and one that they switch."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.properties import choice, integer, later, number, numbers, reference

STATES = "closed|close open|trip"
_MOST_INTERVALS = 4


def rating(name: str, what: str) -> float:
    return later(number(name, 0.0, "A", f"{what} current rating; not used"))


def bus_of_disabled(element: Connected | None, terminal: int) -> str:
    """In OpenDSS a control keeps the bus that it sits on, even once its element is disabled."""
    if element is None or element.enabled:
        return ""
    return "".join(element.bus_specs()[terminal - 1 : terminal])


class Protection(Control):
    monitoredobj: Connected | None = reference("MonitoredObj", "", "Watched; sets SwitchedObj too")
    monitoredterm = integer("MonitoredTerm", 1, "Its terminal; sets SwitchedTerm too", least=1)
    switchedobj: Connected | None = reference("SwitchedObj", "", "Element that it opens")
    switchedterm = integer("SwitchedTerm", 1, "Terminal that it opens", least=1)
    delay = number("Delay", 0.0, "s", "Added to the time from the curve")

    # Until Normal is given, the first State given is the normal one.
    has_normal = False
    # Once it is given a property that only OpenDSS 10 has, it works as it does there.
    is_later = False

    def set_monitoredobj(self, element: Connected | None) -> None:
        self.monitoredobj = self.switchedobj = element

    def set_monitoredterm(self, terminal: int) -> None:
        self.monitoredterm = self.switchedterm = terminal

    @property
    def monitored(self) -> Connected:
        return self.watched(self.monitoredobj, self.monitoredterm, "MonitoredObj")

    @property
    def switched(self) -> Connected:
        return self.watched(self.switchedobj, self.switchedterm, "SwitchedObj")

    def phase_states(self) -> tuple[str, ...]:
        element, terminal = self.switched, self.switchedterm
        return tuple(
            "closed" if element.is_closed(terminal, phase + 1) else "open"
            for phase in range(element.phases)
        )

    def remote_bus(self) -> str:
        return bus_of_disabled(self.monitoredobj, self.monitoredterm)

    @property
    def is_busy(self) -> bool:
        """Whether it must be looked at even when nothing exceeds its settings."""
        raise NotImplementedError

    def read_switch(self) -> None:
        """Take its state from the conductors, which commands and other devices also switch."""
        raise NotImplementedError

    def impose_state(self) -> None:
        """Open or close the conductors to match its state."""
        raise NotImplementedError

    def finish(self) -> None:
        if self.monitoredobj:
            self.watched(self.monitoredobj, self.monitoredterm)
        if self.switchedobj:
            was_open = self.switched.opened
            self.impose_state()
            if "state" not in vars(self) and was_open - self.switched.opened:
                self.warn(f"as in OpenDSS, it closes {self.switched.full_name}; give it State=open")


class Breaker(Protection):
    """Opens all phases together, and recloses until its shots are used."""

    phasetrip = number("PhaseTrip", 1.0, "A", "Phase current that the curve calls 1")
    groundtrip = number("GroundTrip", 1.0, "A", "Residual current that the curve calls 1")
    phaseinst = number("PhaseInst", 0.0, "A", "Phase current for a first trip at once; 0 for none")
    groundinst = number("GroundInst", 0.0, "A", "The same for the residual current")
    reset = number("Reset", 15.0, "s", "Quiet time after which it counts its shots afresh")
    shots = integer("Shots", 4, "Trips until it stays open", least=1)
    recloseintervals = numbers(
        "RecloseIntervals", (0.5, 2.0, 2.0), "s", "Open times; sets Shots", or_none=True
    )
    action = choice("Action", "closed", STATES, "Same as State")
    normal = choice("Normal", "closed", STATES, "State after a reset; else the first State given")
    state = choice("State", "closed", STATES, "Whether it is open")

    shot = 1
    is_locked_out = False
    will_open = False
    will_close = False
    by_phase = False
    by_ground = False

    @property
    def is_busy(self) -> bool:
        return self.will_open

    def set_recloseintervals(self, intervals: tuple[float, ...]) -> None:
        self.recloseintervals = (
            intervals[:_MOST_INTERVALS] + self.recloseintervals[len(intervals) :]
        )
        self.shots = min(len(intervals), _MOST_INTERVALS) + 1

    def get_recloseintervals(self) -> tuple[float, ...]:
        return self.recloseintervals[: self.shots - 1]

    def open_time(self, shot: int = 0) -> float:
        """How long it stays open after a shot; by default, the present one."""
        return self.recloseintervals[min(shot or self.shot, len(self.recloseintervals)) - 1]

    def set_normal(self, state: str) -> None:
        self.normal, self.has_normal = state, True

    def set_state(self, state: str) -> None:
        self.state = state
        if not self.has_normal:
            self.set_normal(state)

    def get_state(self) -> str:
        if self.switchedobj is None:
            return self.state
        return "closed" if self.switched.is_closed(self.switchedterm) else "open"

    set_action, get_action = set_state, get_state

    def read_switch(self) -> None:
        self.state = self.get_state()

    def impose_state(self) -> None:
        is_closed = self.state == "closed"
        self.switched.switch_terminal(self.switchedterm, closed=is_closed)
        self.is_locked_out, self.shot = not is_closed, 1 if is_closed else self.shots
        self.will_open &= not is_closed
        self.will_close &= is_closed

    def restart(self) -> None:
        self.state = self.normal
        self.will_open = self.will_close = self.by_phase = self.by_ground = False
        if self.switchedobj:
            self.impose_state()


BREAKER_STATE = frozenset({"shot", "will_open", "will_close", "by_phase", "by_ground"})
