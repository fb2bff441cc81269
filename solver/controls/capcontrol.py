"""Capacitor switching by current, voltage, kvar, power factor, time of day or a shape."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.shunts.capcontrol import CapControl
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers
from dssflow.solver.ybus.numbering import GROUND

from .context import ControlContext
from .controller import Controller
from .phase_selection import PhaseSelection

_ADD, _DROP = 1, -1


class Verdict(NamedTuple):
    """What each control's measurement calls for, as [scenario, control]."""

    close: Flags  # of an open bank
    add: Flags  # of a closed bank with a step to spare
    drop: Flags
    too_low: Flags  # the voltage override
    too_high: Flags
    volts: Reals


class CapacitorSwitches(Controller[CapControl]):
    kind = CapControl

    def __init__(
        self, elements: Sequence[CapControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        measured = [each.measured() for each in elements]
        self._transducers = Transducers(network, measured)
        width = self._transducers.nodes.shape[1]
        self._current_phases = PhaseSelection(
            [each.ctphase for each in elements], [each.bank.phases for each in elements], width
        )
        self._voltage_phases = PhaseSelection(
            [each.ptphase for each in elements], [each.phases for each, _ in measured], width
        )
        self._plus = self._transducers.nodes.copy()
        self._minus = np.full_like(self._plus, GROUND)
        for row, control in enumerate(elements):
            if control.vbus and control.type != "voltage":
                nodes = network.numbering.bus_nodes(control.vbus)[:width]
                self._plus[row, : len(nodes)] = nodes
            if control.bank.conn == "delta" and isinstance(control.ptphase, int):
                phases = min(control.bank.phases, width)
                self._minus[row, :phases] = np.roll(self._plus[row, :phases], -1)
            if control.type == "follow" and control.controlsignal is None:
                raise control.invalid("type=follow needs a ControlSignal")
        types = np.array([each.type for each in elements])
        self._rows = {kind: np.flatnonzero(types == kind) for kind in set(types.tolist())}
        self._overrides = (self.column("voltoverride") > 0) & (types != "voltage")
        self._ptratio, self._ctratio, self._vmin, self._vmax, self._on, self._off = map(
            self.column, ("ptratio", "ctratio", "vmin", "vmax", "onsetting", "offsetting")
        )

    def _judge(self, frame: Frame) -> Verdict:
        across = frame.voltages[:, self._plus] - frame.voltages[:, self._minus]
        volts = self._voltage_phases.value(np.abs(across)) / self._ptratio
        close, add, drop = np.zeros((3, *volts.shape), bool)
        for kind, rows in self._rows.items():
            on, off = self._on[rows], self._off[rows]
            if kind == "voltage":
                verdict = volts[:, rows] < on, volts[:, rows] < on, volts[:, rows] > off
            elif kind == "time":
                verdict = _by_clock(frame.hours, on, off)
            elif kind == "powerfactor":
                verdict = self._by_power_factor(frame, rows.tolist())
            elif kind == "follow":
                shapes = [self.elements[row].controlsignal for row in rows.tolist()]
                is_on = np.array([shape.at(frame.hours).real != 0 for shape in shapes if shape]).T
                verdict = is_on, np.zeros_like(is_on), ~is_on
            else:
                flow = self._flow(frame, kind)[:, rows]
                verdict = flow > on, flow > on, flow < off
            close[:, rows], add[:, rows], drop[:, rows] = verdict
        too_low, too_high = (
            self._overrides & test for test in (volts < self._vmin, volts > self._vmax)
        )
        return Verdict(close, add, drop, too_low, too_high, volts)

    def _flow(self, frame: Frame, kind: str) -> Reals:
        if kind == "kvar":
            return self._transducers.powers(frame).imag / 1000.0
        return self._current_phases.value(np.abs(self._transducers.currents(frame))) / self._ctratio

    def _by_power_factor(self, frame: Frame, rows: list[int]) -> tuple[Flags, Flags, Flags]:
        kva = self._transducers.powers(frame)[:, rows] / 1000.0
        pf = np.abs(np.cos(np.angle(kva)))
        pf = np.where(kva.imag < 0, 2.0 - pf, pf)
        controls = [self.elements[row] for row in rows]
        on, off, share, kvar, steps = np.array(
            [
                (c.pf_on, c.pf_off, c.pctminkvar, c.bank.total_kvar(), c.bank.numsteps)
                for c in controls
            ]
        ).T
        poor = pf < on
        return (
            poor & (kva.imag > kvar * share / 100.0),
            poor & (kva.imag > kvar / steps / 2.0),
            pf > off,
        )

    def _wishes(self, verdict: Verdict) -> tuple[Flags, Flags]:
        """Where a step is to be added, and where one is to be dropped."""
        banks = [control.bank for control in self.elements]
        closed = np.array([not bank.opened or bank.is_closed(1) for bank in banks])
        spare = np.array([bank.steps_in_service() < bank.numsteps for bank in banks])
        drop = closed & (verdict.too_high | verdict.drop)
        return np.where(closed, spare & verdict.add & ~drop, verdict.too_low | verdict.close), drop

    def may_act(self, frame: Frame) -> Flags:
        if any(control.handle for control in self.elements):
            return np.ones(len(frame), bool)
        add, drop = self._wishes(self._judge(frame))
        return np.asarray((add | drop).any(axis=1))

    def sample(self, frame: Frame) -> None:
        verdict = self._judge(frame)
        add, drop = (wish[0].tolist() for wish in self._wishes(verdict))
        for row, control in enumerate(self.elements):
            if add[row] or drop[row]:
                control.pending = _ADD if add[row] else _DROP
                self._log_override(control, verdict, row)
                if not control.handle:
                    self._arm(control)
            elif control.handle and not self._holds_its_wish(control):
                self.context.queue.cancel(control.handle)
                control.pending = control.handle = 0
                self._log(control, "**Reset**")

    def _holds_its_wish(self, control: CapControl) -> bool:
        """OpenDSS does not call off the action of a closed bank that has a step to spare."""
        bank = control.bank
        has_spare = bank.is_closed(1) and bank.steps_in_service() < bank.numsteps
        is_latched = control.type == "follow" or (has_spare and control.type != "voltage")
        return bool(control.pending) and is_latched

    def _arm(self, control: CapControl) -> None:
        delay = control.delayoff
        if control.pending == _ADD:
            since_opening = self.context.options.clock_seconds - control.last_opened
            delay = control.delay + max(0.0, control.deadtime - since_opening)
        control.handle = self.context.push(delay, control)
        self._log(control, f"**Armed**, Delay= {delay:.5g} sec")

    def act(self, element: CapControl, code: int) -> None:
        bank, wish = element.bank, element.pending
        element.handle = 0
        if wish == _ADD:
            was_closed = bank.is_closed(1)
            bank.switch_terminal(1, closed=True)
            if bank.switch_step(on=True) or not was_closed:
                self._log(element, "**Step Up**" if was_closed else "**Closed**")
        elif wish == _DROP and bank.is_closed(1):
            bank.switch_step(on=False)
            if bank.steps_in_service():
                self._log(element, "**Step Down**")
                return
            bank.switch_terminal(1, closed=False)
            self._log(element, "**Opened**")
            if bank.numsteps == 1:
                element.last_opened = self.context.options.clock_seconds

    def _log_override(self, control: CapControl, verdict: Verdict, row: int) -> None:
        is_closed = control.bank.is_closed(1)
        if (verdict.too_high if is_closed else verdict.too_low)[0, row]:
            side = "High" if is_closed else "Low"
            self._log(control, f"{side} Voltage Override: {verdict.volts[0, row]:.8g} V")

    def _log(self, control: CapControl, action: str) -> None:
        if control.eventlog:
            self.context.log(control.bank.full_name, action)


def _by_clock(hours: Reals, on: Reals, off: Reals) -> tuple[Flags, Flags, Flags]:
    """The day runs from just after 0 up to and including 24. A bank on overnight closes by 24."""
    now = hours[:, None] % 24.0
    now = np.where((now < 1e-12) & (hours[:, None] > 1.0), 24.0, now)
    by_day = off > on
    close = (now >= on) & (now < np.where(by_day, off, 24.0))
    return close, close, np.where(by_day, (now >= off) | (now < on), (now >= off) & (now < on))
