"""VSConverter: a voltage-source converter between AC and DC conductors of one bus."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.element import Admittance, Conversion, Primitive, grounded, phase_count
from dssflow.model.core.matrices import two_port
from dssflow.model.core.properties import bus, choice, integer, number

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

_LEAST_OHMS = 1e-12
_UNUSED = "As in OpenDSS, not used"


class VSConverter(Conversion, Admittance):
    """Its modulation is fixed. The second terminal is ground."""

    kind = "VSConverter"
    not_copied = frozenset({"dc_amps", "last_emf"})

    phases = phase_count(4)
    bus1 = bus("Bus1", "Its bus: first the AC nodes, and last the DC one")
    kvac = number("kVAC", 1.0, "kV", _UNUSED)
    kvdc = number("kVDC", 1.0, "kV", "Rated DC voltage", positive=True)
    kw = number("kW", 1.0, "kW", "Rated power")
    ndc = integer("NDC", 1, "DC conductors, counted in Phases; the last carries current", least=1)
    rac = number("RAC", _LEAST_OHMS, "ohm", "Resistance of each AC phase")
    xac = number("XAC", 0.0, "ohm", "Reactance of each AC phase")
    m0 = number("M0", 0.5, "", "Modulation index")
    d0 = number("d0", 0.0, "degrees", "Angle of the first phase")
    mmin = number("MMin", 0.1, "", _UNUSED)
    mmax = number("MMax", 0.9, "", _UNUSED)
    iacmax = number("IACMax", 2.0, "pu", _UNUSED)
    idcmax = number("IDCMax", 2.0, "pu", "Limit of the DC current, on kW and kVDC", least=0.0)
    vacref = number("VACRef", 0.0, "V", _UNUSED)
    pacref = number("PACRef", 0.0, "kW", _UNUSED)
    qacref = number("QACRef", 0.0, "kvar", _UNUSED)
    vdcref = number("VDCRef", 0.0, "V", _UNUSED)
    vscmode = choice(
        "VSCMode", "fixed", "Fixed PacVac PacQac VdcVac VdcQac", "As in OpenDSS, all act as Fixed"
    )

    # In the last iteration: the current into the DC node, and the first phase's inner voltage.
    dc_amps = last_emf = 0j

    @property
    def ac_phases(self) -> int:
        return self.phases - self.ndc

    def bus_specs(self) -> tuple[str, ...]:
        spec = self.bus1 or f"{self.name}_1"
        return spec, grounded(spec, self.phases)

    def wiring(self) -> Hashable:
        return super().wiring(), self.ndc

    def set_vscmode(self, mode: str) -> None:
        self.vscmode = mode
        if mode != "fixed":
            self.warn("as in OpenDSS, VSCMode has no effect: M0 and d0 stay as they are")

    def finish(self) -> None:
        super().finish()
        if not (self.rac or self.xac):
            self.rac = _LEAST_OHMS

    def primitive(self, options: Options) -> Primitive:
        if self.ac_phases < 1:
            raise self.invalid("it has no AC conductor", hint="Phases counts the DC ones too")
        ohms = complex(self.rac, self.xac * options.frequency / self.basefreq)
        y = two_port(np.diag([1.0 / ohms] * self.ac_phases + [0j] * self.ndc))
        return Primitive(y, y)
