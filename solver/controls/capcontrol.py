"""Every CapControl: what it measures, its delays, and the capacitor that it switches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.shunts.capcontrol import CapControl
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND

from .capcontrol_law import (
    ADD,
    CURRENT,
    DROP,
    KVAR,
    POWER_FACTOR,
    TYPES,
    Capacitors,
    has_news,
    sample,
    wishes,
)
from .context import ControlContext
from .controller import Controller
from .instruments import Choice, Instrument, Instruments, Potential

_SETTINGS = """place ptratio ctratio vmin vmax onsetting offsetting pf_on pf_off pctminkvar delay
    delayoff deadtime eventlog""".split()
_RUNNING = ("pending", "handle", "last_opened")


class CapacitorSwitches(Controller[CapControl]):
    kind = CapControl
    instruments: Instruments

    def __init__(
        self, elements: Sequence[CapControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self.instruments = Instruments(network, list(map(self._instrument, elements)))
        self.capacitors = columns = Capacitors(len(elements))
        columns.read(_SETTINGS, elements)
        columns.type = [TYPES.index(each.type) for each in elements]
        columns.has_override = [each.voltoverride and each.type != "voltage" for each in elements]
        self._types = set(columns.type.tolist())
        self._revision = -1

    def _instrument(self, control: CapControl) -> Instrument:
        if control.type == "follow" and control.controlsignal is None:
            raise control.invalid("type=follow needs a ControlSignal")
        (element, terminal), numbering = control.measured(), self.network.numbering
        width = element.conductors()
        nodes = numbering.nodes_of(element)[(terminal - 1) * width :][:width].tolist()
        if control.vbus and control.type != "voltage":
            remote = numbering.bus_nodes(control.vbus)[:width].tolist()
            nodes[: len(remote)] = remote
        plus, minus = (nodes + [GROUND] * width)[:width], [GROUND] * width
        if control.bank.conn == "delta" and isinstance(control.ptphase, int):
            phases = min(control.bank.phases, width)
            minus[:phases] = [*plus[1:phases], plus[0]]
        return Instrument(
            list(map(Potential, plus, minus)),
            Choice(control.ptphase, element.phases),
            (element, terminal),
            Choice(control.ctphase, control.bank.phases),
        )

    def refresh(self) -> None:
        if self._revision != self.network.model.revision:
            self._revision = self.network.model.revision
            columns, banks = self.capacitors, [control.bank for control in self.elements]
            columns.is_closed = [not bank.opened or bank.is_closed(1) for bank in banks]
            columns.has_spare_step = [bank.steps_in_service() < bank.numsteps for bank in banks]
            columns.kvar = [bank.total_kvar() for bank in banks]
            columns.steps = [bank.numsteps for bank in banks]
        self.capacitors.read(_RUNNING, self.elements)

    def hand_back(self) -> None:
        """Give the elements the state that sampling has left in the columns."""
        self.capacitors.write_back(_RUNNING, self.elements)

    def signals(self, hours: Reals) -> Phasors:
        values = np.zeros((len(hours), len(self.elements)), complex)
        for row, control in enumerate(self.elements):
            if control.type == "follow" and control.controlsignal:
                values[:, row] = control.controlsignal.at(hours)
        return values

    def _wishes(self, frame: Frame) -> tuple[Any, Any, Any]:
        """The voltages that it measures too."""
        self.refresh()
        instruments, reads_power = self.instruments, self._types & {KVAR, POWER_FACTOR}
        volts = instruments.volts(frame)
        return volts, *wishes(
            self.capacitors,
            volts,
            instruments.amps(frame) if CURRENT in self._types else 0.0,
            instruments.transducers.powers(frame) / 1000.0 if reads_power else 0j,
            frame.hours[:, None],
            self.signals(frame.hours).real,
        )

    def may_act(self, frame: Frame) -> Flags:
        _, add, drop = self._wishes(frame)
        return np.asarray(has_news(self.capacitors, add, drop).any(axis=1))

    def sample(self, frame: Frame) -> None:
        volts, add, drop = (each[0] for each in self._wishes(frame))
        rows = has_news(self.capacitors, add, drop).nonzero()[0].tolist()
        for row in rows:
            context = self.context
            sample(self.capacitors[row], context.clock, context, volts[row], add[row], drop[row])
        if rows:
            self.hand_back()

    def act(self, element: CapControl, code: int) -> None:
        bank, wish = element.bank, element.pending
        element.handle = 0
        if wish == ADD:
            was_closed = bank.is_closed(1)
            bank.switch_terminal(1, closed=True)
            if bank.switch_step(on=True) or not was_closed:
                self._log(element, "**Step Up**" if was_closed else "**Closed**")
        elif wish == DROP and bank.is_closed(1):
            bank.switch_step(on=False)
            if bank.steps_in_service():
                self._log(element, "**Step Down**")
                return
            bank.switch_terminal(1, closed=False)
            self._log(element, "**Opened**")
            if bank.numsteps == 1:
                element.last_opened = self.context.options.clock_seconds

    def _log(self, control: CapControl, action: str) -> None:
        if control.eventlog:
            self.context.log(control.bank.full_name, action)
