"""Carry the settings and running state of inverters from their elements to columns, and back."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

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
_CURVES = {"PVSystem": ("effcurve", "ptcurve"), "Storage": ("effcurve",)}


class UnitTable:
    """Inverters of one class."""

    _curves: CurveTable

    def __init__(self) -> None:
        self.elements: Sequence[Any] = ()
        self.units = Units()
        # As the elements have them: their settings and curves, and their running state.
        self._settings: list[object] = []
        self._stored: list[object] = []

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
        larger, unread = copy.copy(self), [None] * (len(elements) - len(self.elements))
        larger.elements, larger.units = elements, self.units.grown(len(unread))
        larger._settings, larger._stored = [*self._settings, *unread], [*self._stored, *unread]
        if not self.elements:
            larger._curves = CurveTable()
        return larger

    def read(self, rows: Sequence[int]) -> bool:
        """Take in these elements; with no rows, a curve has changed. True if any setting has."""
        if not rows:
            self._curves, rows = CurveTable(), range(len(self.elements))
            self._settings = [None] * len(rows)
        names, changed = _names(self.elements[0].kind), []
        running, state = self.units.part(names.running), names.running_of
        for row in rows:
            running[row] = self._stored[row] = state(self.elements[row])
            if self._settings[row] != (settings := names.settings_of(self.elements[row])):
                self._settings[row] = settings
                changed.append(row)
        if changed:
            self._derive(names, changed)
        return bool(changed)

    @np.errstate(all="ignore")
    def _derive(self, names: _Names, rows: list[int]) -> None:
        units, count = self.units, len(names.settings) - names.curves
        settings = units.part(names.settings)
        for row in rows:
            values: Any = self._settings[row]
            settings[row] = (*values[:count], *self._curves.enter(values[count:]))
        units.is_storage = is_storage = self.elements[0].kind == "Storage"
        derive_limits(units, self.curves)
        if is_storage:
            derive_idling(units, self.curves)

    def write_back(self) -> None:
        """Hand the elements whatever has changed since they were read."""
        names = _names(self.elements[0].kind).running
        before, self._stored = self._stored, self.units.part(names).tolist()
        for element, old, new in zip(self.elements, before, self._stored, strict=True):
            if old != new:
                vars(element).update(zip(names, new, strict=False))


class _Names(NamedTuple):
    settings: tuple[str, ...]  # ending with those of its curves
    curves: int
    running: tuple[str, ...]
    settings_of: Callable[[Any], Any]
    running_of: Callable[[Any], Any]


@cache
def _names(kind: str) -> _Names:
    settings = (*f"{_SETTINGS} {_OWN[kind][0]}".split(), *_CURVES[kind])
    running = tuple(f"{_RUNNING} {_OWN[kind][1]}".split())
    return _Names(
        settings, len(_CURVES[kind]), running, attrgetter(*settings), attrgetter(*running)
    )
