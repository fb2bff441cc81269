"""ExpControl: volt-var about a reference that drifts toward the voltage."""

from __future__ import annotations

from dssflow.model.core.properties import flag, names, number

from .inverter_control import InverterControl
from .pvsystem import PVSystem


class ExpControl(InverterControl):
    """Makes PVSystems oppose quick changes of voltage, and lets slow ones pass."""

    kind = "ExpControl"
    order = """pvsystemlist vreg slope vregtau qbias vregmin vregmax qmaxlead qmaxlag eventlog
        deltaq_factor preferq tresponse derlist basefreq enabled like"""
    steers = (PVSystem,)
    not_copied = InverterControl.not_copied | {"first_vreg"}

    pvsystemlist = names("PVSystemList", "PVSystems to control; by default all defined so far")
    vreg = number("VReg", 1.0, "pu", "First reference; 0 to take the first voltage", least=0.0)
    slope = number("Slope", 50.0, "", "Per-unit kvar for each pu of voltage error", least=0.0)
    vregtau = number("VRegTau", 1200.0, "s", "Time constant of the reference; 0 fixed", least=0.0)
    qbias = number("QBias", 0.0, "pu", "kvar delivered at the reference, on the kVA")
    vregmin = number("VRegMin", 0.95, "pu", "Lowest reference", least=0.0)
    vregmax = number("VRegMax", 1.05, "pu", "Highest reference", least=0.0)
    qmaxlead = number("QMaxLead", 0.44, "pu", "Most kvar absorbed, on the kVA", least=0.0)
    qmaxlag = number("QMaxLag", 0.44, "pu", "Most kvar delivered, on the kVA", least=0.0)
    deltaq_factor = number("DeltaQ_Factor", 0.7, "", "Share of the way to the target in a round")
    preferq = flag("PreferQ", False, "Give up kW to make room for kvar")
    tresponse = number(
        "TResponse", 0.0, "s", "Time to make 90% of a step; not in static control mode", least=0.0
    )
    derlist = names("DERList", "PVSystemList, each name with its class")

    # VReg as it stood at the end of the statement in which the control got its inverters.
    first_vreg: float | None = None

    def set_derlist(self, names: tuple[str, ...]) -> None:
        super().set_derlist(names)
        self.first_vreg = None

    def set_vreg(self, vreg: float) -> None:
        self.vreg = vreg
        if vreg and self.first_vreg not in (None, vreg):
            self.warn("as in OpenDSS, VReg counts only on its first line or beside its list")

    def set_slope(self, slope: float) -> None:
        self._set_unless_zero("slope", slope)

    def set_qmaxlead(self, limit: float) -> None:
        self._set_unless_zero("qmaxlead", limit)

    def set_qmaxlag(self, limit: float) -> None:
        self._set_unless_zero("qmaxlag", limit)

    def set_tresponse(self, time: float) -> None:
        self._set_unless_zero("tresponse", time)

    def _set_unless_zero(self, attribute: str, value: float) -> None:
        if value:
            setattr(self, attribute, value)
        elif kept := getattr(self, attribute):
            name = self.declaration(attribute).name
            self.warn(f"as in OpenDSS, {name}=0 is ignored, and it stays {kept:g}")

    def enlist(self) -> None:
        super().enlist()
        if self.inverters and self.first_vreg is None:
            self.first_vreg = self.vreg
