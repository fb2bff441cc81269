"""Load: nameplate and sizing. Its response to voltage is in the solver's load law."""

from __future__ import annotations

import math

from dssflow.model.core.properties import choice, integer, number, numbers, reference
from dssflow.model.core.units import leg_volts
from dssflow.model.shapes.growthshape import GrowthShape
from dssflow.model.shapes.loadshape import LoadShape

from .one_terminal import SizedByShape


class Load(SizedByShape):
    """Sized by kW and PF, kW and kvar, kVA and PF, transformer kVA, or billed kWh."""

    kind = "Load"
    order = """phases bus1 kv kw pf load_model yearly daily duty growth conn kvar rneut xneut status
        load_class vminpu vmaxpu vminnorm vminemerg xfkva allocationfactor kva pct_mean pct_stddev
        cvrwatts cvrvars kwh kwhdays cfactor cvrcurve numcust zipv pct_seriesrl relweight vlowpu
        puxharm xrharm spectrum basefreq enabled like"""
    not_copied = frozenset(
        """vminnorm vminemerg pct_mean pct_stddev kwh kwhdays cfactor puxharm xrharm pf_given
        _pf_assigned _kvar_assigned""".split()
    )

    kw = number("kW", 10.0, "kW", "Active power, all phases together; kvar then follows PF")
    pf = number("PF", 0.88, "", "Power factor; negative when leading", least=-1.0, most=1.0)
    load_model = integer(
        "Model",
        1,
        "1 constant power, 2 impedance, 3 motor, 4 exponential, 5 current, 6 fixed Q, "
        "7 fixed reactance, 8 ZIP",
        least=1,
        most=8,
    )
    growth: GrowthShape | None = reference("Growth", "GrowthShape", "Growth over the years")
    kvar = number("kvar", 5.39742822138087, "kvar", "Reactive power; PF then follows it")
    rneut = number("RNeut", -1.0, "ohm", "From a wye neutral to ground; negative for none")
    xneut = number("XNeut", 0.0, "ohm", "Reactance in series with RNeut")
    status = choice(
        "Status", "variable", "variable fixed exempt", "Fixed ignores shapes; both ignore LoadMult"
    )
    load_class = integer("Class", 1, "A label for grouping loads")
    vminpu = number("VMinpu", 0.95, "pu", "Below this it tends to an impedance")
    vmaxpu = number("VMaxpu", 1.05, "pu", "Above this it is an impedance", least=0.0)
    vminnorm = number("VMinNorm", 0.0, "pu", "Own lowest normal voltage; 0 for the circuit's")
    vminemerg = number("VMinEmerg", 0.0, "pu", "Own lowest emergency voltage; 0 likewise")
    xfkva = number("XfkVA", 0.0, "kVA", "Service transformer rating, to size the load from")
    allocationfactor = number("AllocationFactor", 0.5, "", "Share of XfkVA that is drawn")
    kva = number("kVA", 11.3636363636364, "kVA", "Apparent power; kW then follows PF")
    pct_mean = number("%Mean", 50.0, "%", "Mean of its random factor in mode M1")
    pct_stddev = number("%StdDev", 10.0, "%", "Standard deviation of that factor")
    cvrwatts = number("CVRWatts", 1.0, "", "Exponent of P in model 4")
    cvrvars = number("CVRVars", 2.0, "", "Exponent of Q in model 4")
    kwh = number("kWh", 0.0, "kWh", "Billed energy, to size the load from")
    kwhdays = number("kWhDays", 30.0, "days", "Length of the billing period", positive=True)
    cfactor = number("CFactor", 4.0, "", "Peak over the mean power of the billing period")
    cvrcurve: LoadShape | None = reference("CVRCurve", "LoadShape", "Exponents in yearly mode")
    numcust = integer("NumCust", 1, "Customers served")
    zipv = numbers("ZIPV", (), "", "Z, I and P shares of P, the same of Q, and a cut-off voltage")
    pct_seriesrl = number("%SeriesRL", 50.0, "%", "Share that is R and L in series at harmonics")
    relweight = number("RelWeight", 1.0, "", "Weight in reliability indices")
    vlowpu = number("VLowpu", 0.5, "pu", "Below this it is its rated impedance", least=0.0)
    puxharm = number("puXHarm", 0.0, "pu", "Reactance of that share, as for a motor; 0 for none")
    xrharm = number("XRHarm", 6.0, "", "X/R that goes with puXHarm")

    sized_by = "kw"  # or "kvar", "kva", "xfkva" or "kwh"
    pf_given = False
    # OpenDSS starts from this round figure, and derives it once kV, Phases or Conn is assigned.
    rated_volts = 7200.0
    _recounts_copied_phases = True
    _pf_assigned = False
    _kvar_assigned = False

    def set_kv(self, kv: float) -> None:
        self.kv, self.rated_volts = kv, leg_volts(kv, self.phases, self.conn)

    def set_phases(self, phases: int) -> None:
        super().set_phases(phases)
        self.rated_volts = leg_volts(self.kv, phases, self.conn)

    def set_conn(self, conn: str) -> None:
        super().set_conn(conn)
        self.rated_volts = leg_volts(self.kv, self.phases, conn)

    def set_kw(self, kw: float) -> None:
        if self.sized_by == "kvar" and self._kvar_assigned:
            self.warn("kW discards the kvar given before it; write kW first")
        self.kw, self.sized_by = kw, "kw"

    def set_kvar(self, kvar: float) -> None:
        self.kvar, self.sized_by, self.pf_given, self._kvar_assigned = kvar, "kvar", False, True

    def set_kva(self, kva: float) -> None:
        self.kva, self.sized_by = kva, "kva"

    def set_pf(self, pf: float) -> None:
        self.pf, self.pf_given, self._pf_assigned = pf, True, True

    def set_xfkva(self, kva: float) -> None:
        self.xfkva = kva
        self._allocate("xfkva")

    def set_allocationfactor(self, factor: float) -> None:
        self.allocationfactor = factor
        self._allocate("xfkva")

    def set_kwh(self, kwh: float) -> None:
        self.kwh = kwh
        self._allocate("kwh")

    def set_kwhdays(self, days: float) -> None:
        self.kwhdays = days
        self._allocate("kwh")

    def set_cfactor(self, factor: float) -> None:
        self.cfactor = factor
        self._allocate("kwh")

    def _allocate(self, sized_by: str) -> None:
        self.sized_by = sized_by
        if sized_by == "kwh":
            self.kw = self.kwh / (24.0 * self.kwhdays) * self.cfactor
        elif self.xfkva > 0.0:
            self.kw = self.xfkva * self.allocationfactor * abs(self.pf)
        else:
            return
        self.kvar = self.kw * self.reactive_ratio(self.pf)

    def set_daily(self, shape: LoadShape | None) -> None:
        self.daily, self.yearly = self._follow(shape), self.yearly or shape

    def _follow(self, shape: LoadShape | None) -> LoadShape | None:
        """A shape in kW also sizes the load, at its peak."""
        if shape and shape.useactual:
            self.kw, self.kvar = shape.pmax, shape.qmax
            self.sized_by = "kw" if self.pf_given else "kvar"
        return shape

    def get_zipv(self) -> tuple[float, ...]:
        return self.zipv or (0.0,) * 7

    def set_zipv(self, values: tuple[float, ...]) -> None:
        if not 6 <= len(values) <= 7:
            self.warn(f"ZIPV takes seven numbers, not {len(values)}; any missing are taken as zero")
        self.zipv = (values + (0.0,) * 7)[:7]

    def size_by_pf(self, kw: float, pf: float) -> float:
        """Returns the kvar for each kW. If it raises, nothing has changed."""
        ratio = self.reactive_ratio(pf)
        self.kw, self.kvar, self.pf = kw, kw * ratio, pf
        self.kva, self.sized_by = math.hypot(kw, kw * ratio), "kw"
        return ratio

    def size_by_kvar(self, kvar: float) -> None:
        self.kvar, self.kva, self.sized_by = kvar, math.hypot(self.kw, kvar), "kvar"
        if self.kva:
            sign = math.copysign(1.0, self.kw * kvar) if kvar else 1.0
            self.pf = sign * self.kw / self.kva

    def finish(self) -> None:
        super().finish()
        if self.sized_by == "kva":
            self.kw = self.kva * abs(self.pf)
        if self.sized_by == "kvar":
            self.size_by_kvar(self.kvar)
        elif self.sized_by in ("kw", "kva") or self._pf_assigned:
            self.kvar = self.kw * self.reactive_ratio(self.pf)
            self.kva = math.hypot(self.kw, self.kvar)
        self._pf_assigned = self._kvar_assigned = False
