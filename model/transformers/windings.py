"""Winding data, as transformers and their codes both take it."""

from __future__ import annotations

from typing import TypeVar

from dssflow.model.core.element import Element, phase_count
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_WINDINGS
from dssflow.model.core.properties import choice, choice_list, integer, number, numbers
from dssflow.model.core.units import CONNECTIONS, leg_volts
from dssflow.model.lines.line_impedance import Seasonal

T = TypeVar("T")

# Each attribute that holds one value for each winding, and a new winding's value.
PER_WINDING = {
    "conns": "wye", "kvs": 12.47, "kvas": 1000.0, "taps": 1.0, "pct_rs": 0.2, "rneuts": -1.0,
    "xneuts": 0.0, "maxtaps": 1.1, "mintaps": 0.9, "tap_counts": 32, "dc_ohms": None,
}  # fmt: skip


class Windings(Seasonal, Element):
    """Ratings and short-circuit data. Properties such as kV apply to the winding `wdg`."""

    phases = phase_count()
    windings = integer("Windings", 2, "Number of windings; resets them", least=2, most=MAX_WINDINGS)
    wdg = integer("Wdg", 1, "Winding that the next properties describe", least=1)
    conn = choice("Conn", "wye", CONNECTIONS, "Connection of this winding")
    kv = number("kV", 12.47, "kV", "Rating: line-to-line on two or three phases", positive=True)
    kva = number("kVA", 1000.0, "kVA", "Rating; the first winding's is the base", positive=True)
    tap = number("Tap", 1.0, "pu", "Turns of this winding")
    pct_r = number("%R", 0.2, "%", "Resistance of this winding")
    rneut = number("RNeut", -1.0, "ohm", "From a wye neutral to ground; negative for none")
    xneut = number("XNeut", 0.0, "ohm", "Reactance in series with RNeut")
    conns = choice_list("Conns", ("wye", "wye"), CONNECTIONS, "Conn of every winding")
    kvs = numbers("kVs", (12.47, 12.47), "kV", "kV of every winding", positive=True)
    kvas = numbers("kVAs", (1000.0, 1000.0), "kVA", "kVA of every winding", positive=True)
    taps = numbers("Taps", (1.0, 1.0), "pu", "Tap of every winding")
    xhl = number("XHL", 7.0, "%", "Leakage reactance between windings 1 and 2")
    xht = number("XHT", 35.0, "%", "Leakage reactance between windings 1 and 3")
    xlt = number("XLT", 30.0, "%", "Leakage reactance between windings 2 and 3")
    xscarray = numbers("XSCArray", (7.0,), "%", "Reactance of each pair: 12, 13, ..., 23, ...")
    thermal = number("Thermal", 2.0, "h", "Thermal time constant; not used")
    n = number("n", 0.8, "", "Oil exponent; not used")
    m = number("m", 0.8, "", "Winding exponent; not used")
    flrise = number("FLRise", 65.0, "degC", "Temperature rise at full load; not used")
    hsrise = number("HSRise", 15.0, "degC", "Hot-spot rise; not used")
    pct_loadloss = number("%LoadLoss", 0.4, "%", "Loss at full load, split over windings 1 and 2")
    pct_noloadloss = number("%NoLoadLoss", 0.0, "%", "Core loss, placed across winding 2")
    normhkva = number("NormHkVA", 1100.0, "kVA", "Continuous rating")
    emerghkva = number("EmergHkVA", 1500.0, "kVA", "Emergency rating")
    maxtap = number("MaxTap", 1.1, "pu", "Highest tap of this winding")
    mintap = number("MinTap", 0.9, "pu", "Lowest tap of this winding")
    numtaps = integer("NumTaps", 32, "Steps between MinTap and MaxTap", least=0)
    pct_imag = number("%IMag", 0.0, "%", "Magnetising current, placed across winding 2")
    ppm_antifloat = number("ppm_Antifloat", 1.0, "ppm", "Tiny reactor to ground at each winding")
    pct_rs = numbers("%Rs", (0.2, 0.2), "%", "%R of every winding")
    x12 = number("X12", 7.0, "%", "Same as XHL")
    x13 = number("X13", 35.0, "%", "Same as XHT")
    x23 = number("X23", 30.0, "%", "Same as XLT")
    rdcohms = number("RDCOhms", 0.0, "ohm", "Direct-current resistance; not used")
    ratings = numbers("Ratings", (1100.0,), "kVA", "Rating in each season")

    rneuts: tuple[float, ...] = (-1.0, -1.0)
    xneuts: tuple[float, ...] = (0.0, 0.0)
    maxtaps: tuple[float, ...] = (1.1, 1.1)
    mintaps: tuple[float, ...] = (0.9, 0.9)
    tap_counts: tuple[int, ...] = (32, 32)
    dc_ohms: tuple[float | None, ...] = (None, None)
    _reactance_assigned = False

    def _with(self, values: tuple[T, ...], value: T) -> tuple[T, ...]:
        return (*values[: self.wdg - 1], value, *values[self.wdg :])

    def _overlay(self, values: tuple[T, ...], given: tuple[T, ...]) -> tuple[T, ...]:
        """Assign from the first winding on. As in OpenDSS, the last becomes the active one."""
        if len(given) > self.windings:
            self.warn(f"{len(given)} values for {self.windings} windings; give Windings first")
        self.wdg = self.windings
        return given[: self.windings] + values[len(given) :]

    def set_windings(self, count: int) -> None:
        self.windings, self.wdg = count, min(self.wdg, count)
        vars(self).update((key, (value,) * count) for key, value in PER_WINDING.items())
        pairs = count * (count - 1) // 2
        self.xscarray = (self.xscarray + (30.0,) * pairs)[:pairs]

    def set_wdg(self, winding: int) -> None:
        if winding > self.windings:
            raise ScriptError(f"{self.full_name} has {self.windings} windings, not {winding}")
        self.wdg = winding

    def set_conn(self, conn: str) -> None:
        self.conns = self._with(self.conns, conn)

    def set_kv(self, kv: float) -> None:
        self.kvs = self._with(self.kvs, kv)

    def set_kva(self, kva: float) -> None:
        shared = self.wdg == 1 or self.windings == 2
        self.kvas = (kva,) * self.windings if shared else self._with(self.kvas, kva)
        if self.wdg == 1:
            self.normhkva, self.emerghkva = 1.1 * kva, 1.5 * kva

    def set_tap(self, tap: float) -> None:
        self.taps = self._with(self.taps, tap)

    def set_pct_r(self, value: float) -> None:
        self.pct_rs = self._with(self.pct_rs, value)
        self.pct_loadloss = self.pct_rs[0] + self.pct_rs[1]

    def set_rneut(self, ohms: float) -> None:
        self.rneuts = self._with(self.rneuts, ohms)

    def set_xneut(self, ohms: float) -> None:
        self.xneuts = self._with(self.xneuts, ohms)

    def set_maxtap(self, tap: float) -> None:
        self.maxtaps = self._with(self.maxtaps, tap)

    def set_mintap(self, tap: float) -> None:
        self.mintaps = self._with(self.mintaps, tap)

    def set_numtaps(self, count: int) -> None:
        self.tap_counts = self._with(self.tap_counts, count)

    def set_rdcohms(self, ohms: float) -> None:
        self.dc_ohms = self._with(self.dc_ohms, ohms)

    def set_conns(self, conns: tuple[str, ...]) -> None:
        self.conns = self._overlay(self.conns, conns)

    def set_kvs(self, kvs: tuple[float, ...]) -> None:
        self.kvs = self._overlay(self.kvs, kvs)

    def set_kvas(self, kvas: tuple[float, ...]) -> None:
        self.kvas = self._overlay(self.kvas, kvas)
        self.normhkva, self.emerghkva = 1.1 * self.kvas[0], 1.5 * self.kvas[0]

    def set_taps(self, taps: tuple[float, ...]) -> None:
        self.taps = self._overlay(self.taps, taps)

    def set_pct_rs(self, values: tuple[float, ...]) -> None:
        self.pct_rs = self._overlay(self.pct_rs, values)
        self.pct_loadloss = self.pct_rs[0] + self.pct_rs[1]

    def set_pct_loadloss(self, loss: float) -> None:
        self.pct_loadloss, self.pct_rs = loss, (loss / 2.0, loss / 2.0, *self.pct_rs[2:])

    def set_xscarray(self, values: tuple[float, ...]) -> None:
        pairs = len(self.xscarray)
        if len(values) != pairs:
            self.warn(f"{self.windings} windings need {pairs} reactances, not {len(values)}")
        self.xscarray = (values + (0.0,) * pairs)[:pairs]

    def _reactance(self, value: float, default: float) -> float:
        self._reactance_assigned = True
        if not value:
            self.warn(f"a zero reactance stands for the default, {default:g} percent")
        return value or default

    def set_xhl(self, value: float) -> None:
        self.xhl = self.x12 = self._reactance(value, Windings.xhl)

    def set_xht(self, value: float) -> None:
        self.xht = self.x13 = self._reactance(value, Windings.xht)

    def set_xlt(self, value: float) -> None:
        self.xlt = self.x23 = self._reactance(value, Windings.xlt)

    set_x12, set_x13, set_x23 = set_xhl, set_xht, set_xlt

    def finish(self) -> None:
        if self._reactance_assigned:
            self._reactance_assigned = False
            if self.windings <= 3:
                self.xscarray = (self.xhl, self.xht, self.xlt)[: len(self.xscarray)]
            else:
                self.warn("with more than three windings only XSCArray sets the reactances")

    def get_conn(self) -> str:
        return self.conns[self.wdg - 1]

    def get_kv(self) -> float:
        return self.kvs[self.wdg - 1]

    def get_kva(self) -> float:
        return self.kvas[self.wdg - 1]

    def get_tap(self) -> float:
        return self.taps[self.wdg - 1]

    def get_pct_r(self) -> float:
        return self.pct_rs[self.wdg - 1]

    def get_rneut(self) -> float:
        return self.rneuts[self.wdg - 1]

    def get_xneut(self) -> float:
        return self.xneuts[self.wdg - 1]

    def get_maxtap(self) -> float:
        return self.maxtaps[self.wdg - 1]

    def get_mintap(self) -> float:
        return self.mintaps[self.wdg - 1]

    def get_numtaps(self) -> int:
        return self.tap_counts[self.wdg - 1]

    def get_rdcohms(self) -> float:
        return self.winding_dc_ohms(self.wdg)

    def winding_dc_ohms(self, winding: int) -> float:
        """Unless given, 85 percent of the winding's resistance."""
        given = self.dc_ohms[winding - 1]
        base_ohms = self.winding_volts(winding) ** 2 / (1000.0 * self.kvas[0])
        return abs(0.0085 * self.pct_rs[winding - 1]) * base_ohms if given is None else given

    def winding_volts(self, winding: int) -> float:
        """Rated volts across one phase of a winding, counted from 1."""
        return leg_volts(self.kvs[winding - 1], self.phases, self.conns[winding - 1])
