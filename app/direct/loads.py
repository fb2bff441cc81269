"""Loads, and the sources that feed them."""

from __future__ import annotations

from math import hypot
from typing import Any

from dssflow.dssparse.exchange.texts import property_text
from dssflow.model.core.errors import DSSError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.power.load import Load

from . import enums
from .accessors import IS_DELTA, Call, numbered, prop
from .arrays import given_numbers
from .interface import GET, Collection, reported, reporting
from .whole_setters import whole
from .zones import sensor_of


def _resize(load: Load, attribute: str, number: float) -> None:
    """If it raises, nothing has changed."""
    model = load.model
    if attribute == "kw":
        model.kvar_per_kw[load] = load.size_by_pf(number, load.pf)
    else:
        if attribute == "pf":
            load.size_by_pf(load.kw, number)
        else:
            load.size_by_kvar(number)
        model.kvar_per_kw.pop(load, None)
    if attribute not in load.assigned[-1:]:
        load.note_assigned((attribute,))
    model.resize(load)


def _size(name: str) -> Call:
    """kW, kvar or PF. Loops set them on every load, so the solver takes all in with one write."""
    declared, is_kw = Load.declaration(name), name == "kW"
    attribute = declared.attribute
    least, most = max(declared.least, -MAX_MAGNITUDE), min(declared.most, MAX_MAGNITUDE)

    def put(load: Load, number: float) -> None:
        setattr(load, attribute, number)
        load.sized_by = "kvar" if attribute == "kvar" else "kw"

    with_checks = reported(prop(name, restamp=False, put=put), name)

    @reporting
    def access(self: Collection, value: Any = GET) -> Any:
        cursor: Any = self._last_cursor
        try:
            load, model = cursor.present, cursor.model
            if model is cursor.interpreter.model and cursor.seen == len(cursor.source):
                if value is GET:
                    return float(getattr(load, attribute))
                number = float(value)
                if least < number < most:
                    if is_kw and (ratio := model.kvar_per_kw.get(load)) is not None:
                        # All that kW changes, written out since no call is made more often.
                        own, kvar = load.__dict__, number * ratio
                        own["kw"], own["kvar"], own["kva"] = number, kvar, hypot(number, kvar)
                        return model.resize(load)
                    if load.enabled:
                        return _resize(load, attribute, number)
        except (TypeError, ValueError, ArithmeticError, AttributeError, DSSError):
            pass  # nothing has changed, and the checks will say what is wrong
        return with_checks(self, value)

    return access


def _put_zipv(load: Load, values: Any) -> None:
    load.set_zipv(tuple(given_numbers(values, 7).tolist()))


def _allocation_factor(load: Load) -> float:
    is_billed = load.sized_by == "kwh" and not vars(load).keys().isdisjoint({"kwh", "cfactor"})
    return load.cfactor if is_billed else load.allocationfactor


class Loads(Collection):
    _kind = "Load"
    _columns = """Name Idx Phases Class Model NumCust IsDelta Rneut Xneut PF ZipV CVRCurve CVRvars
        CVRwatts CFactor Growth Daily Duty Yearly PctMean PctStdDev RelWeighting Spectrum Status
        VminNorm VminEmerg Vminpu Vmaxpu kV kW kVABase kvar kWh kWhDays AllocationFactor XfkVA
        puSeriesRL Sensor"""

    kW, kvar, PF = map(_size, ("kW", "kvar", "PF"))
    kVABase = prop("kVA")
    # OpenDSS leaves VMinpu and VMaxpu on the old rating, and an impedance has no use for them.
    kV = whole("kV", matters=lambda load: load.load_model != 2)
    Phases = whole("Phases", matters=lambda load: load.conn == "delta" or load.phases == 1)
    IsDelta = whole("Conn", IS_DELTA)
    Model = prop("Model", restamp=False)
    Status = prop("Status", numbered("variable fixed exempt", enums.LoadStatus), restamp=False)
    Class = prop("Class")
    NumCust = prop("NumCust")
    Rneut = prop("RNeut")
    Xneut = prop("XNeut")
    ZipV = prop("ZIPV", restamp=False, put=_put_zipv)
    CVRwatts = prop("CVRWatts")
    CVRvars = prop("CVRVars")
    CVRCurve = prop("CVRCurve")
    Daily = prop("Daily")
    Duty = prop("Duty")
    Yearly = prop("Yearly")
    Growth = prop("Growth")
    Spectrum = prop("Spectrum", get=lambda load: property_text(load, load.declaration("Spectrum")))
    Vminpu = prop("VMinpu")
    Vmaxpu = prop("VMaxpu")
    VminNorm = prop("VMinNorm")
    VminEmerg = prop("VMinEmerg")
    XfkVA = prop("XfkVA")
    AllocationFactor = prop(
        "AllocationFactor",
        get=_allocation_factor,
    )
    kWh = prop("kWh")
    kWhDays = prop("kWhDays")
    CFactor = prop("CFactor")
    PctMean = prop("%Mean")
    PctStdDev = prop("%StdDev")
    puSeriesRL = prop("%SeriesRL")
    RelWeighting = prop("RelWeight")

    def Sensor(self) -> str:
        return sensor_of(self._context, self._active)


class Vsources(Collection):
    _kind = "Vsource"
    _follows_scripts = True
    _columns = "Name Idx Phases BasekV AngleDeg Frequency PU"

    Phases = prop("Phases")
    BasekV = prop("BasekV")
    PU = prop("pu", restamp=False)
    AngleDeg = prop("Angle", restamp=False)
    Frequency = prop("Frequency")


class Isource(Collection):
    _kind = "Isource"
    _follows_scripts = True
    _columns = "Name Idx Amps AngleDeg Frequency"

    Amps = prop("Amps", restamp=False)
    AngleDeg = prop("Angle", restamp=False)
    Frequency = prop("Frequency")
