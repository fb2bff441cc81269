"""WireData: a bare conductor."""

from .conductors import WIRE_ORDER, ConductorData


class WireData(ConductorData):
    """A bare overhead conductor, or a cable's separate neutral."""

    kind = "WireData"
    order = WIRE_ORDER
