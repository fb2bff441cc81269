"""What the banks do at each step, in compiled code: their demands, their stamps, their energy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.options import Clock
from dssflow.model.inverters.pv_laws import expose, run_pv
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.storage_laws import dispatch, integrate, run_storage
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.solver.flow.compiled.compiler import internal
from dssflow.solver.flow.compiled.legs import Laws, stamp
from dssflow.solver.flow.compiled.matrix import Matrix
from dssflow.solver.injections.bank import Bank, stamp_for
from dssflow.solver.injections.converters.forming import book_energy
from dssflow.solver.injections.load import rated_power


class Layout(NamedTuple):
    """Where each bank's legs begin, in the kernel's order, and its columns among the signals."""

    storage_leg: int
    scheduled_leg: int  # of generators and sources, whose signals are their demands
    source_leg: int
    pv_column: int
    storage_column: int
    scheduled_column: int


def layout_of(banks: Sequence[Bank[Any]], columns: Sequence[int]) -> Layout:
    """For banks in the kernel's order, and the first signal of each."""

    def after(*kinds: type) -> tuple[int, int]:
        earlier = [bank for bank in banks if bank.kind in kinds]
        return sum(len(bank.owner) for bank in earlier), columns[len(earlier)]

    pv, storage, scheduled = after(Load), after(Load, PVSystem), after(Load, PVSystem, Storage)
    sources = after(Load, PVSystem, Storage, Generator)
    return Layout(storage[0], scheduled[0], sources[0], pv[1], storage[1], scheduled[1])


@internal
def look_up(layout: Layout, ratings: Any, signals: Phasors, power: Phasors) -> None:
    """Take in all that follows from the time alone."""
    for leg in range(len(ratings)):
        power[leg] = complex(*rated_power(ratings[leg], signals[ratings[leg].column]))
    for leg in range(layout.scheduled_leg, len(power)):
        power[leg] = signals[layout.scheduled_column + leg - layout.scheduled_leg]


@internal
def expose_pv(layout: Layout, pv: Any, signals: Phasors) -> None:
    for row in range(len(pv.units)):
        signal = signals[layout.pv_column + row]
        expose(pv.units[row], pv.curves, signal.real, signal.imag)


@internal
def _deliver(laws: Laws, units: Any, first: int, stop: int, power: Phasors) -> None:
    for leg in range(first, stop):
        own = laws.inverters[leg - laws.first_inverter]
        unit = units[own.owner]
        power[leg] = complex(unit.kw_out * own.share, unit.kvar_out * own.share)


@internal
def operate_pv(layout: Layout, laws: Laws, pv: Any, is_stale: bool, power: Phasors) -> None:
    for row in range(len(pv.units) if is_stale else 0):
        run_pv(pv.units[row], pv.curves)
    _deliver(laws, pv.units, laws.first_inverter, layout.storage_leg, power)


@internal
def _storage_stamp(laws: Laws, units: Any, leg: int) -> Any:
    own = laws.inverters[leg - laws.first_inverter]
    unit = units[own.owner]
    watts = unit.rated_kw * unit.direction * own.share
    return laws.legs[leg].fixed + watts * laws.legs[leg].per_watt


@internal
def operate_storage(
    layout: Layout,
    laws: Laws,
    units: Any,
    is_stale: bool,
    signals: Phasors,
    clock: Clock,
    power: Phasors,
) -> bool:
    """True when a unit has turned, so that Y is to be stamped anew."""
    for row in range(len(units) if is_stale else 0):
        if layout.scheduled_column > layout.storage_column:
            shared, shape = signals[layout.storage_column], signals[layout.storage_column + 1 + row]
            dispatch(units[row], clock, shape.real, shared.real, shared.imag)
        run_storage(units[row])
    _deliver(laws, units, layout.storage_leg, layout.scheduled_leg, power)
    for leg in range(layout.storage_leg, layout.scheduled_leg if is_stale else 0):
        if np.sign(laws.legs[leg].stamped.real) != np.sign(_storage_stamp(laws, units, leg).real):
            return True
    return False


@internal
def restamp_all(layout: Layout, laws: Laws, matrix: Matrix, storage: Any, power: Phasors) -> None:
    for leg in range(layout.source_leg):
        own = laws.legs[leg]
        if layout.storage_leg <= leg < layout.scheduled_leg:
            stamp(matrix, own, _storage_stamp(laws, storage, leg))
        else:
            stamp(matrix, own, stamp_for(own, power[leg - own.behind]))


@internal
def meter_storage(
    layout: Layout,
    laws: Laws,
    units: Any,
    node: Any,
    voltages: Phasors,
    currents: Phasors,
    scale: float,
) -> None:
    """As `StorageBank.delivered`."""
    for row in range(len(units)):
        units[row].terminal_kw = 0.0
    for leg in range(layout.storage_leg, layout.scheduled_leg):
        plus, minus = laws.legs[leg].plus, laws.legs[leg].minus
        volts = voltages[node[plus]] if plus < len(node) else 0j
        volts -= voltages[node[minus]] if minus < len(node) else 0j
        own = laws.inverters[leg - laws.first_inverter]
        amps = currents[0 if own.is_port else 1, leg]
        units[own.owner].terminal_kw -= (volts * amps.conjugate()).real * (scale / 1000.0)


@internal
def carry_energy(storage: Any, hours: float) -> None:
    for row in range(len(storage.units)):
        unit = storage.units[row]
        if not math.isfinite(unit.terminal_kw):
            continue
        if len(storage.converters):
            book_energy(unit, storage.converters[row], storage.curves, unit.terminal_kw, hours)
        else:
            integrate(unit, storage.curves, unit.terminal_kw, hours)
