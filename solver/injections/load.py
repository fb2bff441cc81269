"""All loads: their demand over time, and the admittance that stands for them in Y."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.columns import Columns, Index, Real
from dssflow.model.core.laws import law, some, where
from dssflow.model.power.load import Load
from dssflow.solver.ybus.numbering import GROUND

from .bank import Bank, Demand, Stamping
from .load_law import LoadLaw
from .shapes import Schedule, ShapeTable

_SOLID_GROUND = 1e6
# OpenDSS stamps this share of an ungrounded neutral's admittance to ground.
_NEUTRAL_LEAKAGE = 1e-6
_scaling_options = attrgetter("mode", "loadshapeclass", "loadmult", "year", "pct_growth")


class Ratings(Columns):
    """What a leg draws for a shape value of 1."""

    watts: Real
    vars: Real
    vars_per_watt: Real  # for a shape in kW that gives no kvar
    column: Index  # of its shape among the bank's signals


@law
def rated_power(legs: Ratings, value: Phasors) -> tuple[Any, Any]:
    reactive = value.imag
    if some(legs.vars_per_watt != 0.0):
        reactive = where(reactive != 0.0, reactive, value.real * legs.vars_per_watt)
    return value.real * legs.watts, reactive * legs.vars


class LoadBank(Bank[Load]):
    """A wye load whose neutral is not on ground has one more leg, from the neutral to ground.

    That leg is stamped but draws nothing, so, as in OpenDSS, RNeut and XNeut shape the path of
    the iteration and the direct solution, and not the point at which the iteration ends.
    """

    kind = Load
    # The first two are all that `resize` reads.
    columns = tuple(
        """kw kvar phases rated_volts load_model vlowpu vminpu vmaxpu cvrwatts cvrvars
        rneut xneut basefreq""".split()
    )
    derived = ("is_fixed", "is_exempt", "has_growth", *(f"zipv{n}" for n in range(7)))
    _schedule = Schedule()
    _settings: object = None
    _has_actual = False
    _random_factors: Reals = np.empty(0)  # of each load, in the present case of mode M1
    _resized: tuple[Sequence[Load], Indices] = (), np.empty(0, np.intp)  # last time, and their rows

    def legs(self, element: Load) -> Sequence[tuple[int, int]]:
        legs = element.legs()
        neutral = self.numbering.spans[element].stop - 1
        if element.conn == "wye" and self.numbering.conductor_number[neutral]:
            legs.append((element.phases, GROUND))
        return legs

    def describe(self, load: Load) -> tuple[float, ...]:
        if load.load_model == 8 and not load.zipv:
            raise load.invalid("model 8 needs ZIPV")
        if load.rneut >= 0 and load.conn == "wye" and self.numbering.nodes_of(load)[-1] != GROUND:
            load.warn_at_definition(
                "as in OpenDSS, a load's RNeut only slows the iteration; ground its neutral "
                "through a Reactor"
            )
        return load.status == "fixed", load.status == "exempt", bool(load.growth), *load.get_zipv()

    def derive(self, rows: Sequence[int]) -> None:
        before, self._schedule = self._schedule, self._schedule.reviewed(self.elements, rows)
        self.has_kept_signals = self._schedule is before
        self._exponent_table: ShapeTable | None = None
        self._rated_under: object = None
        is_fixed_q = (self.column("load_model") == 6) | (self.column("load_model") == 7)
        settings = self._table[:, 2:].tobytes(), self.column("kvar")[is_fixed_q].tobytes()
        if settings != self._settings:
            self._settings = settings
            self._derive_law()

    def _derive_law(self) -> None:
        legs = dict(zip(self._place, self._table[self.owner].T, strict=True))
        is_neutral = np.arange(len(self.owner)) - self.first_leg[self.owner] == legs["phases"]
        # Volt-amperes of a leg for each kVA of its load.
        self.leg_share: Reals = np.where(is_neutral, 0.0, 1000.0 / legs["phases"])
        self.law = LoadLaw(
            model=legs["load_model"].astype(np.intp),
            rated_volts=legs["rated_volts"].copy(),
            vlow=legs["vlowpu"].copy(),
            vmin=legs["vminpu"].copy(),
            vmax=legs["vmaxpu"].copy(),
            zipv=self._table[self.owner, -7:].T,
            exponents=legs["cvrwatts"] + 1j * legs["cvrvars"],
            nameplate_vars=legs["kvar"] * self.leg_share,
        )
        self._has_fixed_q = bool(self.law.has_fixed_q.any())
        self.stamping = stamping = Stamping(len(self.owner))
        stamping.per_watt = legs["rated_volts"] ** -2.0
        if is_neutral.any():
            ohms = legs["rneut"] + 1j * legs["xneut"]
            leaks = is_neutral & (ohms.real < 0)
            grounding = 1.0 / np.where(ohms == 0, 1.0 / _SOLID_GROUND, ohms)
            stamping.behind, stamping.fixed = leaks, grounding * (is_neutral & ~leaks)
            leakage = _NEUTRAL_LEAKAGE * legs["phases"]
            stamping.per_watt = stamping.per_watt * np.where(leaks, leakage, 1.0)
        stamping.per_var = -stamping.per_watt * legs["basefreq"] / self.model.options.frequency

    def resize(self, loads: Sequence[Load]) -> bool:
        """Take in new kW, kvar and power factors. True if the law and the ratings' arrays stay."""
        if self._has_fixed_q or self._has_actual:
            self.reread(loads)
            return False
        if loads != self._resized[0]:
            self._resized = loads, np.array([self.index[load] for load in loads], np.intp)
        rows = self._resized[1]
        self._table[:, 0][rows] = [load.kw for load in loads]
        self._table[:, 1][rows] = [load.kvar for load in loads]
        if self._rated_under is not None:
            self._size_legs()
        return True

    @property
    def is_scheduled(self) -> bool:
        return True

    @property
    def has_jumps(self) -> bool:
        return self.law.has_jumps

    @property
    def ratings(self) -> Ratings:
        """Under the present options."""
        options = _scaling_options(self.model.options)
        if options != self._rated_under:
            self._rate_legs()
            self._rated_under = options
        return self._ratings

    def _rate_legs(self) -> None:
        self._ratings = ratings = Ratings(len(self.owner))
        self._scale = self.scale()[self.owner] * self.leg_share
        self._has_actual = False
        self._size_legs()
        if (shape_class := self.model.options.shape_class) == "none":
            return
        table, is_fixed = self._schedule.table(shape_class), self.column("is_fixed") > 0
        ratings.column = np.where(is_fixed, table.width - 1, table.columns)[self.owner]
        if (is_actual := (table.is_actual & ~is_fixed)[self.owner]).any():
            pf = np.array([each.pf if each.pf_given else 1.0 for each in self.elements])[self.owner]
            ratings.vars_per_watt = np.where(is_actual, np.tan(np.arccos(pf)), 0.0)
            ratings.watts = np.where(is_actual, self.leg_share, ratings.watts)
            ratings.vars = np.where(is_actual, self.leg_share, ratings.vars)
            self._has_actual = True

    def _size_legs(self) -> None:
        records = self._ratings.records()
        np.multiply(self._table[:, 0].take(self.owner), self._scale, out=records["watts"])
        np.multiply(self._table[:, 1].take(self.owner), self._scale, out=records["vars"])

    def scale(self) -> Reals:
        """Growth and LoadMult, as far as each load follows them in the present mode."""
        options = self.model.options
        growth = np.full(len(self.elements), options.growth_factor)
        for row in np.flatnonzero(self.column("has_growth")).tolist() if options.year else ():
            if shape := self.elements[row].growth:
                growth[row] = shape.factor(options.year)
        if options.mode in ("direct", "peakday", "faultstudy", "mf", "autoadd", "harmonict"):
            return growth
        if options.mode == "m1" and len(self._random_factors) == len(growth):
            growth *= np.where(self.column("is_fixed"), 1.0, self._random_factors)
        ignoring = self.column("is_fixed") + self.column("is_exempt") * (options.mode != "yearly")
        return np.where(ignoring, growth, growth * options.loadmult)

    def randomise(self, factors: Reals) -> None:
        """Take the next case of mode M1. Compiled code keeps its hold on the ratings."""
        self._random_factors = factors
        if self._rated_under is not None:
            self._scale = self.scale()[self.owner] * self.leg_share
            self._size_legs()

    def signals(self, hours: Reals) -> Phasors:
        if (shape_class := self.model.options.shape_class) == "none":
            return np.full((len(hours), 1), 1 + 1j)
        return self._schedule.table(shape_class).distinct(hours)

    def demand(self, hours: Reals) -> Demand:
        ratings = self.ratings
        power: Phasors = self.signals(hours).take(np.asarray(ratings.column), axis=1)
        power.real, power.imag = rated_power(ratings, power)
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

    @property
    def follows_cvr_curves(self) -> bool:
        return self._exponents(np.zeros(1)) is not None

    def _exponents(self, hours: Reals) -> Phasors | None:
        if self.model.options.mode != "yearly" or not len(self.law.exponential):
            return None
        if self._exponent_table is None:
            self._exponent_table = ShapeTable([load.cvrcurve for load in self.elements])
        varying = (self._exponent_table.has_shape & ~(self.column("is_fixed") > 0))[self.owner]
        varying &= ~self.law.has_fixed_q
        if not varying.any():
            return None
        return np.where(varying, self._exponent_table.at(hours)[:, self.owner], self.law.extra)

    def drawn(self, volts: Phasors, demand: Demand) -> Phasors:
        return self.law.drawn(volts, demand.value, demand.extra)
