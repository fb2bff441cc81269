"""CNData: a concentric-neutral cable."""

import math

from dssflow.model.core.properties import flag, integer, later, number

from .conductors import CABLE_ORDER, NOT_GIVEN, SOLID_GMR, CableData, Screen, metres


class CNData(CableData):
    """An insulated core inside a ring of grounded neutral strands."""

    kind = "CNData"
    order = f"k diastrand gmrstrand rstrand semiconlayer {CABLE_ORDER}"

    k = integer("k", 2, "Number of neutral strands", least=2)
    diastrand = number("DiaStrand", NOT_GIVEN, "RadUnits", "Diameter of a strand", positive=True)
    gmrstrand = number("GMRStrand", NOT_GIVEN, "GMRUnits", "GMR of a strand", positive=True)
    rstrand = number("RStrand", NOT_GIVEN, "ohm/RUnits", "Resistance of a strand")
    semiconlayer = later(flag("SemiconLayer", True, "A conducting layer lies under the strands"))

    def set_diastrand(self, diameter: float) -> None:
        self.diastrand = diameter
        if self.gmrstrand <= 0.0:
            self.gmrstrand = SOLID_GMR * diameter / 2.0

    def screen(self) -> Screen:
        self.require("diastrand", "rstrand", "diacable")
        ring = max(self.diacable - self.diastrand, 0.0) / 2.0 * metres(self.radunits)
        strand = self.gmrstrand * metres(self.gmrunits)
        gmr = (strand * self.k) ** (1.0 / self.k) * ring ** (1.0 - 1.0 / self.k)
        screen = self.screened_by(self.rstrand / metres(self.runits) / self.k, gmr, ring, self.k)
        if self.semiconlayer:
            return screen
        # The field then ends on the strands themselves.
        across, bore = self.diacable - self.diastrand, self.diains - 2.0 * self.inslayer
        potential = math.log(across / bore) - math.log(self.k * self.diastrand / across) / self.k
        if potential <= 0.0:
            raise self.invalid("its strands lie within its insulation")
        return screen._replace(relative_capacitance=self.epsr / potential)
