"""TSData: a tape-shielded cable."""

import math

from dssflow.model.core.properties import number

from .conductors import CABLE_ORDER, NOT_GIVEN, CableData, Screen, metres

# The resistivity of copper tape in ohm metres, over pi, to the digits that OpenDSS keeps.
_COPPER = 2.3718e-8 * 0.3183


class TSData(CableData):
    """An insulated core inside a grounded copper tape."""

    kind = "TSData"
    order = f"diashield tapelayer tapelap {CABLE_ORDER}"

    diashield = number("DiaShield", NOT_GIVEN, "RadUnits", "Diameter over the tape", positive=True)
    tapelayer = number("TapeLayer", NOT_GIVEN, "RadUnits", "Thickness of the tape", positive=True)
    tapelap = number("TapeLap", 20.0, "%", "Overlap of its turns", least=0.0, most=100.0)

    def screen(self) -> Screen:
        self.require("diashield", "tapelayer")
        diameter, layer = (
            size * metres(self.radunits) for size in (self.diashield, self.tapelayer)
        )
        resistance = _COPPER / (diameter * layer) * math.sqrt((100.0 - self.tapelap) / 50.0)
        radius = (diameter - layer) / 2.0
        return self.screened_by(resistance, radius, radius, 0)
