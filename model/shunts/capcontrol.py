"""CapControl: the relay that switches a capacitor."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import ModelError
from dssflow.model.core.properties import (
    choice,
    flag,
    integer,
    number,
    phase_choice,
    reference,
    text,
    unsupported,
)
from dssflow.model.shapes.loadshape import LoadShape

from .capacitor import Capacitor

_TYPES = "current voltage kvar time powerfactor|pf follow"


class CapControl(Control):
    """Adds a step when a measurement passes OnSetting, and drops one when it passes OffSetting."""

    kind = "CapControl"
    order = """element terminal capacitor type ptratio ctratio onsetting offsetting delay
        voltoverride vmax vmin delayoff deadtime ctphase ptphase vbus eventlog usermodel userdata
        pctminkvar reset controlsignal basefreq enabled like"""
    not_copied = frozenset(
        "delay delayoff deadtime vmax vmin controlsignal pending handle last_opened".split()
    )

    element: Connected | None = reference("Element", "", "Element that is measured")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    capacitor: Capacitor | None = reference("Capacitor", "Capacitor", "Bank that is switched")
    type = choice("Type", "current", _TYPES, "What is measured")
    ptratio = number("PTRatio", 60.0, "", "Ratio of the voltage transformer", positive=True)
    ctratio = number("CTRatio", 60.0, "", "Ratio of the current transformer", least=0.0)
    onsetting = number("OnSetting", 300.0, "A, V, kvar, h or PF", "Where a step is added")
    offsetting = number("OffSetting", 200.0, "A, V, kvar, h or PF", "Where a step is dropped")
    delay = number("Delay", 15.0, "s", "Wait before adding a step", least=0.0)
    voltoverride = flag("VoltOverride", False, "Let VMin and VMax overrule the measurement")
    vmax = number("VMax", 126.0, "V", "Above this the bank is switched off")
    vmin = number("VMin", 115.0, "V", "Below this the bank is switched on")
    delayoff = number("DelayOff", 15.0, "s", "Wait before dropping a step", least=0.0)
    deadtime = number("DeadTime", 300.0, "s", "Time to discharge before closing again", least=0.0)
    ctphase = phase_choice("CTPhase", 1, "min max avg", "Phase whose current is measured")
    ptphase = phase_choice("PTPhase", 1, "min max avg", "Phase whose voltage is measured")
    vbus = text("VBus", "", "Bus for the voltage override; the measured terminal by default")
    usermodel = unsupported("UserModel", "user-written libraries never run")
    userdata = unsupported("UserData", "user-written libraries never run")
    pctminkvar = number("pctMinkvar", 50.0, "%", "Least kvar flow, of the bank's, for PF control")
    reset = flag("Reset", False, "Return to the initial state", is_action=True)
    controlsignal: LoadShape | None = reference("ControlSignal", "LoadShape", "On where not zero")

    # Power factors on a scale where 1 is unity and 2 is wholly leading.
    pf_on, pf_off = 0.95, 1.05

    # Its running state: +1 to add a step, -1 to drop one, and the handle of the queued action.
    pending = 0
    handle = 0
    last_opened = -300.0

    @property
    def bank(self) -> Capacitor:
        if self.capacitor is None:
            raise ModelError(f"{self.full_name} names no Capacitor")
        return self.capacitor

    def measured(self) -> tuple[Connected, int]:
        if self.type in ("time", "follow") and self.element is None:
            return self.bank, 1
        return self.watched(self.element, self.terminal), self.terminal

    def set_type(self, kind: str) -> None:
        self.type = kind
        if kind == "powerfactor":
            self.pf_on, self.pf_off = CapControl.pf_on, CapControl.pf_off

    def set_onsetting(self, value: float) -> None:
        self.onsetting = value
        if self.type == "powerfactor":
            self.pf_on = self._on_pf_scale(value)

    def set_offsetting(self, value: float) -> None:
        self.offsetting = value
        if self.type == "powerfactor":
            self.pf_off = self._on_pf_scale(value)

    def _on_pf_scale(self, pf: float) -> float:
        if abs(pf) > 1.0:
            raise ModelError(f"{self.full_name}: a power factor lies between -1 and 1")
        return 2.0 + pf if pf < 0.0 else pf

    def set_reset(self, wanted: bool) -> None:
        if wanted:
            self.restart()

    def restart(self) -> None:
        self.pending, self.last_opened = 0, -self.deadtime
        self.bank.switch_terminal(1, closed=True)

    def finish(self) -> None:
        if self.type == "current" and not self.ctratio:
            raise ModelError(f"{self.full_name}: control by current needs a CTRatio above zero")
        self.bank.switch_terminal(1, closed=True)
        self.measured()
