"""An inverter that forms the grid: a voltage behind a small impedance, and the limits on it."""

from __future__ import annotations

import cmath
import math
from itertools import combinations
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.laws import law, share, where
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.storage_laws import cell_kw, dc_kw, integrate
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.model.inverters.units import DISCHARGING, IDLING, Units
from dssflow.model.shapes.curve_table import Segments
from dssflow.solver.ybus.numbering import GROUND

from .tables import Converters, Phases, is_giving

Ends = list[tuple[int, int]]

# In units of kV squared over kVA, which is a thousandth of the unit's base impedance.
_POSITIVE = (1.0 + 4.0j) / abs(1.0 + 4.0j)
_ZERO_BEARING = (1.0 + 3.0j) / abs(1.0 + 3.0j)


def port_ends(unit: Inverter, *, is_dynamic: bool) -> tuple[Ends, Ends]:
    """The conductors of the legs that feed a current in dynamics, and of those that form the grid.

    The latter join each phase to ground and to every other, whatever the connection.
    """
    phases = range(unit.phases)
    back = unit.phases if unit.conductors() > unit.phases else GROUND
    forming = [*((phase, GROUND) for phase in phases), *combinations(phases, 2)]
    return [(phase, back) for phase in phases if is_dynamic], forming if unit.can_form else []


def forming_legs(unit: Inverter) -> list[tuple[complex, complex]]:
    """The admittance of each, and the voltage behind it for each volt of the first phase."""
    count = unit.phases
    # The zero-sequence impedance follows from |2 Z1 + Z0| = 3 for each phase.
    along = 2.0 * _POSITIVE / _ZERO_BEARING
    zero = (math.sqrt((3.0 * count) ** 2 - along.imag**2) - along.real) * _ZERO_BEARING
    scale = unit.kva / unit.kv**2
    if unit.conductors() > count:
        scale = -scale  # OpenDSS gives up inverting a matrix with a neutral before the last sign
    to_ground = scale / (_POSITIVE + count * (zero - _POSITIVE) / 3.0)
    between = (scale / _POSITIVE - to_ground) / count
    turns = [cmath.exp(-2j * math.pi * phase / count) for phase in range(count)]
    return [
        *((to_ground, turn) for turn in turns),
        *((between, one - other) for one, other in combinations(turns, 2)),
    ]


def check_ports(unit: Inverter) -> None:
    forms = unit.controlmode == "gfm"
    is_partly_open = unit.opened and not unit.opened.issuperset(range(unit.phases))
    if is_partly_open and (forms or unit.model.options.is_dynamic):
        raise UnsupportedError(
            f"{unit.full_name}: an inverter with only some conductors open is not supported "
            "in dynamics or while it forms the grid",
            unit.location,
            "open the whole terminal, or conductors of a line in front of it",
        )
    if forms and any(unit in each.elementlist for each in unit.model.enabled(StorageController)):
        unit.warn_at_definition(
            "it forms the grid while its StorageController has it discharge; OpenDSS can miss "
            "those changes of state"
        )
    if forms and unit.safevoltage and unit.model.options.is_dynamic:
        unit.warn_at_definition(
            "as in OpenDSS, it forms the grid from no voltage, and safe mode can hold it there; "
            "set SafeVoltage=0"
        )
    if forms and unit.phases == 2:
        unit.warn_at_definition("as in OpenDSS, it forms its two phases 180 degrees apart")
    if forms and unit.phases == 1 and unit.conn == "delta":
        unit.warn_at_definition(
            "as in OpenDSS, it forms its voltage from the first node to ground, not between the two"
        )


@law
def formed_volts(units: Units, converters: Converters, first: Phases, is_dynamic: bool) -> Any:
    """Behind the impedance. Past AmpLimit it is lowered; in dynamics it follows the current."""
    c, rated = converters, units.rated_volts
    lowered = (2.0 * rated - share(c.excess_va, c.amplimit)) * c.amplimitgain
    steady = where((c.excess_va > 0.0) & (c.amplimit > 0.0), lowered, rated)
    return where(c.is_started & is_dynamic, c.base_volts * share(first.amps, c.most_amps), steady)


@law
def is_overloaded(units: Units, converters: Converters) -> Any:
    """A battery goes by its inverter's rating, and a PV system by what its panels give."""
    kva = where(units.is_storage, units.kva, units.panel_kw)
    return converters.forms & (
        converters.peak_amps > kva * 1000.0 / units.phases / units.rated_volts
    )


@law
def review(units: Units, converters: Converters) -> tuple[Any, Any]:
    """Whether an InvControl calls for its action, and the `excess_va` that it then leaves."""
    c, gives, has_limit = converters, is_giving(units), converters.amplimit > 0.0
    is_past = c.peak_va > c.amplimit * units.rated_volts
    excess = where(c.forms & gives & has_limit, c.peak_va * is_past, c.excess_va)
    is_out = ~gives | where(has_limit, is_past, is_overloaded(units, c))
    return c.forms & ~c.is_shutting_down & is_out, excess


def protect(units: Units, converters: Converters, *, is_dynamic: bool) -> None:
    """That action: an overloaded unit stops forming the grid, or in dynamics runs down."""
    trips = is_overloaded(units, converters) & ~(units.is_storage & (converters.amplimit > 0.0))
    if is_dynamic:
        converters.is_shutting_down = converters.is_shutting_down | trips
    else:
        converters.forms = converters.forms & ~trips
        units.direction = where(trips, IDLING, units.direction)


@law
def book_energy(
    units: Units, converters: Converters, curves: Segments, ac_kw: Reals, hours: float
) -> None:
    """As `integrate`. A unit that runs empty stops forming the grid.

    As in OpenDSS, one that absorbs on all phases gains what it would lose by giving as much.
    """
    is_forming = converters.forms & (units.direction == DISCHARGING)
    absorbs = is_forming & ~converters.is_delivering
    gained = units.kwhstored - cell_kw(units, dc_kw(units, curves, ac_kw)) * hours
    integrate(units, curves, ac_kw, hours)
    units.kwhstored = where(absorbs, np.minimum(gained, units.kwhrated), units.kwhstored)
    units.direction = where(absorbs, DISCHARGING, units.direction)
    converters.forms = converters.forms & ~(is_forming & (units.direction == IDLING))
