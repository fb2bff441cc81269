"""All loads: their demand over time, and the admittance that stands for them in Y."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.model import Model
from dssflow.model.power.load import Load
from dssflow.solver.ybus.numbering import GROUND, Numbering

from .bank import Bank, Demand
from .load_law import LoadLaw
from .shapes import Schedule, ShapeTable

_SOLID_GROUND = 1e6
# OpenDSS stamps this share of an ungrounded neutral's admittance to ground.
_NEUTRAL_LEAKAGE = 1e-6


class LoadBank(Bank[Load]):
    """A wye load whose neutral is not on ground has one more leg, from the neutral to ground.

    That leg is stamped but draws nothing, so, as in OpenDSS, RNeut and XNeut shape the path of
    the iteration and the direct solution, and not the point at which the iteration ends.
    """

    kind = Load
    columns = tuple(
        """phases kw kvar pf pf_given rated_volts load_model vlowpu vminpu vmaxpu cvrwatts cvrvars
        rneut xneut basefreq""".split()
    )

    def __init__(self, elements: Sequence[Load], model: Model, numbering: Numbering) -> None:
        self._schedule = Schedule(elements)
        self._zipv = np.zeros((len(elements), 7))
        self._is_fixed, self._is_exempt = np.zeros((2, len(elements)), bool)
        self._growing: dict[int, Load] = {}
        super().__init__(elements, model, numbering)

    def legs(self, element: Load) -> Sequence[tuple[int, int]]:
        legs = element.legs()
        neutral = self.numbering.spans[element].stop - 1
        if element.conn == "wye" and self.numbering.conductor_number[neutral]:
            legs.append((element.phases, GROUND))
        return legs

    def derive(self, rows: Sequence[int]) -> None:
        for row in rows:
            self._read(row, self.elements[row])
        self._schedule.review(rows)
        self._exponent_table: ShapeTable | None = None
        within = np.arange(len(self.owner)) - self.first_leg[self.owner]
        is_neutral = within == self.per_leg("phases")
        self._neutral_legs = np.flatnonzero(is_neutral)
        # Volt-amperes of a leg for each kVA of its load.
        self.leg_share: Reals = np.where(is_neutral, 0.0, 1000.0 / self.per_leg("phases"))
        self.law = LoadLaw(
            model=self.per_leg("load_model").astype(np.intp),
            rated_volts=self.per_leg("rated_volts"),
            vlow=self.per_leg("vlowpu"),
            vmin=self.per_leg("vminpu"),
            vmax=self.per_leg("vmaxpu"),
            zipv=self._zipv[self.owner].T,
            exponents=self.per_leg("cvrwatts") + 1j * self.per_leg("cvrvars"),
            nameplate_vars=self.per_leg("kvar") * self.leg_share,
        )
        ratio = self.model.options.frequency / self.per_leg("basefreq")
        # Siemens for each watt and each var of a leg, side by side.
        self._siemens = np.ravel([np.ones_like(ratio), -1.0 / ratio] / self.law.rated_volts**2, "F")

    @property
    def is_scheduled(self) -> bool:
        return True

    def _read(self, row: int, load: Load) -> None:
        self._is_fixed[row], self._is_exempt[row] = load.status == "fixed", load.status == "exempt"
        if load.zipv:
            self._zipv[row] = load.zipv
        elif load.load_model == 8:
            raise load.invalid("model 8 needs ZIPV")
        if load.growth:
            self._growing[row] = load
        if load.rneut >= 0 and load.conn == "wye" and self.numbering.nodes_of(load)[-1] != GROUND:
            load.warn_at_definition(
                "as in OpenDSS, a load's RNeut only slows the iteration; ground its neutral "
                "through a Reactor"
            )

    def scale(self) -> Reals:
        """Growth and LoadMult, as far as each load follows them in the present mode."""
        options = self.model.options
        growth = np.full(len(self.elements), options.growth_factor)
        for row, load in self._growing.items():
            if load.growth and options.year:
                growth[row] = load.growth.factor(options.year)
        if options.mode in ("direct", "peakday"):
            return growth
        ignoring = self._is_fixed | (self._is_exempt & (options.mode != "yearly"))
        return np.where(ignoring, growth, growth * options.loadmult)

    def kva(self, hours: Reals) -> Phasors:
        """Rated power [scenario, load]."""
        scale = self.scale()
        kw, kvar = self.column("kw") * scale, self.column("kvar") * scale
        shape_class = self.model.options.shape_class
        if shape_class == "none":
            return np.tile(kw + 1j * kvar, (len(hours), 1))
        table = self._schedule.table(shape_class)
        values = table.at(hours)
        values[:, self._is_fixed] = 1 + 1j
        actual = np.flatnonzero(table.is_actual & ~self._is_fixed)
        if len(actual):
            kw[actual] = kvar[actual] = 1.0
            pf = np.where(self.column("pf_given") > 0, self.column("pf"), 1.0)[actual]
            given = values[:, actual]
            from_pf = given.real * np.tan(np.arccos(pf))
            values.imag[:, actual] = np.where(given.imag != 0.0, given.imag, from_pf)
        values.real *= kw
        values.imag *= kvar
        return values

    def demand(self, hours: Reals) -> Demand:
        power = self.kva(hours).take(self.owner, axis=1) * self.leg_share
        return Demand(power, self._exponents(hours))

    def scaled(self, demand: Demand, active: Reals, reactive: Reals) -> Demand:
        """The factors stand for edits, so they also reach the kvar that follows no shape."""
        value, extra = super().scaled(demand, active, reactive)
        if self.law.has_fixed_q.any():
            fixed = 1j * self.law.nameplate_vars * reactive[:, self.owner]
            extra = np.where(
                self.law.has_fixed_q, fixed, self.law.extra if extra is None else extra
            )
        return Demand(value, extra)

    def _exponents(self, hours: Reals) -> Phasors | None:
        if self.model.options.mode != "yearly" or not len(self.law.exponential):
            return None
        if self._exponent_table is None:
            self._exponent_table = ShapeTable([load.cvrcurve for load in self.elements])
        varying = (self._exponent_table.has_shape & ~self._is_fixed)[self.owner]
        varying &= ~self.law.has_fixed_q
        if not varying.any():
            return None
        return np.where(varying, self._exponent_table.at(hours)[:, self.owner], self.law.extra)

    def admittance(self, demand: Demand) -> Phasors:
        y: Phasors = (demand.value[0].view(float) * self._siemens).view(complex)
        legs = self._neutral_legs
        if len(legs):
            ohms = (self.per_leg("rneut") + 1j * self.per_leg("xneut"))[legs]
            leakage = _NEUTRAL_LEAKAGE * y[legs - 1] * self.per_leg("phases")[legs]
            grounding = 1.0 / np.where(ohms == 0, 1.0 / _SOLID_GROUND, ohms)
            y[legs] = np.where(ohms.real < 0, leakage, grounding)
        return y

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        return self.law.drawn(volts, demand.value, demand.extra)
