"""CNData: a concentric-neutral cable."""

from dssflow.model.core.properties import integer, number

from .conductors import CABLE_ORDER, NOT_GIVEN, SOLID_GMR, CableData, Screen, metres


class CNData(CableData):
    """An insulated core inside a ring of grounded neutral strands."""

    kind = "CNData"
    order = f"k diastrand gmrstrand rstrand {CABLE_ORDER}"

    k = integer("k", 2, "Number of neutral strands", least=2)
    diastrand = number("DiaStrand", NOT_GIVEN, "RadUnits", "Diameter of a strand", positive=True)
    gmrstrand = number("GMRStrand", NOT_GIVEN, "GMRUnits", "GMR of a strand", positive=True)
    rstrand = number("RStrand", NOT_GIVEN, "ohm/RUnits", "Resistance of a strand")

    def set_diastrand(self, diameter: float) -> None:
        self.diastrand = diameter
        if self.gmrstrand <= 0.0:
            self.gmrstrand = SOLID_GMR * diameter / 2.0

    def screen(self) -> Screen:
        self.require("diastrand", "rstrand", "diacable")
        ring = max(self.diacable - self.diastrand, 0.0) / 2.0 * metres(self.radunits)
        strand = self.gmrstrand * metres(self.gmrunits)
        gmr = (strand * self.k) ** (1.0 / self.k) * ring ** (1.0 - 1.0 / self.k)
        return self.screened_by(self.rstrand / metres(self.runits) / self.k, gmr, ring, self.k)
