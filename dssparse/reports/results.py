"""One solution as named columns, which Show lays out and `Solution.table` hands over."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.operating_point import (
    DEAD_VOLTS,
    OperatingPoint,
    Tap,
    nema_unbalance,
    ratio,
)
from dssflow.solver.ybus.numbering import GROUND

from .exports.rows import polar

Columns = dict[str, NDArray[Any]]


def texts(values: Iterable[str]) -> NDArray[np.object_]:
    return np.array(list(values), object)


def chosen(columns: Columns, rows: Flags | Indices) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def element_names(point: OperatingPoint) -> NDArray[np.object_]:
    return texts(element.full_name for element in point.terminals.elements)


def terminal_names(point: OperatingPoint) -> Columns:
    terminals = point.terminals
    return {
        "element": element_names(point)[terminals.owner],
        "terminal": terminals.number,
        "bus": texts(point.numbering.buses)[terminals.bus],
    }


def conductor_names(point: OperatingPoint) -> Columns:
    terminals = point.terminals
    nodes = point.numbering.conductor_number[terminals.conductors]
    return chosen(terminal_names(point), terminals.terminal) | {"node": nodes}


def buses(point: OperatingPoint) -> Columns:
    numbering = point.numbering
    volts, degrees = polar(point.voltages[:-1]).T
    return {
        "bus": texts(numbering.buses)[numbering.node_bus],
        "node": numbering.node_number,
        "base_kv": np.where(point.base_volts > 0, point.base_volts * SQRT3 / 1000.0, np.nan),
        "volts": volts,
        "degrees": degrees,
        "pu": point.pu,
    }


def currents(point: OperatingPoint) -> Columns:
    conductors = point.terminals.conductors
    amps, degrees = polar(point.amps[conductors]).T
    power = point.powers[conductors] / 1000.0
    values = {"amps": amps, "degrees": degrees, "kw": power.real, "kvar": power.imag}
    return conductor_names(point) | values


def terminal_flows(point: OperatingPoint) -> Columns:
    power = point.terminal_powers / 1000.0
    sign = np.where(power.real * power.imag < 0, -1.0, 1.0)
    return terminal_names(point) | {
        "kw": power.real,
        "kvar": power.imag,
        "kva": np.abs(power),
        "pf": sign * ratio(np.abs(power.real), np.abs(power), np.nan),
    }


def loading(point: OperatingPoint) -> Columns:
    leading = point.terminals.leading(point.branches)
    rows, amps = point.terminals.owner[leading], point.peak_amps[leading]
    ratings = point.seasonal_ratings[rows]
    normal, emergency = np.where(ratings > 0, ratings, np.nan).T
    return {
        "element": element_names(point)[rows],
        "amps": amps,
        "normal_amps": normal,
        "emergency_amps": emergency,
        "pct_normal": 100.0 * amps / normal,
        "pct_emergency": 100.0 * amps / emergency,
    }


def losses(point: OperatingPoint) -> Columns:
    series = [point.terminals.row[each] for each in point.branches if not each.is_shunt]
    total, no_load = point.losses[series] / 1000.0, point.no_load_losses[series] / 1000.0
    return {
        "element": element_names(point)[series],
        "kw": total.real,
        "kvar": total.imag,
        "no_load_kw": no_load.real,
        "no_load_kvar": no_load.imag,
    }


def taps(point: OperatingPoint) -> Columns:
    return tap_columns(point.taps)


def tap_columns(found: list[Tap]) -> Columns:
    return {
        "control": texts(each.control for each in found),
        "transformer": texts(each.transformer for each in found),
        "winding": np.array([each.winding for each in found], int),
        "position": np.array([each.position for each in found], int),
        "tap": np.array([each.tap for each in found], float),
        "min_tap": np.array([each.lowest for each in found], float),
        "max_tap": np.array([each.highest for each in found], float),
    }


def unbalance(point: OperatingPoint) -> Columns:
    zero, positive, negative = point.bus_sequences.T
    columns: Columns = {
        "bus": texts(point.numbering.buses),
        "v1": positive,
        "v2": negative,
        "v0": zero,
        "pct_negative": 100.0 * ratio(negative, positive, np.nan),
        "pct_zero": 100.0 * ratio(zero, positive, np.nan),
        "pct_nema": np.where(positive > 0, nema_unbalance(point.line_voltages), np.nan),
    }
    return chosen(columns, (point.phase_nodes != GROUND).all(axis=1))


def violations(point: OperatingPoint) -> Columns:
    names, pu = texts(point.numbering.names), point.pu
    is_phase = point.numbering.node_number <= 3
    is_dead = np.abs(point.voltages[:-1]) < DEAD_VOLTS
    (low, high), (lowest, highest) = point.normal_band, point.emergency_band
    load = loading(point)
    amps, normal, emergency = load["amps"], load["normal_amps"], load["emergency_amps"]
    rating = np.fmin(normal, emergency)
    found: list[tuple[str, Flags, NDArray[np.object_], Reals, Reals | float, str, Flags]] = [
        ("dead", is_phase & is_dead, names, np.zeros(len(pu)), low, "pu", is_dead),
        ("undervoltage", is_phase & ~is_dead & (pu < low), names, pu, low, "pu", pu < lowest),
        ("overvoltage", is_phase & (pu > high), names, pu, high, "pu", pu > highest),
        ("overload", amps > rating, load["element"], amps, rating, "A", amps > emergency),
    ]
    blocks: list[Columns] = [
        {
            "kind": texts([kind] * int(rows.sum())),
            "name": name[rows],
            "value": value[rows],
            "limit": np.broadcast_to(limit, value.shape)[rows],
            "unit": texts([unit] * int(rows.sum())),
            "emergency": is_emergency[rows],
        }
        for kind, rows, name, value, limit, unit, is_emergency in found
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


TABLES: dict[str, Callable[[OperatingPoint], Columns]] = {
    "buses": buses,
    "currents": currents,
    "flows": terminal_flows,
    "loading": loading,
    "losses": losses,
    "taps": taps,
    "unbalance": unbalance,
    "violations": violations,
}
