"""Every ExpControl: its settings as columns, and the reference that it seeks when given none."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.inverters.expcontrol import ExpControl
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.solver.controls.instruments import Choice, Instrument
from dssflow.solver.flow.frame import Frame

from . import expcontrol_law as law
from .fleet import FleetController
from .laws import clipped
from .sensing import own_potentials

_TIME_CONSTANTS_TO_90_PERCENT = 2.3026
_SETTINGS = "slope qbias vregmin vregmax qmaxlag qmaxlead deltaq_factor preferq".split()


class ExpControls(FleetController[ExpControl]):
    kind = ExpControl
    member_class = law.ExpMembers
    remembered = """reference has_reference volts acted_at target_kvar stepped_kvar
        last_step_kvar""".split()
    sample_law, act_law, end_step_law = law.sample, law.act, law.end_step
    members: law.ExpMembers
    _seeks = np.zeros(0, bool)

    def connect(self) -> list[Instrument]:
        """The mean of each inverter's phases."""
        potentials = (own_potentials(each, self.network.numbering) for each in self.inverters)
        return [Instrument(each, Choice("avg", len(each))) for each in potentials]

    def describe(self) -> None:
        m = self.members
        m.read(_SETTINGS, self.controls)
        m.response_tau = self.setting("tresponse") / _TIME_CONSTANTS_TO_90_PERCENT
        m.reference_tau = np.where(self.setting("vregtau") > 0, self.setting("vregtau"), np.inf)
        m.reference = self.setting("first_vreg")
        m.stepped_kvar = m.last_step_kvar = np.full(len(m), -1.0)
        self._seeks = self.setting("vreg") == 0.0
        self._bases: object = None

    def refresh(self) -> None:
        if self.instruments and self._bases is not self.network.base_volts:
            bases = np.append(self.network.base_volts, 0.0)[self.instruments.plus[:, 0]]
            if not bases.all():
                row = int(bases.argmin())
                raise self.controls[row].invalid(
                    f"the bus of {self.inverters[row].full_name} has no voltage base",
                    "use Set VoltageBases and CalcVoltageBases",
                )
            self.members.base_volts, self._bases = bases, self.network.base_volts

    @property
    def is_seeking(self) -> bool:
        """Whether a control with VReg=0 may yet take its reference from the voltage."""
        m = self.members
        if not self._seeks.any():
            return False
        is_open = (
            self.context.options.controlmode == "static" and ~m.has_reference[self._seeks].all()
        )
        return bool(is_open or (m.reference <= 0.0).any())

    def sense(self, frame: Frame) -> None:
        super().sense(frame)
        if self.is_seeking:
            m, units = self.members, self.banks[PVSystem].units[self.members.row]
            volts = m.sensed / m.base_volts
            if self.context.options.controlmode == "static":
                self._seek_reference(volts)
            is_resting = ~units.inverter_on & units.varfollowinverter
            waking = is_resting & (m.reference <= 0.0) & np.isfinite(m.reference_tau)
            m.reference = np.where(waking, volts, m.reference)

    def _seek_reference(self, volts: Reals) -> None:
        """With VReg=0 the reference is the voltage, until one of a control's is out of range."""
        m = self.members
        seeking, reference = self._seeks & ~m.has_reference, clipped(volts, m.vregmin, m.vregmax)
        is_out = seeking & (reference != volts)
        # As in OpenDSS, those listed after the first that is out of range keep what they had.
        earlier = np.cumsum(is_out) - is_out
        _, first, control = np.unique(m.place, return_index=True, return_inverse=True)
        m.reference = np.where(
            seeking & (earlier == earlier[first[control]]), reference, m.reference
        )
        for row in np.flatnonzero(seeking & (m.reference == 0.0))[:1]:
            self.controls[row].warn_at_definition(
                "as in OpenDSS, one voltage outside VRegMin to VRegMax leaves the inverters "
                "listed after it with a reference of 0; give VReg"
            )
        m.has_reference = m.has_reference | np.isin(m.place, m.place[is_out])

    def remedy(self, control: ExpControl, is_swinging: bool) -> str:
        if is_swinging:
            return f"lower DeltaQ_Factor (now {control.deltaq_factor:g}) or Slope"
        return f"raise MaxControlIter (now {self.context.options.maxcontroliter})"
