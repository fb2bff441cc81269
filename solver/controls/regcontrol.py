"""Every RegControl: its settings as columns, what it measures, and the tap that it moves."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND, node_numbers

from . import regcontrol_law as law
from .context import ControlContext
from .controller import Controller
from .instruments import Choice, Instrument, Instruments, Potential

_RUNNING = ("is_reversed", "pending_change", "tap_handle", "reversal_handle")
_SETTINGS = """place vreg band revvreg revband ptratio delay tapdelay revdelay maxtapchange
    inversetime revneutral cogen eventlog vlimit""".split()
_WINDINGS = attrgetter("mintaps", "maxtaps", "tap_counts", "kvs", "conns")


class TapChangers(Controller[RegControl]):
    kind = RegControl

    def __init__(
        self, elements: Sequence[RegControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__([each for each in elements if each.unit.enabled], network, context)
        controls = self.elements
        self.units = [each.unit for each in controls]
        self.regulators = law.Regulators(len(controls))
        self._rows = {control: row for row, control in enumerate(controls)}
        self._windings: Sequence[object] = []
        self._taps: list[tuple[float, ...]] = []  # those that the columns hold
        self._revision = -1
        self.has_changed = False  # in what `store` hands back
        if controls:
            self.regulators.read([*_SETTINGS, *_RUNNING], controls)
            self._connect()
            self._derive()

    def _connect(self) -> None:
        local = [self._coils(each) for each in self.elements]
        instruments = [
            Instrument(
                [self._remote(control)] if control.bus else coils,
                Choice(1) if control.bus else Choice(control.ptphase, unit.phases),
                (unit, control.winding),
            )
            for control, unit, coils in zip(self.elements, self.units, local, strict=True)
        ]
        self.instruments = Instruments(self.network, instruments)
        first = np.array([coils[0][:2] for coils in local])
        self.regulators.local_plus, self.regulators.local_minus = first.T

    def _coils(self, control: RegControl) -> list[Potential]:
        # An autotransformer's series coil ends on the next terminal.
        first = (control.winding - 1) * control.unit.conductors()
        nodes = self.network.numbering.nodes_of(control.unit)[first:].tolist()
        return [Potential(nodes[a], nodes[b]) for a, b in control.unit.coil_ends(control.winding)]

    def _remote(self, control: RegControl) -> Potential:
        numbering, bus = self.network.numbering, control.bus.partition(".")[0]
        if not any(
            spec.partition(".")[0] == bus for each in numbering.spans for spec in each.bus_specs()
        ):
            raise control.invalid(f"nothing is connected to its bus '{bus}'")
        first, second = (
            numbering.node(f"{bus}.{number}") for number in node_numbers(control.bus, 1, 2, control)
        )
        is_delta = control.unit.conns[control.winding - 1] == "delta"
        return Potential(first, second if is_delta else GROUND)

    def _derive(self) -> None:
        r, column = self.regulators, self.column
        r.is_remote = [bool(each.bus) for each in self.elements]
        r.per_volt = 1.0 / np.where(r.is_remote, column("remoteptratio"), r.ptratio)
        is_reversible = column("reversible") > 0
        r.can_reverse = (is_reversible | r.cogen) & ~r.is_remote & (r.maxtapchange > 0)
        r.has_limit, r.is_free = r.vlimit > 0.0, r.maxtapchange > 0
        r.lower_watts = 1000.0 * column("lower_threshold")
        r.upper_watts = 1000.0 * column("fwdthreshold")
        r.idles_between = (column("idle") > 0) & (is_reversible | r.cogen)
        r.idles_below = (column("idlereverse") > 0) & is_reversible & ~r.revneutral
        r.idles_above = (column("idleforward") > 0) & is_reversible
        r.reads_power = r.can_reverse | r.idles_between | r.idles_below | r.idles_above
        r.taps_other_winding = column("tapwinding") != column("winding")
        # The forward settings decide whether there is compensation, and of which kind.
        ohms, magnitude, ctprim = column("r") + 1j * column("x"), column("ldc_z"), column("ctprim")
        is_on = ((ohms != 0) | (magnitude > 0)) & ~r.is_remote
        per_amp = is_on / np.where(ctprim > 0, ctprim, 1.0)
        by_phasor, by_magnitude = per_amp * (magnitude == 0), per_amp * (magnitude != 0)
        r.drop_ohms, r.magnitude_ohms = ohms * by_phasor, magnitude * by_magnitude
        r.reverse_drop_ohms = (column("revr") + 1j * column("revx")) * by_phasor
        r.reverse_magnitude_ohms = column("rev_z") * by_magnitude
        r.is_by_magnitude = by_magnitude != 0.0
        self._is_compensated = bool(per_amp.any())
        self._has_remote, self._reads_power = r.is_remote.any(), r.reads_power.any()

    def refresh(self) -> None:
        if self._revision == self.network.model.revision:
            return
        self._revision = self.network.model.revision
        r, pairs = self.regulators, list(zip(self.elements, self.units, strict=True))
        if self._windings != (windings := list(map(_WINDINGS, self.units))):
            self._windings = windings
            r.step = [unit.tap_step(each.tapwinding) for each, unit in pairs]
            r.lowest = [unit.mintaps[each.tapwinding - 1] for each, unit in pairs]
            r.highest = [unit.maxtaps[each.tapwinding - 1] for each, unit in pairs]
            step_volts = r.step * [unit.winding_volts(each.winding) for each, unit in pairs]
            r.steps_per_volt = r.ptratio / np.where(step_volts == 0.0, np.inf, step_volts)
        if self._taps != (taps := [unit.taps for unit in self.units]):
            self._taps = taps
            r.tap = [unit.taps[each.tapwinding - 1] for each, unit in pairs]

    @property
    def is_dormant(self) -> bool:
        return not self.elements

    def read(self, frame: Frame) -> tuple[Any, Any, Any, Any]:
        """What `regcontrol_law.read` gives, as [step, control]."""
        assert self.instruments
        self.refresh()
        r, transducers, volts = self.regulators, self.instruments.transducers, frame.voltages
        across = self.instruments.across(frame)
        chosen = self.instruments.volts_of.index(across)
        return law.read(
            r,
            across[chosen],
            transducers.currents(frame)[chosen] if self._is_compensated else 0.0,
            np.abs(volts[:, r.local_plus] - volts[:, r.local_minus]) if self._has_remote else 0.0,
            transducers.powers(frame).real if self._reads_power else 0.0,
        )

    def may_act(self, frame: Frame) -> Flags:
        if not self.elements:
            return np.zeros(len(frame), bool)
        _, boost, is_out, is_wrong = self.read(frame)
        return np.asarray(law.would_act(self.regulators, boost, is_out, is_wrong).any(axis=1))

    def sample(self, frame: Frame) -> None:
        if not self.elements:
            return
        volts, boost, is_out, is_wrong = (each[0] for each in self.read(frame))
        for row in (is_out | is_wrong | law.is_busy(self.regulators)).nonzero()[0].tolist():
            self.has_changed = True
            reading = volts[row], boost[row], is_out[row], is_wrong[row]
            law.sample(self.regulators[row], self.context.clock, self.context, *reading)

    def act(self, element: RegControl, code: int) -> None:
        if element not in self._rows:
            element.restart()
            return
        self.refresh()
        regulator, self.has_changed = self.regulators[self._rows[element]], True
        law.act(regulator, self.context.clock, self.context, code)
        element.unit.move_tap(element.tapwinding, float(regulator.tap))
        self._taps = []

    def move_taps(self) -> None:
        """Hand the transformers the taps that compiled code has reached."""
        for control, tap in zip(self.elements, self.regulators.tap.tolist(), strict=True):
            control.unit.move_tap(control.tapwinding, tap)
        self._taps = [unit.taps for unit in self.units]

    def history(self, taps: Reals) -> dict[TappedTransformer, Reals]:
        """From taps [step, regulator], all those of each transformer that was not as it is now."""
        moved = {}
        for row in np.flatnonzero((taps != self.regulators.tap).any(axis=0)).tolist():
            moved[self.units[row]] = windings = np.tile(self.units[row].taps, (len(taps), 1))
            windings[:, self.elements[row].tapwinding - 1] = taps[:, row]
        return moved

    def store(self) -> None:
        if self.has_changed:
            self.has_changed = False
            self.regulators.write_back(_RUNNING, self.elements)
