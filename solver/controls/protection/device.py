"""What the laws of fuses, reclosers and relays share.

All devices are screened at once, as arrays. Only those that have picked up are taken one by one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.protection.device import Breaker, Protection
from dssflow.model.protection.tcc_curve import NEVER, TCCCurve
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.instruments import Choice, Instrument, Instruments, Potential
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND

DeviceT = TypeVar("DeviceT", bound=Protection)
BreakerT = TypeVar("BreakerT", bound=Breaker)

OPEN, CLOSE, RESET = 1, 2, 3
# What OpenDSS allows an instantaneous element, in seconds.
INSTANT = 0.01


class Readings(NamedTuple):
    """Volts and amperes are [scenario, device, phase], padded with zeros."""

    volts: Phasors
    amps: Phasors
    watts: Reals


class Curves:
    """One curve, or none, for each device. They are read afresh, since a script may edit them."""

    def __init__(self, curves: Sequence[TCCCurve | None]) -> None:
        places = {curve: place for place, curve in enumerate(dict.fromkeys(curves))}
        self._distinct, self._index = list(places), np.array([places[each] for each in curves])

    def point(self, index: int, without: float = np.inf) -> Reals:
        values = [curve.table()[0][index] if curve else without for curve in self._distinct]
        return np.array(values, float).take(self._index)


class Protector(Controller[DeviceT], Generic[DeviceT]):
    def __init__(
        self, elements: Sequence[DeviceT], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self.instruments = Instruments(network, list(map(self._instrument, elements)))
        self._transducers = self.instruments.transducers
        self.phases = np.array([each.monitored.phases for each in elements])
        self.is_phase: Flags = np.arange(self._transducers.nodes.shape[1]) < self.phases[:, None]
        self._switched = [each.switched for each in elements]
        self._rows = {each: row for row, each in enumerate(elements)}
        self._is_busy = np.array([each.is_busy for each in elements])
        self._revision = -1
        self._opened: list[frozenset[int] | None] = [None] * len(elements)

    def _instrument(self, device: DeviceT) -> Instrument:
        terminal, highest = (
            (device.monitored, self.terminal(device)),
            Choice("max", device.monitored.phases),
        )
        return Instrument([Potential(GROUND)], Choice(), terminal, highest)

    def terminal(self, device: DeviceT) -> int:
        return device.monitoredterm

    def picked_up(self, readings: Readings) -> Flags:
        """[scenario, device]; it may err on the side of True."""
        (phase, ground), amps = self.pickups(), readings.amps
        return np.asarray(
            (np.abs(amps).max(axis=2) >= phase) | (np.abs(amps.sum(axis=2)) >= ground)
        )

    def pickups(self) -> tuple[Reals, Reals]:
        """The current of a phase, and the residual current, below which each has nothing to do."""
        raise NotImplementedError

    @property
    def goes_by_current(self) -> bool:
        """Whether none will do anything before its `pickups` are reached."""
        return not (self._is_busy.any() or self._moved())

    def examine(self, device: DeviceT, volts: Phasors, amps: Phasors, watts: float) -> None:
        raise NotImplementedError

    def operate(self, device: DeviceT, code: int) -> None:
        raise NotImplementedError

    def _read(self, frame: Frame) -> Readings:
        volts, amps = self._transducers.voltages(frame), self._transducers.currents(frame)
        watts = (volts * amps.conj()).real.sum(axis=2) * frame.power_scale
        return Readings(volts * self.is_phase, amps * self.is_phase, watts)

    def _moved(self) -> list[int]:
        """The devices whose conductors were switched since they last looked."""
        if self._revision == self.network.model.revision:
            return []
        pairs = enumerate(zip(self._switched, self._opened, strict=True))
        return [row for row, (element, opened) in pairs if element.opened is not opened]

    def may_act(self, frame: Frame) -> Flags:
        alert = self.picked_up(self._read(frame)) | self._is_busy
        return np.asarray(alert.any(axis=1) | bool(self._moved()))

    def sample(self, frame: Frame) -> None:
        for row in self._moved():
            self.elements[row].read_switch()
            self._opened[row] = self._switched[row].opened
            self._is_busy[row] = self.elements[row].is_busy
        self._revision = self.network.model.revision
        readings = self._read(frame)
        for row in np.flatnonzero(self.picked_up(readings)[0] | self._is_busy).tolist():
            device, own = self.elements[row], (0, row, slice(self.phases[row]))
            self.examine(device, readings.volts[own], readings.amps[own], readings.watts[0, row])
            self._is_busy[row] = device.is_busy

    def act(self, element: DeviceT, code: int) -> None:
        self.operate(element, code)
        self._is_busy[self._rows[element]] = element.is_busy


class Breakers(Protector[BreakerT], Generic[BreakerT]):
    """The cycle of trip, reclose and lockout."""

    def __init__(
        self, elements: Sequence[BreakerT], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self.phasetrip, self.groundtrip = self.column("phasetrip"), self.column("groundtrip")
        self._instant = self.column("phaseinst"), self.column("groundinst")

    def log(self, device: BreakerT, action: str, name: str = "") -> None:
        self.context.log(name or device.full_name, action)

    def opening(self, device: BreakerT) -> str:
        """What the event log says of a trip."""
        raise NotImplementedError

    def start_afresh(self, device: BreakerT) -> None:
        raise NotImplementedError

    def push(self, delay: float, device: BreakerT, code: int) -> None:
        self.context.push(delay, device, code)

    def sooner_if_instant(self, phase: Reals, ground: Reals) -> tuple[Reals, Reals]:
        """These levels, or those of the instantaneous elements if they are lower."""
        phase, ground = (
            np.fmin(level, np.where(instant > 0.0, instant, np.inf)) * (1.0 - 1e-9)
            for level, instant in zip((phase, ground), self._instant, strict=True)
        )
        return phase, ground

    def arm(self, device: BreakerT, seconds: float) -> None:
        """Queue a trip, and the reclosing that follows it."""
        if not device.will_open:
            self.push(seconds, device, OPEN)
            if device.shot < device.shots:
                self.push(seconds + device.open_time(), device, CLOSE)
            device.will_open = device.will_close = True

    def disarm(self, device: BreakerT) -> None:
        if device.will_open:
            self.push(device.reset, device, RESET)
            device.will_open = device.will_close = device.by_phase = device.by_ground = False

    def follow(self, device: BreakerT, phase: float, ground: float, added: float) -> None:
        """Arm for the sooner of two times, or stand down if neither is set."""
        device.by_phase |= phase > 0.0
        device.by_ground |= ground > 0.0
        seconds = soonest((phase, ground))
        if seconds > 0.0:
            self.arm(device, seconds + added)
        else:
            self.disarm(device)

    def operate(self, device: BreakerT, code: int) -> None:
        can_close = device.will_close and not device.is_locked_out
        if code == RESET:
            self.start_afresh(device)
        elif code == OPEN and device.state == "closed" and device.will_open:
            device.switched.switch_terminal(device.switchedterm, closed=False)
            device.is_locked_out |= device.shot >= device.shots
            device.will_open = False
            self.log(device, self.opening(device))
            for target, name in ((device.by_phase, "Phase"), (device.by_ground, "Ground")):
                if target:
                    self.log(device, f"{name} Target", " ")
        elif code == CLOSE and device.state == "open" and can_close:
            device.switched.switch_terminal(device.switchedterm, closed=True)
            device.shot, device.will_close = device.shot + 1, False
            self.log(device, "Closed")


def soonest(times: Iterable[float]) -> float:
    return min((seconds for seconds in times if seconds > 0.0), default=NEVER)


def curve_time(curve: TCCCurve, amps: Iterable[float], pickup: float, dial: float) -> float:
    return soonest(dial * curve.overcurrent_time(np.divide(each, pickup)) for each in amps)


def is_instant(device: Breaker, amps: Reals, level: float) -> bool:
    return device.shot == 1 and 0.0 < level <= amps.max()
