"""The reports of a fault study."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.names import capitals
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.short_circuit import FaultLevels, Thevenin, sequence_impedances

from .exports.rows import lines, repeated
from .layout import csv_cell, quoted
from .pages import write_page
from .registry import report
from .request import NothingToReportError, Request
from .results import Columns, texts

# OpenDSS reports some faults as through this resistance, and the others as bolted.
_FAULT_OHMS = 1e-4
FAULT_KINDS = {
    "three_phase_amps": "three-phase",
    "line_to_ground_amps": "line-to-ground",
    "line_to_line_amps": "line-to-line",
}


def fault_columns(levels: FaultLevels, kv_bases: dict[str, float], ohms: float = 0.0) -> Columns:
    """A row for each bus. Nodes past the third count as neutrals, unless a bus has no other."""

    def figures(each: Thevenin) -> list[Reals]:
        count, none = each.nodes.shape[1], np.full(len(each.buses), np.nan)
        pairs, (z1, z0) = np.triu_indices(count, 1), sequence_impedances(each.z)
        is_dead = levels.dead[each.nodes].any(axis=1)
        impedances = z1.real, z1.imag, z0.real, z0.imag, z1.imag / z1.real
        return [
            _largest(each.all_to_ground(ohms)) if count >= 3 else none,
            _largest(each.one_to_ground(ohms)[0]),
            _largest(each.between(*pairs, ohms)[0]) if count > 1 else none,
            *(np.where(is_dead, np.nan, values) for values in impedances),
        ]

    numbering = levels.numbering
    is_phase = numbering.node_number <= 3
    is_phase |= np.bincount(numbering.node_bus, is_phase)[numbering.node_bus] == 0
    names = *FAULT_KINDS, "r1", "x1", "r0", "x0", "x_over_r"
    with np.errstate(all="ignore"):
        table = levels.of_buses(figures, is_phase)
    return {
        "bus": texts(numbering.buses),
        "base_kv": np.array([kv_bases.get(bus, np.nan) for bus in numbering.buses]) * SQRT3,
        "phases": np.bincount(numbering.node_bus[is_phase], minlength=len(numbering.buses)),
        **dict(zip(names, table, strict=True)),
    }


def _largest(amps: Phasors) -> Reals:
    return np.asarray(np.abs(amps).max(axis=1))


def _levels(request: Request) -> FaultLevels:
    simulation = request.simulation
    levels = simulation.fault_levels
    if levels is None:
        raise NothingToReportError("there has been no fault study; put Solve Mode=FaultStudy first")
    network = simulation.network
    if network.groups is not levels.before.groups or network is not levels.before.network:
        request.warn("reports the fault study from before the last changes to the circuit")
    return levels


@report("Export", "FaultStudy")
def export_currents(request: Request) -> None:
    """The largest current of each kind of fault, a bus to a row."""

    def figures(each: Thevenin) -> list[Reals]:
        nodes = np.arange(each.nodes.shape[1])
        return [
            _largest(each.all_to_ground()),
            _largest(each.one_to_ground(_FAULT_OHMS)[0]),
            _largest(each.between(nodes, np.roll(nodes, -1), _FAULT_OHMS)[0]),
        ]

    levels = _levels(request)
    rows = [
        csv_cell(capitals(bus)).ljust(12) + repeated(", %10.2f", amps)
        for bus, amps in zip(
            levels.numbering.buses, np.nan_to_num(levels.of_buses(figures).T), strict=True
        )
    ]
    request.write("EXP_FAULTS.csv", lines("Bus,  3-Phase,  1-Phase,  L-L", rows), 0)


@report("Export", "SeqZ")
def export_impedances(request: Request) -> None:
    """The sequence impedances at each bus, from a fault study."""

    def figures(each: Thevenin) -> list[Reals]:
        z1, z0 = sequence_impedances(each.z)
        ratios = (np.where(z.real != 0.0, z.imag / z.real, 1000.0) for z in (z1, z0))
        return [z1.real, z1.imag, z0.real, z0.imag, np.abs(z1), np.abs(z0), *ratios]

    levels = _levels(request)
    counts = np.diff(levels.numbering.bus_start)
    values = np.nan_to_num(np.column_stack([counts, *levels.of_buses(figures)]))
    rows = [
        quoted(capitals(bus)) + repeated(", %d" + 6 * ", %10.6g" + 2 * ", %8.4g", row)
        for bus, row in zip(levels.numbering.buses, values, strict=True)
    ]
    header = 'Bus,  NumNodes, R1, X1, R0, X0, Z1, Z0, "X1/R1", "X0/R0"'
    request.write("EXP_SEQZ.csv", lines(header, rows), 0)


@report("Show", "Faults")
def show_faults(request: Request) -> None:
    """The current of every fault at every bus, and the voltages that it leaves there."""
    levels = _levels(request)
    numbering, stacks = levels.numbering, list(levels.by_size())
    amps = np.zeros(numbering.size, complex)
    for each in stacks:
        amps[each.nodes] = each.all_to_ground()
    ohms = levels.before.voltages[-1, :-1] / amps
    all_nodes: Columns = {
        "bus": texts(numbering.buses)[numbering.node_bus],
        "node": numbering.node_number,
        "amps": np.abs(amps),
        "X/R": (ohms.imag / ohms.real).round(2),
    }
    write_page(
        request,
        "FaultStudy.txt",
        "fault study",
        "All nodes to ground",
        all_nodes,
        "One node to ground. Voltages are in per unit, or in volts where a bus has no base.",
        _one_by_one(request, levels, list(_grounded(stacks))),
        "Node to node",
        _one_by_one(request, levels, list(_joined(stacks))),
    )


# Some buses, the places among their nodes of each fault's ends, and its amperes and volts.
_Faults = tuple[Thevenin, list[Indices], Phasors, Phasors]


def _grounded(stacks: list[Thevenin]) -> Iterator[_Faults]:
    for each in stacks:
        yield each, [np.arange(each.nodes.shape[1])], *each.one_to_ground()


def _joined(stacks: list[Thevenin]) -> Iterator[_Faults]:
    for each in stacks:
        ones, others = np.triu_indices(each.nodes.shape[1], 1)
        yield each, [ones, others], *each.between(ones, others, _FAULT_OHMS)


def _one_by_one(request: Request, levels: FaultLevels, faults: list[_Faults]) -> Columns:
    """A row for each fault, and a column for the voltage of each node number."""
    numbering = levels.numbering
    numbers, column = np.unique(numbering.node_number, return_inverse=True)
    bases = numbering.base_volts(request.model.kv_bases)
    scale = np.where(bases > 0, bases, 1.0)
    ends, currents, voltages = [], [], []
    for each, places, amps, volts in faults:
        table = np.full((*amps.shape, len(numbers)), np.nan)
        pu = np.abs(volts) / scale[each.nodes][:, None]
        np.put_along_axis(table, np.broadcast_to(column[each.nodes][:, None], pu.shape), pu, axis=2)
        ends.append(np.array([each.nodes[:, place].ravel() for place in places]))
        currents.append(np.abs(amps).ravel())
        voltages.append(table.reshape(-1, len(numbers)))
    nodes = np.concatenate(ends, axis=1)
    order = np.argsort(nodes[0], kind="stable")
    shown = np.concatenate(voltages)[order].T.round(4)
    return {
        "bus": texts(numbering.buses)[numbering.node_bus[nodes[0, order]]],
        **dict(zip(("node", "to node"), numbering.node_number[nodes[:, order]], strict=False)),
        "amps": np.concatenate(currents)[order],
        **{f"V at {number}": values for number, values in zip(numbers, shown, strict=True)},
    }
