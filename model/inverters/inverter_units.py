"""Many inverters as arrays, one entry a unit, under the names that their elements use."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.shapes.curve_table import CurveTable

from . import inverter_limits as limits
from .inverter import Inverter

InverterT = TypeVar("InverterT", bound=Inverter)


class InverterUnits(Generic[InverterT]):
    """`run` replaces arrays and never changes one, so a shallow copy serves for a preview.

    A preview may be given conditions of [step, unit], and its results then have that shape.
    """

    # Attributes that only scripts change, and those that solving changes too.
    settings: ClassVar[str] = """phases rated_volts rated_kw kva pf kvarmax kvarmaxabs pct_cutin
        pct_cutout pct_pminnovars pct_pminkvarmax wattpriority varfollowinverter"""
    running: ClassVar[str] = """holds_kvar kvar_requested kw_requested kw_share pfpriority vw_mode
        wv_mode wp_mode wp_pf inverter_on kw_out kvar_out kvar_limit kvar_limit_abs efficiency
        is_current vreg vavg vv_operation vw_operation drc_operation vvdrc_operation wp_operation
        wv_operation"""
    # Whether asking for exactly kvarMax counts as passing it.
    is_cut_at_the_limit: ClassVar[bool] = False

    phases: Indices
    rated_volts: Reals
    rated_kw: Reals
    kva: Reals
    pf: Reals
    kvarmax: Reals
    kvarmaxabs: Reals
    pct_cutin: Reals
    pct_cutout: Reals
    pct_pminnovars: Reals
    pct_pminkvarmax: Reals
    wattpriority: Flags
    varfollowinverter: Flags

    holds_kvar: Flags
    kvar_requested: Reals
    kw_requested: Reals
    kw_share: Reals
    pfpriority: Flags
    vw_mode: Flags
    wv_mode: Flags
    wp_mode: Flags
    wp_pf: Reals
    inverter_on: Flags
    kw_out: Reals
    kvar_out: Reals
    kvar_limit: Reals
    kvar_limit_abs: Reals
    efficiency: Reals
    is_current: Flags
    vreg: Reals
    vavg: Reals
    vv_operation: Reals
    vw_operation: Reals
    drc_operation: Reals
    vvdrc_operation: Reals
    wp_operation: Reals
    wv_operation: Reals

    def __init__(self, elements: Sequence[InverterT]) -> None:
        self.elements = elements
        self.efficiency_curves = CurveTable([])
        defaults = type(elements[0])
        for name in self.settings.split() + self.running.split():
            kind = type(getattr(defaults, name, 0.0))
            setattr(self, name, np.zeros(len(elements), kind if kind in (bool, int) else float))
        # The running state as the elements have it.
        self._stored = {name: getattr(self, name).copy() for name in self.running.split()}
        self.read(range(len(elements)))

    def read(self, rows: Sequence[int]) -> None:
        """Take in these elements; with no rows, a curve has changed."""
        names, chosen = self.settings.split() + self.running.split(), np.array(rows, np.intp)
        values = list(map(attrgetter(*names), [self.elements[row] for row in rows]))
        table = np.array(values, float).reshape(len(rows), len(names))
        for name, column in zip(names, table.T, strict=True):
            getattr(self, name)[chosen] = column
            if name in self._stored:
                self._stored[name][chosen] = column
        with np.errstate(all="ignore"):
            self.derive(rows)

    def derive(self, rows: Sequence[int]) -> None:
        """Work out what follows from the settings."""
        self.efficiency_curves = self.curves("effcurve", self.efficiency_curves, rows)
        # To divide by: any power is 0 per unit of an inverter rated at zero.
        self.base_kva: Reals = np.where(self.kva > 0.0, self.kva, np.inf)
        self.cut_in_kw = self.pct_cutin * self.kva / 100.0
        self.cut_out_kw = self.pct_cutout * self.kva / 100.0
        self.no_vars_kw = self.pct_pminnovars * self.rated_kw / 100.0
        self.full_vars_kw = self.pct_pminkvarmax * self.rated_kw / 100.0
        self.has_low_power_limits = bool(
            (self.no_vars_kw > 0).any() | (self.full_vars_kw > 0).any()
        )
        self.reactive_ratio: Reals = np.sqrt(1.0 / self.pf**2 - 1.0) * np.sign(self.pf)

    def curves(self, attribute: str, table: CurveTable, rows: Sequence[int]) -> CurveTable:
        """The table as it is, unless the edits of these rows outdate it."""
        curve_of = attrgetter(attribute)
        is_valid = bool(rows and table.curves) and all(
            table.curves[row] is curve_of(self.elements[row]) for row in rows
        )
        return table if is_valid else CurveTable(list(map(curve_of, self.elements)))

    def write_back(self) -> None:
        """Hand the elements whatever has changed since they were read."""
        # An element read before it had run may have run by itself since.
        first_run = self.is_current & ~self._stored["is_current"]
        for name, stored in self._stored.items():
            values = getattr(self, name)
            changed = ((values != stored) | first_run).nonzero()[0]
            if len(changed):
                stored[:] = values
                for row, value in zip(changed.tolist(), values[changed].tolist(), strict=True):
                    setattr(self.elements[row], name, value)

    def run(self) -> None:
        """Work out every unit's output and state under the conditions that it holds."""
        raise NotImplementedError

    def run_rows(self, rows: Indices | Flags) -> None:
        preview = self.preview()
        preview.run()
        for name in self._stored:
            after, before = getattr(preview, name), getattr(self, name)
            if after is not before:
                merged = before.copy()
                merged[rows] = after[rows]
                setattr(self, name, merged)

    def adopt(self, preview: Self) -> None:
        """Take the state that a preview reached in its last step."""
        for name in self._stored:
            values = getattr(preview, name)
            setattr(self, name, values if values.ndim == 1 else values[-1].copy())

    def preview(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self).copy()
        return twin

    @property
    def holds_wp_pf(self) -> Flags:
        return self.holds_kvar & self.wp_mode

    def reports(self) -> list[Reals]:
        """What controls have reported, in the order of the state variables."""
        return [
            *(self.vreg, self.vavg, self.vv_operation, self.vw_operation, self.drc_operation),
            *(self.vvdrc_operation, self.wp_operation, self.wv_operation),
        ]

    def efficiency_at(self, dc_kw: Reals) -> Reals:
        return self.efficiency_curves.at(np.abs(dc_kw) / self.base_kva)

    def limit_vars(self, kw: Reals, cut_out_ac: Reals) -> tuple[Reals, Reals]:
        """kW and kvar within the var limits, which are noted for the controls."""
        asked = limits.asked_kvar(self, kw)
        limited_kw, kvar = limits.within_kvar_max(self, kw, asked)
        self.kvar_limit, self.kvar_limit_abs = self.kvarmax.copy(), self.kvarmaxabs.copy()
        if not self.has_low_power_limits:
            return limited_kw, kvar
        share = limits.low_power_share(self, kw)
        barred, is_low = np.abs(kw) < self.no_vars_kw, share < 1.0
        ramps = is_low & (np.abs(kw) >= cut_out_ac)
        ramped = np.clip(asked, -share * self.kvarmaxabs, share * self.kvarmax)
        noted = ramps & (self.holds_kvar | self.is_cut_at_the_limit | (ramped != asked))
        self.kvar_limit = self.kvarmax * np.where(barred | (noted & (asked > 0)), share, 1.0)
        self.kvar_limit_abs = self.kvarmaxabs * np.where(barred | (noted & (asked < 0)), share, 1.0)
        # As in OpenDSS, below the cut-out a unit that holds kvar stays at what it last gave.
        low = np.where(ramps | barred, ramped, np.where(self.holds_kvar, self.kvar_out, asked))
        return np.where(is_low, kw, limited_kw), np.where(is_low, low, kvar)

    def deliver(self, kw_before: Reals, kw: Reals, kvar: Reals, idle: Flags) -> None:
        """Apply the last limits: no vars while off, if so set, and the kVA rating."""
        kvar = np.where(self.varfollowinverter & ~self.inverter_on, 0.0, kvar)
        aim: Any = limits.kept_angle(self, kw_before, kw, kvar) if self.pfpriority.any() else 0.0
        self.kw_out, self.kvar_out = limits.within_kva(self, kw, kvar, aim, idle)
        self.is_current = np.ones(len(self.kva), bool)
