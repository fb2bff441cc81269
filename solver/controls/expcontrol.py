"""ExpControl's law: a droop about a reference that follows the voltage slowly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Reals
from ...model.elements.expcontrol import ExpControl
from ...model.inverter import Inverter
from ..frame import Frame
from .inverter_fleet import Fleet, FleetController
from .inverter_laws import Sided, droop, low_pass, remainder, share
from .inverter_memory import Memory
from .inverter_sensing import Voltmeter, own_taps

if TYPE_CHECKING:
    from ..simulation import Simulation

_TOLERANCE = 1e-4  # per unit, of voltage and of kvar
_TIME_CONSTANTS_TO_90_PERCENT = 2.3026


class ExpMemory(Memory):
    def __init__(self, reference: Reals) -> None:
        self.reference = reference
        self.volts, self.acted_at, self.target_kvar = np.zeros((3, len(reference)))
        self.asked_kvar, self.last_step_kvar = np.full((2, len(reference)), -1.0)
        self.has_reference = np.zeros(len(reference), bool)


class ExpFleet(Fleet[ExpControl]):
    def __init__(
        self, pairs: Sequence[tuple[ExpControl, Inverter]], simulation: Simulation
    ) -> None:
        super().__init__(pairs, simulation)
        self.memory = ExpMemory(self.setting("first_vreg"))
        self.recall(self.memory)
        taps = [own_taps(each, simulation.network.numbering) for each in self.inverters]
        self._voltmeter, self._node = Voltmeter(taps), np.array([each[0].plus for each in taps])
        first = {control: row for row, control in reversed(list(enumerate(self.controls)))}
        self._control = np.array([first[control] for control in self.controls])  # its first row
        self._seeks_reference = self.setting("vreg") == 0.0
        self._slope, self._bias = self.setting("slope"), self.setting("qbias")
        self._lowest, self._highest = self.setting("vregmin"), self.setting("vregmax")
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
        self._any_slowed = self._response_tau.any()

    def _base_volts(self) -> Reals:
        base = self.simulation.base_volts[self._node]
        if not base.all():
            row = int(base.argmin())
            raise self.controls[row].invalid(
                f"the bus of {self.inverters[row].full_name} has no voltage base",
                "use Set VoltageBases and CalcVoltageBases",
            )
        return base

    def sample(self, frame: Frame) -> None:
        memory = self.memory
        memory.volts = self._voltmeter.read(frame.voltages[-1]) / self._base_volts()
        active = self.read("inverter_on") | ~self.read("varfollowinverter")
        if self._any_seeking:
            self._seek_reference()
            waking = ~active & (memory.reference <= 0.0) & np.isfinite(self._reference_tau)
            np.copyto(memory.reference, memory.volts, where=waking)
        self.write("vw_mode", False, active)
        move = memory.volts - memory.acted_at
        if self.simulation.control_iteration > 1:
            shortfall = np.abs(self.read("kvar_out") - memory.target_kvar) / self.read("kva")
            active &= np.maximum(np.abs(move), shortfall) > _TOLERANCE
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
        return np.minimum(np.maximum(volts, self._lowest), self._highest)

    def act(self) -> None:
        memory, due, kva = self.memory, self.due, self.read("kva")
        if not self.read("holds_kvar").all() or self._any_preferring:
            self.write("holds_kvar", True, due)
            self.recompute()
        kw = self.read("kw_out")
        room = np.minimum(remainder(kva, kw * ~self._prefers_vars), self.read("kvarmax")) / kva
        caps = Sided(*(np.minimum(cap, room) for cap in self._caps))
        target = kva * droop(memory.volts, memory.reference, self._slope, self._bias, caps)
        if self._any_preferring:
            self._give_up_watts(kw, remainder(kva, target))
        if self._any_slowed and self.options.controlmode != "static":
            slow = low_pass(
                target, memory.last_step_kvar, self.options.stepsize, self._response_tau
            )
            target = np.where(self._response_tau > 0.0, slow, target)
        kvar = memory.asked_kvar + (target - memory.asked_kvar) * self._factor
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
        drifted = low_pass(
            memory.volts, memory.reference, self.options.stepsize, self._reference_tau
        )
        memory.reference = self._in_range(drifted)
        self.write("vreg", memory.reference)

    def remedy(self, control: ExpControl, is_swinging: bool) -> str:
        if is_swinging:
            return f"lower DeltaQ_Factor (now {control.deltaq_factor:g}) or Slope"
        return f"raise MaxControlIter (now {self.options.maxcontroliter})"


class ExpControls(FleetController[ExpControl]):
    kind = ExpControl
    fleet_class = ExpFleet
