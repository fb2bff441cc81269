"""Relays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.protection.relay import Relay
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network

from .device import CLOSE, OPEN, RESET, Breakers, Curves, Readings
from .relay_distance import Loops, remember
from .relay_laws import directional_time, overcurrent_times, sequence, voltage_time

# A voltage relay recloses once a phase is back above this, in per unit.
_RESTORED = 0.9


class Relays(Breakers[Relay]):
    kind = Relay

    def __init__(
        self, elements: Sequence[Relay], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        types = np.array([each.type for each in elements])
        self._is_of = {str(kind): types == kind for kind in set(types)}
        self._phase, self._ground, self._over, self._under = (
            Curves([getattr(each, name) for each in elements])
            for name in ("phasecurve", "groundcurve", "overvoltcurve", "undervoltcurve")
        )
        self._is_definite = self.column("delay") > 0.0
        self._base_volts = self.column("base_volts")
        self._reverse_watts = 1000.0 * self.column("phaseinst")
        self._negative_amps = self.column("baseamps46") * self.column("pickup46") / 100.0
        self._negative_volts = self._base_volts * self.column("pickup47") / 100.0
        self._is_blockable = self.column("doc_p1blocking") > 0
        self._loops = Loops(elements, self.is_phase)
        self._variables: dict[Relay, float] = {}
        for relay in elements:
            if relay.type in ("voltage", "47") and relay.kvbase <= 0.0:
                relay.warn_at_definition("without kVBase, any voltage counts as too high")

    def picked_up(self, readings: Readings) -> Flags:
        found = np.zeros(readings.watts.shape, bool)
        for kind, is_of in self._is_of.items():
            found |= is_of & self._screen(kind, readings)
        return found

    def pickups(self) -> tuple[Reals, Reals]:
        phase = np.where(self._is_definite, 1.0, self._phase.point(0)) * self.phasetrip
        ground = np.where(self._is_definite, 1.0, self._ground.point(0)) * self.groundtrip
        return self.sooner_if_instant(phase, ground)

    @property
    def goes_by_current(self) -> bool:
        return self._is_of.keys() == {"current"} and super().goes_by_current

    def _screen(self, kind: str, readings: Readings) -> Flags:
        volts, amps, watts = readings
        if kind == "current":
            return super().picked_up(readings)
        if kind == "voltage":
            pu = np.abs(volts) / self._base_volts[:, None]
            over, under = self._over.point(0)[:, None], self._under.point(-1, 0.0)[:, None]
            return np.asarray((((pu > over) | (pu < under)) & self.is_phase).any(axis=2))
        if kind == "reversepower":
            return watts < -self._reverse_watts
        if kind == "46":
            return np.abs(sequence(amps, 2)) >= self._negative_amps
        if kind == "47":
            return np.abs(sequence(volts, 2)) >= self._negative_volts
        if kind == "distance":
            return np.asarray(np.isfinite(self._loops.distances(volts, amps)).any(axis=2))
        if kind == "doc":
            positive = (sequence(volts, 1) * sequence(amps, 1).conj()).real
            return ~self._is_blockable | (np.where(self.phases < 3, watts, positive) < 0.0)
        return np.ones(watts.shape, bool)

    def sample(self, frame: Frame) -> None:
        for row in np.flatnonzero(self._is_of.get("generic", ())).tolist():
            relay = self.elements[row]
            if (watched := relay.monitored).enabled:
                bank: Any = frame.network.banks[type(watched)]  # type: ignore[index]
                states = bank.variables(frame, [bank.index[watched]])[0, 0]
                self._variables[relay] = states[relay.watched_variable()[0]]
        super().sample(frame)

    def examine(self, device: Relay, volts: Phasors, amps: Phasors, watts: float) -> None:
        if device.type == "current":
            self._overcurrent(device, amps)
        elif device.type == "voltage":
            self._voltage(device, volts)
        elif device.type == "reversepower":
            if watts < 0.0:
                self._trip_for_good(
                    device, -watts > 1000.0 * device.phaseinst, "Rev P", device.delay
                )
        elif device.type == "46":
            pu = np.abs(sequence(amps, 2)) / device.baseamps46
            seconds = device.delay if device.delay > 0.0 else float(device.isqt46 / pu**2)
            self._trip_for_good(device, bool(pu >= device.pickup46 / 100.0), "-Seq Curr", seconds)
        elif device.type == "47":
            is_over = np.abs(sequence(volts, 2)) >= device.base_volts * device.pickup47 / 100.0
            self._trip_for_good(device, bool(is_over), "-Seq V", device.delay)
        elif device.type == "distance":
            self._distance(device, volts, amps)
        elif device.type == "doc":
            self._directional(device, volts, amps, watts)
        elif device.type == "td21":
            self._incremental(device, volts, amps)
        elif device in self._variables:
            value, name = self._variables.pop(device), device.watched_variable()[1]
            is_out = bool(value > device.overtrip or value < device.undertrip)
            self._trip_for_good(device, is_out, name, device.delay)

    def _overcurrent(self, relay: Relay, amps: Phasors) -> None:
        if relay.state == "closed":
            phase, ground = overcurrent_times(relay, amps)
            if not relay.will_open:
                relay.cause = "Ph" * (phase > 0.0) + " Gnd" * (ground > 0.0)
            self.follow(relay, phase, ground, relay.breakertime)

    def _trip_for_good(self, relay: Relay, is_over: bool, cause: str, seconds: float) -> None:
        if is_over and not relay.will_open:
            self.push(seconds + relay.breakertime, relay, OPEN)
            relay.cause, relay.shot = cause, relay.shots
        elif relay.will_open and not is_over:
            self.push(relay.reset, relay, RESET)
        relay.will_open = is_over

    def _voltage(self, relay: Relay, volts: Phasors) -> None:
        pu = np.abs(volts) / relay.base_volts
        if relay.is_locked_out:
            return
        if relay.state == "open":
            if relay.shot < relay.shots:
                if pu.max() > _RESTORED and not relay.will_close:
                    self.push(relay.open_time(), relay, CLOSE)
                    relay.will_close = True
                relay.will_close &= not pu.max() < _RESTORED
            return
        seconds, cause = voltage_time(relay, pu)
        due = self.context.options.sec + seconds + relay.breakertime
        if relay.will_open and (seconds <= 0.0 or due < relay.opens_at):
            self.context.queue.cancel(relay.last_action)
            relay.will_open = False
            if seconds <= 0.0:
                self.push(relay.reset, relay, RESET)
        if seconds > 0.0 and not relay.will_open:
            self.push(seconds + relay.breakertime, relay, OPEN)
            relay.cause, relay.opens_at, relay.will_open = cause, due, True

    def _distance(self, relay: Relay, volts: Phasors, amps: Phasors) -> None:
        if relay.is_locked_out:
            return
        if loops := self._loops.faulted(self._rows[relay], volts, amps):
            self._pick_up(relay, "21", loops)
        else:
            self._drop_out(relay)

    def _incremental(self, relay: Relay, volts: Phasors, amps: Phasors) -> None:
        before = remember(relay, volts, amps, self.context)
        if relay.is_locked_out or relay.quiet_steps:
            return
        if not abs(amps).max() > abs(relay.phasetrip):
            if relay.will_open:
                relay.quiet_steps = len(relay.last_cycle) + 1
            self._drop_out(relay)
        elif loops := self._loops.disturbed(self._rows[relay], (volts, amps), before):
            self._pick_up(relay, "TD21", loops)

    def _pick_up(self, relay: Relay, function: str, loops: dict[str, float]) -> None:
        if relay.will_reset:
            self.context.queue.cancel(relay.last_action)
            relay.will_reset = False
        if not relay.will_open:
            relay.cause = f"{function} {min(loops.values()):.3f} pu dist {' '.join(sorted(loops))}"
            will_close = relay.will_close or relay.shot < relay.shots
            self.arm(relay, relay.delay + relay.breakertime)
            relay.will_close = will_close

    def _drop_out(self, relay: Relay) -> None:
        if relay.shot > 1 and not relay.will_reset:
            relay.will_reset = True
            self.push(relay.reset, relay, RESET)
        if relay.will_open:
            relay.will_open = relay.will_close = False

    def _directional(self, relay: Relay, volts: Phasors, amps: Phasors, watts: float) -> None:
        if relay.state == "open":
            return
        power = watts if len(amps) < 3 else (sequence(volts, 1) * sequence(amps, 1).conj()).real
        is_blocked = relay.doc_p1blocking and power >= 0.0
        if is_blocked or (seconds := directional_time(relay, volts, amps)) < 0.0:
            self.disarm(relay)
        else:
            relay.cause = "DOC"
            self.arm(relay, seconds + relay.breakertime)

    def operate(self, device: Relay, code: int) -> None:
        armed, steps = (device.will_open, device.will_close), len(device.last_cycle)
        super().operate(device, code)
        if device.type == "td21" and armed != (device.will_open, device.will_close):
            device.quiet_steps = steps + 1 if code == OPEN else steps // 2

    def push(self, delay: float, device: Relay, code: int) -> None:
        device.last_action = self.context.push(delay, device, code)

    def log(self, device: Relay, action: str, name: str = "") -> None:
        if device.eventlog:
            super().log(device, action, name)

    def opening(self, device: Relay) -> str:
        return f"Opened on {device.cause}" + " & Locked Out" * (device.shot >= device.shots)

    def start_afresh(self, device: Relay) -> None:
        if device.will_close and not device.is_locked_out:
            self.log(device, "Reset")
            self.log(device, "Resetting")
            device.restart()
