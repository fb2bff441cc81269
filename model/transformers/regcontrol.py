"""RegControl: the relay that moves a transformer's taps."""

from __future__ import annotations

from typing import Any, Self

from dssflow.model.core.control import Control
from dssflow.model.core.errors import ModelError
from dssflow.model.core.properties import bus, flag, integer, later, number, phase_choice, reference

from .tapped import TappedTransformer


class RegControl(Control):
    """Holds a measured voltage, less a line-drop estimate, within a band."""

    kind = "RegControl"
    order = """transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband
        revr revx tapdelay debugtrace maxtapchange inversetime tapwinding vlimit ptphase
        revthreshold revdelay revneutral eventlog remoteptratio tapnum reset ldc_z rev_z cogen
        idle idlereverse idleforward fwdthreshold basefreq enabled like"""
    not_copied = frozenset(
        "vlimit debugtrace pending_change tap_handle reversal_handle is_reversed".split()
    )

    transformer: TappedTransformer | None = reference(
        "Transformer", "Transformer AutoTrans", "Transformer whose taps it moves"
    )
    winding = integer("Winding", 1, "Winding that is measured; also sets TapWinding", least=1)
    vreg = number("VReg", 120.0, "V", "Centre of the band, on the PT's secondary")
    band = number("Band", 3.0, "V", "Whole width of the band", least=0.0)
    ptratio = number("PTRatio", 60.0, "", "Ratio of the voltage transformer", positive=True)
    ctprim = number("CTPrim", 300.0, "A", "Current at which R and X drop in full", least=0.0)
    r = number("R", 0.0, "V", "Resistive line-drop compensation")
    x = number("X", 0.0, "V", "Reactive line-drop compensation")
    bus = bus("Bus", "Remote bus to regulate, in place of line-drop compensation")
    delay = number("Delay", 15.0, "s", "Wait before the first tap change")
    reversible = flag("Reversible", False, "Regulate the other side when power flows backward")
    revvreg = number("RevVReg", 120.0, "V", "VReg in reverse")
    revband = number("RevBand", 3.0, "V", "Band in reverse", least=0.0)
    revr = number("RevR", 0.0, "V", "R in reverse")
    revx = number("RevX", 0.0, "V", "X in reverse")
    tapdelay = number("TapDelay", 2.0, "s", "Wait between tap changes", least=0.0)
    debugtrace = flag("DebugTrace", False, "Accepted; no trace is written")
    maxtapchange = integer("MaxTapChange", 16, "Most steps in one static action; 0 locks the tap")
    inversetime = flag("InverseTime", False, "Wait less the further the voltage is from VReg")
    tapwinding = integer("TapWinding", 1, "Winding that has the taps", least=1)
    vlimit = number("VLimit", 0.0, "V", "Ceiling on the local voltage; 0 for none")
    ptphase = phase_choice("PTPhase", 1, "min max", "Phase that is measured")
    revthreshold = number("RevThreshold", 100.0, "kW", "Power at which the direction changes")
    revdelay = number("RevDelay", 60.0, "s", "Wait before changing direction", least=0.0)
    revneutral = flag("RevNeutral", False, "Go to the neutral tap in reverse")
    remoteptratio = number("RemotePTRatio", 60.0, "", "PTRatio at the remote bus", positive=True)
    tapnum = integer("TapNum", 0, "Present tap, in steps from the middle")
    reset = flag("Reset", False, "Forget a pending tap change", is_action=True)
    ldc_z = number("LDC_Z", 0.0, "V", "Compensation by current magnitude, in place of R and X")
    rev_z = number("Rev_Z", 0.0, "V", "LDC_Z in reverse")
    cogen = flag("Cogen", False, "In reverse, regulate forward with the reverse settings")
    idle = later(flag("Idle", False, "Hold the tap while power is between the thresholds"))
    idlereverse = later(flag("IdleReverse", False, "Hold it while power is below both"))
    idleforward = later(flag("IdleForward", False, "Hold it while power is above both"))
    fwdthreshold = later(
        number("FwdThreshold", 100.0, "kW", "Upper threshold; with it, RevThreshold has a sign")
    )

    has_own_fwdthreshold = False
    _thresholds_assigned: frozenset[str] = frozenset()  # in the present statement

    # Its running state. A handle is that of an action in the control queue, or 0.
    pending_change = 0.0
    tap_handle = 0
    reversal_handle = 0
    is_reversed = False

    @property
    def unit(self) -> TappedTransformer:
        if self.transformer is None:
            raise ModelError(f"{self.full_name} names no Transformer")
        self.watched(self.transformer, max(self.winding, self.tapwinding))
        return self.transformer

    @property
    def tap(self) -> float:
        return self.unit.taps[self.tapwinding - 1]

    @property
    def lower_threshold(self) -> float:
        """The forward kW below which power counts as reversed."""
        return self.revthreshold if self.has_own_fwdthreshold else -self.revthreshold

    def remote_bus(self) -> str:
        return self.bus

    def set_winding(self, winding: int) -> None:
        self.winding = self.tapwinding = winding

    def set_ptratio(self, ratio: float) -> None:
        self.ptratio = self.remoteptratio = ratio

    def set_revthreshold(self, kw: float) -> None:
        self._thresholds_assigned |= {"reverse"}
        self.revthreshold = kw
        if "forward" not in self._thresholds_assigned:
            self.fwdthreshold, self.has_own_fwdthreshold = kw, False
            self.assigned = tuple(each for each in self.assigned if each != "fwdthreshold")

    def set_fwdthreshold(self, kw: float) -> None:
        """As in OpenDSS, a RevThreshold of the same statement is the lower threshold as written."""
        if "reverse" not in self._thresholds_assigned:
            self.revthreshold = self.lower_threshold
        self._thresholds_assigned |= {"forward"}
        self.fwdthreshold, self.has_own_fwdthreshold = kw, True

    def set_maxtapchange(self, steps: int) -> None:
        self.maxtapchange = max(steps, 0)

    def _middle_tap(self) -> float:
        index = self.tapwinding - 1
        return (self.unit.maxtaps[index] + self.unit.mintaps[index]) / 2.0

    def steps_to(self, tap: Any) -> Any:
        """Steps from the middle, for a tap or an array of them."""
        step = self.unit.tap_step(self.tapwinding)
        return (tap - self._middle_tap()) / step if step else 0 * tap

    def get_tapnum(self) -> int:
        return round(float(self.steps_to(self.tap)))

    def set_tapnum(self, steps: int) -> None:
        tap = self._middle_tap() + steps * self.unit.tap_step(self.tapwinding)
        self.unit.move_tap(self.tapwinding, tap)

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        if other:
            self.set_tapnum(other.get_tapnum())

    def set_reset(self, wanted: bool) -> None:
        if wanted:
            self.restart()

    def restart(self) -> None:
        self.pending_change, self.tap_handle = 0.0, 0

    def finish(self) -> None:
        if len(self._thresholds_assigned) == 2 and self.revthreshold > 0.0:
            self.warn(
                f"as in OpenDSS, beside FwdThreshold it reverses below {self.revthreshold:g} kW of "
                "forward power; give RevThreshold a minus sign"
            )
        if self._thresholds_assigned:
            self._thresholds_assigned = frozenset()
        if not self.ctprim and (self.r or self.x or self.ldc_z):
            raise ModelError(f"{self.full_name}: line-drop compensation needs a CTPrim above zero")
        phases = self.unit.phases
        if isinstance(self.ptphase, int) and self.ptphase > phases and not self.bus:
            self.warn(f"its transformer has no phase {self.ptphase}, so phase 1 is measured")
            self.ptphase = 1
        elif isinstance(self.ptphase, int) and self.ptphase > 1 and self.bus:
            self.warn_at_definition(
                "it measures the node that Bus names here; with PTPhase above 1 OpenDSS reads a "
                "value that it never set"
            )
