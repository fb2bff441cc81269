"""Carry the settings and running state of inverters from their elements to columns, and back."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np

from dssflow.model.core.arrays import Indices
from dssflow.model.shapes.curve_table import CurveTable, Segments

from .limits import derive_limits
from .storage_laws import derive_idling
from .units import Units

# Attributes that only scripts change, and those that solving changes too.
_SETTINGS = """phases rated_volts rated_kw kva pf kvarmax kvarmaxabs pct_cutin pct_cutout
    pct_pminnovars pct_pminkvarmax wattpriority varfollowinverter"""
_RUNNING = """holds_kvar kvar_requested kw_requested kw_share pfpriority vw_mode wv_mode wp_mode
    wp_pf shape_value inverter_on kw_out kvar_out kvar_limit kvar_limit_abs efficiency is_current
    vreg vavg vv_operation vw_operation drc_operation vvdrc_operation wp_operation wv_operation"""
_OWN = {
    "PVSystem": ("irradiance temperature", "temperature_factor panel_kw"),
    "Storage": (
        """kwhrated reserve_kwh pct_effcharge pct_effdischarge pct_idlingkw dischargetrigger
        chargetrigger timechargetrig follows_shape follows_triggers follows_load follows_price""",
        """direction desired_direction kwhstored kwh_before pct_charge pct_discharge vw_reversed
        is_at_rating""",
    ),
}


@cache
def _columns(kind: str) -> tuple[list[str], list[str], Indices]:
    """All that is read, what is written back, and the first byte of each of the latter."""
    settings, running = _OWN[kind]
    written = f"{_RUNNING} {running}".split()
    starts = np.array([Units.dtype.fields[name][1] for name in written])  # type: ignore[index]
    return f"{_SETTINGS} {settings}".split() + written, written, starts


class UnitTable:
    """Inverters of one class."""

    _kind: str
    _curves: CurveTable

    def __init__(self) -> None:
        self.elements: Sequence[Any] = ()
        self.units = Units()
        self._stored = self.units.records()  # the state as the elements have it

    @classmethod
    def of(cls, element: Any) -> Self:
        table = cls().grown([element])
        table.read([0])
        return table

    @property
    def curves(self) -> Segments:
        return self._curves.segments

    def grown(self, elements: Sequence[Any]) -> Self:
        """A table of these elements, which begin with its own. The others are yet to be read."""
        larger, count = copy.copy(self), len(elements) - len(self.elements)
        larger.elements, larger.units = elements, self.units.grown(count)
        if not self.elements:
            larger._kind, larger._curves = elements[0].kind, CurveTable()
        larger._stored = Units(self._stored).grown(count).records()
        return larger

    @np.errstate(all="ignore")
    def read(self, rows: Sequence[int]) -> None:
        """Take in these elements; with no rows, a curve has changed."""
        units, chosen = self.units, [self.elements[row] for row in rows]
        units.read(_columns(self._kind)[0], rows, chosen)
        records, is_storage = units.records(), self._kind == "Storage"
        self._stored[rows] = records[rows]
        if not rows:
            self._curves, rows, chosen = CurveTable(), range(len(units)), list(self.elements)
        for name in ("effcurve",) if is_storage else ("effcurve", "ptcurve"):
            records[name][rows] = self._curves.enter(getattr(each, name) for each in chosen)
        records["is_storage"] = is_storage
        derive_limits(units, self.curves)
        if is_storage:
            derive_idling(units, self.curves)

    def write_back(self) -> None:
        """Hand the elements whatever has changed since they were read."""
        records, stored = self.units.records(), self._stored
        _, names, starts = _columns(self._kind)
        differs = (records.view(np.uint8) != stored.view(np.uint8)).reshape(len(records), -1)
        # An element read before it had run may have run by itself since.
        first_runs = records["is_current"] & ~stored["is_current"]
        if first_runs.any():
            for row in np.flatnonzero(first_runs).tolist():
                vars(self.elements[row]).update(zip(names, records[names][row].item(), strict=True))
            differs[first_runs] = False
        passed = np.append(0, differs.any(axis=0).cumsum())
        for index in np.flatnonzero(passed[starts + _widths(self._kind)] > passed[starts]).tolist():
            name = names[index]
            values = records[name]
            changed = np.flatnonzero(values != stored[name])
            for row, value in zip(changed.tolist(), values[changed].tolist(), strict=True):
                setattr(self.elements[row], name, value)
        stored.view(np.uint8)[:] = records.view(np.uint8)


@cache
def _widths(kind: str) -> Indices:
    return np.array([Units.dtype[name].itemsize for name in _columns(kind)[1]])
