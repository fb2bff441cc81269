"""The currents of all legs, for the scenarios in one set of lanes.

The law of loads is that of `LoadLaw`, in a second form for vector registers. Those of generators
and inverters are their own, lane by lane.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.columns import Flag, Index, Phasor
from dssflow.solver.injections.bank import Stamping
from dssflow.solver.injections.inverters.inverter_law import inverter_amps, port_amps
from dssflow.solver.injections.load_law import LoadLaw
from dssflow.solver.injections.machines.generator_law import generator_amps
from dssflow.solver.injections.sequence import ROTATIONS

from .compiler import compiled, internal
from .lanes import exp, get, get_lane, log, put, put_lane, sqrt, where
from .matrix import Matrix, set_entry

# The columns of `Loads.band`: squares of volts, then g and h above the band.
_RATED, _FLOOR, _TOP, _G_ABOVE, _H_ABOVE = range(5)
# The columns of `Loads.law`. The shares are those of P and then of Q.
_LOW, _LEAST, _CUTOFF, _HAS_FIXED_Q, _FIXED_VARS, _IS_EXPONENTIAL, _P_POWER, _Q_POWER = range(8)
_INSIDE, _OUTSIDE = 8, 14


class Legs(Stamping):
    """Those of loads, of PV systems, of storage, of generators, and then all others."""

    plus: Index  # places in the order of elimination
    minus: Index
    stamped: Phasor
    entry: Index  # the first of its four in the matrix
    is_closed: Flag


class Loads(NamedTuple):
    """Each array has the leg as its first axis."""

    is_constant_power: Flags
    band: Reals
    law: Reals


class Laws(NamedTuple):
    """A leg that has none draws the current that it is given in place of a power."""

    legs: Any
    loads: Loads
    inverters: Any
    first_inverter: int
    generators: Any


def tabulate(law: LoadLaw) -> Loads:
    limits = np.array([np.ones(len(law.model)), np.maximum(law.vlow, law.vmin), law.vmax])
    limits *= law.rated_volts
    is_exponential = np.zeros(len(law.model))
    is_exponential[law.exponential] = 1.0
    columns = [
        *(law.vlow, law.vmin, law.cutoff, law.has_fixed_q, law.nameplate_vars, is_exponential),
        *(law.exponents.real - 2.0, law.exponents.imag - 2.0),
        *law.inside.reshape(6, -1),
        *law.outside.reshape(6, -1),
    ]
    band = np.column_stack([*(limits * np.abs(limits)), *law.above])
    return Loads(law.model == 1, *map(np.ascontiguousarray, (band, np.column_stack(columns))))


NO_LOADS = Loads(np.empty(0, bool), np.empty((0, 0)), np.empty((0, 0)))


@internal
def stamp(matrix: Matrix, leg: Any, admittance: complex) -> None:
    if admittance != leg.stamped:
        leg.stamped = admittance
        for index in range(4):
            set_entry(matrix, leg.entry + index, admittance if index % 3 == 0 else -admittance)


@compiled
def restamp(matrix: Matrix, legs: Any, first: int, admittances: Phasors) -> None:
    for index in range(len(admittances)):
        stamp(matrix, legs[first + index], admittances[index])


@internal
def _mix(law: Reals, leg: int, first: int, current: Any, constant: Any) -> Any:
    return law[leg, first] + law[leg, first + 1] * current + law[leg, first + 2] * constant


@internal
def _draw_loads(
    legs: Any, loads: Loads, power: Reals, voltages: Reals, amps: Reals, stamps: float
) -> None:
    is_constant_power, band, law = loads
    for leg in range(len(band)):
        (real, imaginary), (other_real, other_imaginary) = (
            get(voltages, legs[leg].plus),
            get(voltages, legs[leg].minus),
        )
        real, imaginary = real - other_real, imaginary - other_imaginary
        squared, rated = real * real + imaginary * imaginary, band[leg, _RATED]
        watts, rated_vars = get(power, leg)
        reactive = rated_vars
        g = h = rated / squared
        if not is_constant_power[leg]:
            if law[leg, _IS_EXPONENTIAL]:
                log_x = -0.5 * log(g)
                g, h = exp(law[leg, _P_POWER] * log_x), exp(law[leg, _Q_POWER] * log_x)
            else:
                inverse = sqrt(g)
                g, h = _mix(law, leg, _INSIDE, inverse, g), _mix(law, leg, _INSIDE + 3, inverse, h)
            if law[leg, _HAS_FIXED_Q]:
                reactive = where(-1, law[leg, _FIXED_VARS], reactive)
        above = squared > band[leg, _TOP]
        g, h = where(above, band[leg, _G_ABOVE], g), where(above, band[leg, _H_ABOVE], h)

        if squared <= band[leg, _FLOOR]:
            x, low, least = sqrt(squared / rated), law[leg, _LOW], law[leg, _LEAST]
            along = (x - low) / (least - low)
            current = (low + (1.0 - low) * along) / x
            constant = (low + (1.0 / least - low) * along) / x
            if law[leg, _HAS_FIXED_Q]:
                constant = where(-1, 1.0 / (least * least), constant)
            sagging, collapsed = x <= least, x <= low
            g = where(sagging, _mix(law, leg, _OUTSIDE, current, constant), g)
            h = where(sagging, _mix(law, leg, _OUTSIDE + 3, current, constant), h)
            g, h = where(collapsed, 1.0, g), where(collapsed, 1.0, h)
            reactive = where(collapsed, rated_vars, reactive)
        if not is_constant_power[leg] and law[leg, _CUTOFF] > 0.0:
            x = sqrt(squared / rated)
            kept = 1.0 / (1.0 + exp(1000.0 * (law[leg, _CUTOFF] - x)))
            kept = where(x > law[leg, _LOW], kept, 1.0)
            g, h = g * kept, h * kept

        per_volt = 1.0 / rated
        conductance = watts * g * per_volt - stamps * legs[leg].stamped.real
        susceptance = reactive * h * per_volt + stamps * legs[leg].stamped.imag
        put(
            amps,
            leg,
            conductance * real + susceptance * imaginary,
            conductance * imaginary - susceptance * real,
        )


@internal
def _across(leg: Any, voltages: Reals, lane: int) -> Any:
    return get_lane(voltages, leg.plus, lane) - get_lane(voltages, leg.minus, lane)


@internal
def _positive_sequence(legs: Any, leg: int, phase: int, voltages: Reals, lane: int) -> Any:
    """As `as_sensed`, for a leg of this phase, from 1."""
    total = 0j
    for index in range(3):
        total += (
            _across(legs[leg + 1 - phase + index], voltages, lane) * ROTATIONS[index].conjugate()
        )
    return total * (1.0 / 3.0) * ROTATIONS[phase - 1]


@internal
def draw(laws: Laws, power: Reals, voltages: Reals, amps: Reals, lanes: int, stamps: float) -> None:
    """What each leg draws, less `stamps` times what its stamped admittance does."""
    legs, inverters, generators = laws.legs, laws.inverters, laws.generators
    _draw_loads(legs, laws.loads, power, voltages, amps, stamps)
    for index in range(len(inverters) + len(generators)):
        leg, generator = laws.first_inverter + index, index - len(inverters)
        phase = (
            inverters[index].balanced_phase
            if generator < 0
            else generators[generator].balanced_phase
        )
        for lane in range(lanes):
            volts, wanted = _across(legs[leg], voltages, lane), get_lane(power, leg, lane)
            sensed = _positive_sequence(legs, leg, phase, voltages, lane) if phase else volts
            if generator >= 0:
                drawn = generator_amps(generators[generator], sensed, wanted)
            elif inverters[index].is_port:
                drawn = port_amps(inverters[index], volts, wanted, legs[leg].stamped)
            else:
                drawn = inverter_amps(inverters[index], sensed, wanted)
            put_lane(amps, leg, lane, drawn - stamps * legs[leg].stamped * volts)
