"""Tap changers: line-drop compensation, delays, voltage limit and reverse power."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Flags, Reals
from ...model.elements.regcontrol import RegControl
from ..frame import Frame
from ..numbering import GROUND, node_numbers
from ..probe import Probe
from .controller import Controller
from .phase_selection import PhaseSelection

if TYPE_CHECKING:
    from ..simulation import Simulation

_CHANGE_TAP, _CHANGE_DIRECTION = 0, 1


class Reading(NamedTuple):
    """Each is [scenario, regulator]."""

    volts: Reals  # what the relay compares with its band
    boost: Reals  # volts to add
    out_of_band: Flags
    wrong_direction: Flags


class TapChangers(Controller[RegControl]):
    kind = RegControl

    def __init__(self, elements: Sequence[RegControl], simulation: Simulation) -> None:
        super().__init__([each for each in elements if each.unit.enabled], simulation)
        if not self.elements:
            return
        network, controls = simulation.network, self.elements
        self._probe = Probe(network, [(each.unit, each.winding) for each in controls])
        # [regulator, phase, end]: the nodes across which the PT is connected.
        width = self._probe.nodes.shape[1]
        self._local = np.full((len(controls), width, 2), GROUND, np.intp)
        for row, control in enumerate(controls):
            ends = control.unit.coil_ends(control.winding)
            self._local[row, : len(ends)] = self._probe.nodes[row][ends]
        self._measured = self._local.copy()
        for row, control in enumerate(controls):
            if control.bus:
                self._measured[row] = self._remote_nodes(control)
        self._selection = PhaseSelection(
            [each.ptphase for each in controls], [each.unit.phases for each in controls], width
        )
        self._is_remote = np.array([bool(each.bus) for each in controls])
        self._ptratio = self.column("ptratio")
        self._measured_ratio = np.where(
            self._is_remote, self.column("remoteptratio"), self._ptratio
        )
        self._vlimit = np.where(self.column("vlimit") > 0, self.column("vlimit"), np.inf)
        self._threshold = 1000.0 * self.column("revthreshold")
        self._can_reverse = (
            self.column("reversible") + self.column("cogen") > 0
        ) & ~self._is_remote
        self._is_free = self.column("maxtapchange") > 0
        self._read_direction()

    def _remote_nodes(self, control: RegControl) -> tuple[int, int]:
        numbering, bus = self.simulation.network.numbering, control.bus.partition(".")[0]
        if not any(
            spec.partition(".")[0] == bus for each in numbering.spans for spec in each.bus_specs()
        ):
            raise control.invalid(f"nothing is connected to its bus '{bus}'")
        first, second = (
            numbering.node(f"{bus}.{number}") for number in node_numbers(control.bus, 1, 2, control)
        )
        return first, second if control.unit.conns[control.winding - 1] == "delta" else GROUND

    def _read_direction(self) -> None:
        """Choose between the forward and the reverse settings."""
        self._is_reversed = self.column("is_reversed") > 0
        self._looks_back = np.flatnonzero(self._is_reversed & (self.column("cogen") == 0)).tolist()
        self._vreg, self._band, r, x, z = (
            np.where(self._is_reversed, self.column(reverse), self.column(forward))
            for forward, reverse in (
                ("vreg", "revvreg"), ("band", "revband"), ("r", "revr"), ("x", "revx"),
                ("ldc_z", "rev_z"),
            )
        )  # fmt: skip
        # The forward settings decide whether there is compensation, and of which kind.
        by_magnitude = self.column("ldc_z") != 0
        is_on = (self.column("r") != 0) | (self.column("x") != 0) | (self.column("ldc_z") > 0)
        per_amp = (is_on & ~self._is_remote) / self.column("ctprim")
        self._drop_ohms = np.where(by_magnitude, 0.0, r + 1j * x) * per_amp
        self._magnitude_ohms = np.where(by_magnitude, z, 0.0) * per_amp
        self._is_compensated = bool(per_amp.any())

    def _read(self, frame: Frame) -> Reading:
        ends = frame.voltages[:, self._measured]
        across = ends[..., 0] - ends[..., 1]
        chosen = self._selection.index(np.abs(across))
        secondary = across[chosen] / self._measured_ratio
        volts = local = np.abs(secondary)
        if self._is_remote.any():
            ends = frame.voltages[:, self._local[:, 0]]
            at_unit = np.abs(ends[..., 0] - ends[..., 1]) / self._ptratio
            local = np.where(self._is_remote, at_unit, local)
        if self._is_compensated:
            amps = self._probe.currents(frame)[chosen]
            volts = np.abs(
                np.abs(secondary + self._drop_ohms * amps) - self._magnitude_ohms * np.abs(amps)
            )
        if self._looks_back:
            volts = volts.copy()
            volts[:, self._looks_back] /= [self.elements[row].tap for row in self._looks_back]
        over_limit = local > self._vlimit
        out_of_band = over_limit | (np.abs(self._vreg - volts) > self._band / 2.0)
        boost = np.where(over_limit, self._vlimit - local, self._vreg - volts)
        wrong_direction = np.zeros_like(out_of_band)
        if self._can_reverse.any():
            backward = self._probe.powers(frame).real
            against = np.where(self._is_reversed, -backward, backward)
            wrong_direction = self._can_reverse & (against > self._threshold)
        return Reading(volts, boost, out_of_band & self._is_free, wrong_direction & self._is_free)

    def _is_busy(self, control: RegControl) -> bool:
        homing = control.is_reversed and control.revneutral and abs(control.tap - 1.0) > 1e-12
        return bool(control.tap_handle or control.reversal_handle or homing)

    def stirred(self, frame: Frame) -> Flags:
        if not self.elements:
            return np.zeros(len(frame), bool)
        if any(map(self._is_busy, self.elements)):
            return np.ones(len(frame), bool)
        reading = self._read(frame)
        stirred = reading.wrong_direction.any(axis=1)
        for row in np.flatnonzero(reading.out_of_band.any(axis=0)).tolist():
            control = self.elements[row]
            change = self._tap_change(control, reading.boost[:, row])
            stirred |= reading.out_of_band[:, row] & _has_room(control, change)
        return np.asarray(stirred)

    def sample(self, frame: Frame) -> None:
        if not self.elements:
            return
        rows = zip(
            self.elements, *(values[0].tolist() for values in self._read(frame)), strict=True
        )
        for control, volts, boost, out_of_band, wrong_direction in rows:
            if not control.maxtapchange:
                control.pending_change = 0.0
            elif out_of_band or wrong_direction or self._is_busy(control):
                self._watch_direction(control, wrong_direction)
                if control.is_reversed and control.revneutral:
                    self._go_to_neutral(control)
                else:
                    self._regulate(control, volts, boost if out_of_band else None)

    def _watch_direction(self, control: RegControl, is_wrong: bool) -> None:
        if is_wrong and not control.reversal_handle:
            control.reversal_handle = self.simulation.push(
                control.revdelay, control, _CHANGE_DIRECTION
            )
        elif control.reversal_handle and not is_wrong:
            self.simulation.queue.cancel(control.reversal_handle)
            control.reversal_handle = 0

    def _go_to_neutral(self, control: RegControl) -> None:
        step = control.unit.tap_step(control.tapwinding)
        if step and not control.tap_handle:
            control.pending_change = round((1.0 - control.tap) / step) * step
            if control.pending_change:
                control.tap_handle = self.simulation.push(control.tapdelay, control, _CHANGE_TAP)

    def _tap_change(self, control: RegControl, boost: Reals) -> Reals:
        """Per-unit change, in whole steps, that adds `boost` volts at the relay."""
        step = control.unit.tap_step(control.tapwinding)
        per_unit = boost * control.ptratio / control.unit.winding_volts(control.winding)
        looks_back = control.is_reversed and not control.cogen
        sign = -1.0 if control.tapwinding != control.winding or looks_back else 1.0
        return np.asarray(sign * np.rint(per_unit / step) * step if step else 0.0 * boost)

    def _regulate(self, control: RegControl, volts: float, boost: float | None) -> None:
        if boost is None:
            self.simulation.queue.cancel(control.tap_handle)
            control.restart()
            return
        change = self._tap_change(control, np.asarray(boost))
        control.pending_change = float(change)
        if not control.tap_handle and _has_room(control, change):
            delay = control.delay
            if control.inversetime and control.band:
                delay /= min(10.0, max(2.0 * abs(control.vreg - volts) / control.band, 1e-12))
            control.tap_handle = self.simulation.push(delay, control, _CHANGE_TAP)

    def act(self, element: RegControl, code: int) -> None:
        if code == _CHANGE_DIRECTION:
            if element.reversal_handle:
                element.is_reversed, element.reversal_handle = not element.is_reversed, 0
                self._read_direction()
            return
        wanted, step = element.pending_change, element.unit.tap_step(element.tapwinding)
        if not (wanted and step):
            element.restart()
            return
        is_static = self.simulation.model.options.controlmode == "static"
        # Without time passing, it goes 70 percent of the way at once, to avoid overshooting.
        steps = min(max(int(0.7 * abs(wanted) / step), 1), element.maxtapchange) if is_static else 1
        steps = steps if wanted > 0 else -steps
        element.unit.move_tap(element.tapwinding, element.tap + steps * step)
        if element.eventlog:
            change = f"Changed {steps} tap{'s' * is_static} to {element.tap:.6g}."
            self.simulation.log(f"Regulator.{element.unit.name}", f" {change}")
        element.pending_change -= steps * step
        if is_static or abs(element.pending_change) < 0.9 * step:
            element.restart()
        else:
            self.simulation.push(element.tapdelay, element, _CHANGE_TAP)


def _has_room(control: RegControl, change: Reals) -> Flags:
    index, unit = control.tapwinding - 1, control.unit
    can_raise, can_lower = control.tap < unit.maxtaps[index], control.tap > unit.mintaps[index]
    return ((change > 0) & can_raise) | ((change < 0) & can_lower)
