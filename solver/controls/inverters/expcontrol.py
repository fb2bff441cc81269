"""ExpControl's law: a droop about a reference that follows the voltage slowly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.inverters.expcontrol import ExpControl
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.meters.channels import Quantity
from dssflow.model.meters.monitor import Monitor
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Lookahead
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.pvsystem import PVBank

from .expcontrol_window import Window
from .fleet import Fleet, FleetController
from .laws import Sided, droop, low_pass, remainder, share
from .memory import Memory
from .sensing import Voltmeter, own_taps

_TOLERANCE = 1e-4  # per unit, of voltage and of kvar
_TIME_CONSTANTS_TO_90_PERCENT = 2.3026
# A window solves each step several times over, which pays only on a circuit this small.
_MOST_WINDOW_NODES = 100
_SHORTEST_WINDOW, _LONGEST_WINDOW, _LONGEST_PAUSE = 64, 1024, 1024


class ExpMemory(Memory):
    def __init__(self, reference: Reals) -> None:
        self.reference = reference
        self.volts, self.acted_at, self.target_kvar = np.zeros((3, len(reference)))
        self.asked_kvar, self.last_step_kvar = np.full((2, len(reference)), -1.0)
        self.has_reference = np.zeros(len(reference), bool)


class ExpFleet(Fleet[ExpControl]):
    """Its laws also take arrays of [step, inverter], for a window of steps."""

    bank: PVBank

    def __init__(
        self,
        pairs: Sequence[tuple[ExpControl, Inverter]],
        network: Network,
        context: ControlContext,
    ) -> None:
        super().__init__(pairs, network, context)
        self.memory = ExpMemory(self.setting("first_vreg"))
        self.recall(self.memory)
        taps = [own_taps(each, network.numbering) for each in self.inverters]
        self._voltmeter, self._node = Voltmeter(taps), np.array([each[0].plus for each in taps])
        first = {control: row for row, control in reversed(list(enumerate(self.controls)))}
        self._control = np.array([first[control] for control in self.controls])  # its first row
        self._seeks_reference = self.setting("vreg") == 0.0
        self._slope, self._bias = self.setting("slope"), self.setting("qbias")
        self.lowest, self.highest = self.setting("vregmin"), self.setting("vregmax")
        self._caps = Sided(self.setting("qmaxlag"), self.setting("qmaxlead"))
        self._factor, self._prefers_vars = (
            self.setting("deltaq_factor"),
            self.setting("preferq") > 0,
        )
        self._response_tau = self.setting("tresponse") / _TIME_CONSTANTS_TO_90_PERCENT
        self._reference_tau = np.where(self.setting("vregtau") > 0, self.setting("vregtau"), np.inf)
        self._any_seeking, self._any_preferring = (
            self._seeks_reference.any(),
            self._prefers_vars.any(),
        )
        self._was_capped = False  # by a volt-watt control, when last sampled
        self._any_slowed = self._response_tau.any()

    def volts(self, voltages: Phasors) -> Reals:
        """The mean of each inverter's phases, on the base of its bus."""
        base = self.network.base_volts[self._node]
        if not base.all():
            row = int(base.argmin())
            raise self.controls[row].invalid(
                f"the bus of {self.inverters[row].full_name} has no voltage base",
                "use Set VoltageBases and CalcVoltageBases",
            )
        return np.asarray(self._voltmeter.read(voltages) / base)

    def is_astray(self, voltage_move: Reals, kvar_short: Reals) -> Flags:
        shortfall = np.abs(kvar_short) / self.read("base_kva")
        return np.asarray(np.maximum(np.abs(voltage_move), shortfall) > _TOLERANCE)

    def wanted_kvar(self, volts: Reals, reference: Reals, kw: Reals) -> Reals:
        kva = self.read("kva")
        room = np.minimum(remainder(kva, kw * ~self._prefers_vars), self.read("kvarmax"))
        room = room / self.read("base_kva")
        caps = Sided(*(np.minimum(cap, room) for cap in self._caps))
        return np.asarray(kva * droop(volts, reference, self._slope, self._bias, caps))

    def slowed(self, wanted: Reals, last_step: Reals) -> Reals:
        if not self._any_slowed or self.options.controlmode == "static":
            return wanted
        slow = low_pass(wanted, last_step, self.options.stepsize, self._response_tau)
        return np.where(self._response_tau > 0.0, slow, wanted)

    def stepped(self, asked: Reals, target: Reals) -> Reals:
        return asked + (target - asked) * self._factor

    @property
    def kept(self) -> Reals:
        """The share of the reference that outlasts a time step."""
        return np.exp(-self.options.stepsize / self._reference_tau)

    def drifted(self, reference: Reals, volts: Reals) -> Reals:
        return self._in_range(volts + (reference - volts) * self.kept)

    def sample(self, frame: Frame) -> None:
        memory = self.memory
        memory.volts = self.volts(frame.voltages[-1])
        active = self.read("inverter_on") | ~self.read("varfollowinverter")
        if self._any_seeking:
            self._seek_reference()
            waking = ~active & (memory.reference <= 0.0) & np.isfinite(self._reference_tau)
            np.copyto(memory.reference, memory.volts, where=waking)
        self._was_capped = bool(self.read("vw_mode").any())
        self.write("vw_mode", False, active)
        move = memory.volts - memory.acted_at
        if self.context.iteration > 1:
            active &= self.is_astray(move, self.read("kvar_out") - memory.target_kvar)
        self.call(active, move)

    def _seek_reference(self) -> None:
        """With VReg=0 the reference is the voltage, until one of a control's is out of range."""
        memory = self.memory
        if self.options.controlmode == "static":
            seeking = self._seeks_reference & ~memory.has_reference
            reference = self._in_range(memory.volts)
            clipped = seeking & (reference != memory.volts)
            earlier = np.cumsum(clipped) - clipped
            # As in OpenDSS, those listed after the first that is out of range keep what they had.
            np.copyto(
                memory.reference, reference, where=seeking & (earlier == earlier[self._control])
            )
            for row in np.flatnonzero(seeking & (memory.reference == 0.0))[:1]:
                self.controls[row].warn_at_definition(
                    "as in OpenDSS, one voltage outside VRegMin to VRegMax leaves the inverters "
                    "listed after it with a reference of 0; give VReg"
                )
            memory.has_reference |= np.isin(self._control, self._control[clipped])

    def _in_range(self, volts: Reals) -> Reals:
        return np.minimum(np.maximum(volts, self.lowest), self.highest)

    def act(self) -> None:
        memory, due = self.memory, self.due
        is_capped = self._was_capped or self.read("vw_mode").any()
        if is_capped or self._any_preferring or not self.read("holds_kvar").all():
            self.write("vw_mode", False, due)
            self.write("holds_kvar", True, due)
            self.recompute()
        kw = self.read("kw_out")
        wanted = self.wanted_kvar(memory.volts, memory.reference, kw)
        if self._any_preferring:
            self._give_up_watts(kw, remainder(self.read("kva"), wanted))
        target = self.slowed(wanted, memory.last_step_kvar)
        kvar = self.stepped(memory.asked_kvar, target)
        self.write("kvar_requested", kvar, due)
        self.log("kvar requested", kvar)
        np.copyto(memory.target_kvar, target, where=due)
        np.copyto(memory.asked_kvar, kvar, where=due)
        np.copyto(memory.acted_at, memory.volts, where=due)

    def _give_up_watts(self, kw: Reals, room: Reals) -> None:
        """As in OpenDSS this lowers %Pmpp, and nothing raises it again."""
        curtailed = self.due & self._prefers_vars & (room < kw)
        self.write("kw_requested", room, curtailed)
        self.write("kw_share", share(room, self.read("rated_kw")), curtailed)

    def end_step(self, frame: Frame) -> None:
        memory = self.memory
        memory.last_step_kvar = self.read("kvar_out")
        memory.reference = self.drifted(memory.reference, memory.volts)
        self.write("vreg", memory.reference)

    @property
    def suits_windows(self) -> bool:
        """Whether nothing needs the steps one by one."""
        needs_order = self._any_seeking or self._any_preferring or len(self._logged)
        monitors = self.network.model.enabled(Monitor)
        counts_rounds = any(each.channels.quantity is Quantity.SOLUTION for each in monitors)
        return not (needs_order or counts_rounds or self.read("vw_mode").any())

    def remedy(self, control: ExpControl, is_swinging: bool) -> str:
        if is_swinging:
            return f"lower DeltaQ_Factor (now {control.deltaq_factor:g}) or Slope"
        return f"raise MaxControlIter (now {self.options.maxcontroliter})"


class ExpControls(FleetController[ExpControl]):
    kind = ExpControl
    fleet_class = ExpFleet

    def __init__(
        self, elements: Sequence[ExpControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self._window, self._pause, self._waiting = _SHORTEST_WINDOW, 1, 0

    def steps_ahead(self) -> int:
        self._waiting -= 1
        is_small = self.network.numbering.size <= _MOST_WINDOW_NODES
        if self._waiting > 0 or not is_small or len(self.fleets) != 1:
            return 0
        return self._window if cast(ExpFleet, self.fleets[0]).suits_windows else 0

    def solve_ahead(self, window: Lookahead) -> Frame | None:
        """Windows grow while they succeed. After one that hardly did, steps go singly a while."""
        frame = Window(cast(ExpFleet, self.fleets[0]), window).solve()
        found = len(frame) if frame else 0
        self._window = min(max(2 * found, _SHORTEST_WINDOW), _LONGEST_WINDOW)
        self._pause = 1 if 2 * found >= _SHORTEST_WINDOW else min(2 * self._pause, _LONGEST_PAUSE)
        self._waiting = self._pause
        return frame
