"""Tap changers: line-drop compensation, delays, voltage limit and reverse power."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers
from dssflow.solver.ybus.numbering import GROUND, node_numbers

from .context import ControlContext
from .controller import Controller
from .phase_selection import PhaseSelection

_CHANGE_TAP, _CHANGE_DIRECTION = 0, 1


class Reading(NamedTuple):
    """Each is [scenario, regulator]."""

    volts: Reals  # what the relay compares with its band
    boost: Reals  # volts to add
    out_of_band: Flags
    wrong_direction: Flags | None  # None when no regulator can reverse


class TapChangers(Controller[RegControl]):
    kind = RegControl

    def __init__(
        self, elements: Sequence[RegControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__([each for each in elements if each.unit.enabled], network, context)
        if not self.elements:
            return
        controls = self.elements
        self._units = {each: each.unit for each in controls}
        self._transducers = Transducers(network, [(each.unit, each.winding) for each in controls])
        # [regulator, phase, end]: the nodes across which the PT is connected.
        width = self._transducers.nodes.shape[1]
        self._local = np.full((len(controls), width, 2), GROUND, np.intp)
        for row, control in enumerate(controls):
            ends = control.unit.coil_ends(control.winding)
            # An autotransformer's series coil ends on the next terminal.
            first = (control.winding - 1) * control.unit.conductors()
            self._local[row, : len(ends)] = network.numbering.nodes_of(control.unit)[first:][ends]
        self._measured = self._local.copy()
        for row, control in enumerate(controls):
            if control.bus:
                self._measured[row] = self._remote_nodes(control)
        self._selection = PhaseSelection(
            [each.ptphase for each in controls], [each.unit.phases for each in controls], width
        )
        # The ends of each PT, and its place among all phases, unless readings choose the phase.
        self._fixed: tuple[Indices, Indices] | None = None
        if all(isinstance(each.ptphase, int) for each in controls):
            places = self._places(np.zeros((1, len(controls), width)))[0]
            self._fixed = self._measured.reshape(-1, 2)[places].T.copy(), places
        self._is_remote = np.array([bool(each.bus) for each in controls])
        self._has_remote = bool(self._is_remote.any())
        self._ptratio = self.column("ptratio")
        ratio = np.where(self._is_remote, self.column("remoteptratio"), self._ptratio)
        self._per_volt = 1.0 / ratio + 0j
        self._vlimit = np.where(self.column("vlimit") > 0, self.column("vlimit"), np.inf)
        self._threshold = 1000.0 * self.column("revthreshold")
        self._can_reverse = (
            self.column("reversible") + self.column("cogen") > 0
        ) & ~self._is_remote
        self._is_free = self.column("maxtapchange") > 0
        self._can_reverse &= self._is_free
        self._has_limit = bool(np.isfinite(self._vlimit).any())
        self._has_reversible = bool(self._can_reverse.any())
        self._read_direction()

    def _remote_nodes(self, control: RegControl) -> tuple[int, int]:
        numbering, bus = self.network.numbering, control.bus.partition(".")[0]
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
        self._vreg, band, r, x, z = (
            np.where(self._is_reversed, self.column(reverse), self.column(forward))
            for forward, reverse in (
                ("vreg", "revvreg"), ("band", "revband"), ("r", "revr"), ("x", "revx"),
                ("ldc_z", "rev_z"),
            )
        )  # fmt: skip
        self._half_band = np.where(self._is_free, band / 2.0, np.inf)
        # The forward settings decide whether there is compensation, and of which kind.
        by_magnitude = self.column("ldc_z") != 0
        is_on = (self.column("r") != 0) | (self.column("x") != 0) | (self.column("ldc_z") > 0)
        ctprim = self.column("ctprim")
        per_amp = (is_on & ~self._is_remote) / np.where(ctprim > 0, ctprim, 1.0)
        self._drop_ohms = np.where(by_magnitude, 0.0, r + 1j * x) * per_amp
        self._magnitude_ohms = np.where(by_magnitude, z, 0.0) * per_amp
        self._is_compensated = bool(per_amp.any())
        self._is_by_magnitude = bool(self._magnitude_ohms.any())

    def _places(self, magnitudes: Reals) -> Indices:
        """Of each measured phase [scenario, regulator], among those of all regulators."""
        _, regulators, width = magnitudes.shape
        return np.asarray(self._selection.phase(magnitudes) + width * np.arange(regulators))

    def _measure(self, frame: Frame) -> tuple[Phasors, Phasors | None]:
        """Volts across each PT's primary, and the amperes of its phase if any relay needs them."""
        amps = (
            self._transducers.currents(frame).reshape(len(frame), -1)
            if self._is_compensated
            else None
        )
        if self._fixed:
            nodes, places = self._fixed
            ends = frame.voltages.take(nodes, axis=1)
            return ends[:, 0] - ends[:, 1], None if amps is None else amps.take(places, axis=1)
        ends = frame.voltages[:, self._measured]
        across = ends[..., 0] - ends[..., 1]
        chosen = np.arange(len(frame))[:, None], self._places(np.abs(across))
        return across.reshape(len(frame), -1)[chosen], None if amps is None else amps[chosen]

    def _read(self, frame: Frame) -> Reading:
        across, amps = self._measure(frame)
        secondary = across * self._per_volt
        volts = np.abs(secondary if amps is None else secondary + self._drop_ohms * amps)
        if self._is_by_magnitude and amps is not None:
            volts = np.abs(volts - self._magnitude_ohms * np.abs(amps))
        if self._looks_back:
            volts[:, self._looks_back] /= [self.elements[row].tap for row in self._looks_back]
        boost = self._vreg - volts
        out_of_band = np.abs(boost) > self._half_band
        if self._has_limit:
            local = np.abs(secondary)
            if self._has_remote:
                ends = frame.voltages[:, self._local[:, 0]]
                at_unit = np.abs(ends[..., 0] - ends[..., 1]) / self._ptratio
                local = np.where(self._is_remote, at_unit, local)
            over_limit = local > self._vlimit
            out_of_band |= over_limit & self._is_free
            boost = np.where(over_limit, self._vlimit - local, boost)
        if not self._has_reversible:
            return Reading(volts, boost, out_of_band, None)
        backward = self._transducers.powers(frame).real
        against = np.where(self._is_reversed, -backward, backward)
        return Reading(volts, boost, out_of_band, self._can_reverse & (against > self._threshold))

    def _is_busy(self, control: RegControl) -> bool:
        homing = control.is_reversed and control.revneutral and abs(control.tap - 1.0) > 1e-12
        return bool(control.tap_handle or control.reversal_handle or homing)

    def may_act(self, frame: Frame) -> Flags:
        acts = np.zeros(len(frame), bool)
        if not self.elements:
            return acts
        if any(map(self._is_busy, self.elements)):
            return ~acts
        _, boost, out_of_band, wrong_direction = self._read(frame)
        for row in np.flatnonzero(out_of_band.any(axis=0)).tolist():
            control = self.elements[row]
            steps = np.rint(boost[:, row] * self._steps_per_volt(control))
            can_raise, can_lower = self._room(control)
            acts |= out_of_band[:, row] & (((steps > 0) & can_raise) | ((steps < 0) & can_lower))
        return acts if wrong_direction is None else acts | wrong_direction.any(axis=1)

    def sample(self, frame: Frame) -> None:
        if not self.elements:
            return
        volts, boost, out_of_band, wrong_direction = self._read(frame)
        for row, is_out in enumerate(out_of_band[0].tolist()):
            control = self.elements[row]
            is_wrong = wrong_direction is not None and wrong_direction.item(row)
            if not control.maxtapchange:
                control.pending_change = 0.0
            elif is_out or is_wrong or self._is_busy(control):
                self._watch_direction(control, is_wrong)
                if control.is_reversed and control.revneutral:
                    self._go_to_neutral(control)
                else:
                    self._regulate(control, volts.item(row), boost.item(row) if is_out else None)

    def _watch_direction(self, control: RegControl, is_wrong: bool) -> None:
        if is_wrong and not control.reversal_handle:
            control.reversal_handle = self.context.push(
                control.revdelay, control, _CHANGE_DIRECTION
            )
        elif control.reversal_handle and not is_wrong:
            self.context.queue.cancel(control.reversal_handle)
            control.reversal_handle = 0

    def _go_to_neutral(self, control: RegControl) -> None:
        step = control.unit.tap_step(control.tapwinding)
        if step and not control.tap_handle:
            control.pending_change = round((1.0 - control.tap) / step) * step
            if control.pending_change:
                control.tap_handle = self.context.push(control.tapdelay, control, _CHANGE_TAP)

    def _steps_per_volt(self, control: RegControl) -> float:
        """How far the tap must go to add one volt at the relay."""
        unit = self._units[control]
        step = unit.tap_step(control.tapwinding)
        looks_back = control.is_reversed and not control.cogen
        sign = -1.0 if control.tapwinding != control.winding or looks_back else 1.0
        return (
            sign * control.ptratio / (unit.winding_volts(control.winding) * step) if step else 0.0
        )

    def _room(self, control: RegControl) -> tuple[bool, bool]:
        """Whether the tap can go up, and whether down."""
        index, unit = control.tapwinding - 1, self._units[control]
        return unit.taps[index] < unit.maxtaps[index], unit.taps[index] > unit.mintaps[index]

    def _regulate(self, control: RegControl, volts: float, boost: float | None) -> None:
        if boost is None:
            self.context.queue.cancel(control.tap_handle)
            control.restart()
            return
        steps = round(boost * self._steps_per_volt(control))
        control.pending_change = steps * self._units[control].tap_step(control.tapwinding)
        if steps and not control.tap_handle and self._room(control)[steps < 0]:
            delay = control.delay
            if control.inversetime and control.band:
                delay /= min(10.0, max(2.0 * abs(control.vreg - volts) / control.band, 1e-12))
            control.tap_handle = self.context.push(delay, control, _CHANGE_TAP)

    def act(self, element: RegControl, code: int) -> None:
        if code == _CHANGE_DIRECTION:
            if element.reversal_handle:
                element.is_reversed, element.reversal_handle = not element.is_reversed, 0
                self._read_direction()
            return
        unit, winding = self._units.get(element) or element.unit, element.tapwinding
        wanted, step = element.pending_change, unit.tap_step(winding)
        if not (wanted and step):
            element.restart()
            return
        is_static = self.context.options.controlmode == "static"
        # Without time passing, it goes 70 percent of the way at once, to avoid overshooting.
        steps = min(max(int(0.7 * abs(wanted) / step), 1), element.maxtapchange) if is_static else 1
        steps = steps if wanted > 0 else -steps
        unit.move_tap(winding, unit.taps[winding - 1] + steps * step)
        if element.eventlog:
            change = f"Changed {steps} tap{'s' * is_static} to {element.tap:.6g}."
            self.context.log(f"Regulator.{unit.name}", f" {change}")
        element.pending_change -= steps * step
        if is_static or abs(element.pending_change) < 0.9 * step:
            element.restart()
        else:
            self.context.push(element.tapdelay, element, _CHANGE_TAP)
