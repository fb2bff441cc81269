"""The element classes that scripts can name."""

from functools import cache

from .discovery import import_all
from .element import Element
from .errors import UnknownNameError, UnsupportedError, suggest

# In OpenDSS's order, which the class list of the OpenDSSDirect-style interface keeps.
OPENDSS_CLASSES = tuple(
    """LineCode LoadShape TShape PriceShape XYcurve GrowthShape TCC_Curve Spectrum WireData CNData
    TSData LineSpacing LineGeometry XfmrCode Line Vsource Isource VCCS Load Transformer RegControl
    Capacitor Reactor CapControl Fault DynamicExp Generator GenDispatcher Storage StorageController
    Relay Recloser Fuse SwtControl PVSystem UPFC UPFCControl ESPVLControl IndMach012 GICsource
    AutoTrans InvControl ExpControl GICLine GICTransformer VSConverter Monitor EnergyMeter
    Sensor""".split()
)
# The list of OpenDSS 10, less the solution's settings, which it counts as a class.
LATER_CLASSES = tuple(
    """LineCode LoadShape TShape PriceShape XYcurve GrowthShape TCC_Curve Spectrum WireData CNData
    TSData LineGeometry LineSpacing XfmrCode Line Vsource Isource VCCS Load Transformer RegControl
    Capacitor Reactor CapControl Fault Generator WindGen GenDispatcher Storage StorageController
    Relay Recloser Fuse SwtControl PVSystem UPFC UPFCControl ESPVLControl IndMach012 GICsource
    AutoTrans InvControl ExpControl GICLine GICTransformer VSConverter Monitor EnergyMeter Sensor
    FMonitor Generic5 DynamicExp pyControl""".split()
)


@cache
def element_classes() -> dict[str, type[Element]]:
    """Every supported class, by its lower-case name."""
    import_all("dssflow.model")
    return Element.classes


def element_class(name: str) -> type[Element]:
    found = element_classes().get(name.lower())
    if found:
        return found
    for known in LATER_CLASSES:
        if known.lower() == name.lower():
            raise UnsupportedError(f"the class {known} is not supported")
    kinds = ["Circuit", *(cls.kind for cls in element_classes().values())]
    raise UnknownNameError(f"unknown class '{name}'", hint=suggest(name, kinds))
