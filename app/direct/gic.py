"""Voltages induced in lines."""

from __future__ import annotations

from dssflow.model.gic.gicsource import GICsource

from .accessors import Call, prop, reading
from .interface import Collection


def _of_field(name: str) -> Call:
    def put(source: GICsource, value: float) -> None:
        source.declaration(name).set(source, value)
        source.warn("its Volts follow the field at once; in OpenDSS, only after its next Edit")

    return prop(name, put=put)


class GICSources(Collection):
    _kind = "GICsource"
    _follows_scripts = True
    _columns = "Name Idx Phases Bus1 Bus2 EN EE Lat1 Lat2 Lon1 Lon2 Volts"

    Phases = prop("Phases")
    Bus1 = reading(lambda source: source.bus1)
    Bus2 = reading(lambda source: source.bus2)
    EN = _of_field("EN")
    EE = _of_field("EE")
    Lat1 = _of_field("Lat1")
    Lat2 = _of_field("Lat2")
    Lon1 = _of_field("Lon1")
    Lon2 = _of_field("Lon2")
    Volts = prop("Volts")
