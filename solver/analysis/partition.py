"""The Y-Bus in the forms that analysis asks for: without inner nodes, and split at the slack."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.errors import ModelError
from dssflow.model.power.vsource import Vsource
from dssflow.model.transformers.regulator import Regulator
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.load import LoadBank
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Stamp, leg_stamp

Sparse: TypeAlias = "csc_array[np.complex128]"  # subscripts need scipy 1.16


class Elimination(NamedTuple):
    """v = E u, for the voltages u of the nodes that are kept."""

    kept: Indices
    expansion: Sparse


def branch_stamps(network: Network, *, source: bool) -> list[Stamp]:
    """Every fixed admittance, with or without the internal one of the voltage sources."""
    groups = (each for each in network.groups if source or type(each.elements[0]) is not Vsource)
    return [Stamp(group.nodes, group.total) for group in groups]


def impedance_load_stamps(network: Network, hours: float) -> list[Stamp]:
    """Y_L: the constant-impedance share of every load, at its present demand."""
    stamps = []
    for bank in network.banks.values():
        if isinstance(bank, LoadBank):
            power = bank.demand(np.array([hours])).value[0]
            shares = np.array(
                [_impedance_shares(each.load_model, each.zipv) for each in bank.elements]
            )
            active, reactive = shares[bank.owner].T
            nameplate = bank.per_leg("kvar") * bank.leg_share
            kvar = np.where(bank.per_leg("load_model") == 7, nameplate, power.imag)
            y = (active * power.real - 1j * reactive * kvar) / bank.per_leg("rated_volts") ** 2
            stamps.append(leg_stamp(bank.plus, bank.minus, y))
    return stamps


def _impedance_shares(load_model: int, zipv: tuple[float, ...]) -> tuple[float, float]:
    if load_model == 8:
        return zipv[0], zipv[3]
    return float(load_model == 2), float(load_model in (2, 3, 7))


def without_inner_nodes(network: Network) -> Elimination:
    """Eliminate the load side of each ideal regulator, and of a Regulator if nothing injects."""
    size, ties = network.numbering.size, network.ties
    tied = ties.inner if ties else np.empty(0, np.intp)
    expansion = csc_array(ties.expansion if ties else eye_array(size, dtype=complex))
    passive = _passive_inner_nodes(network, expansion, tied)
    kept = np.setdiff1d(np.arange(size), np.concatenate([tied, passive]))
    if not len(passive):
        return Elimination(kept, expansion[:, kept])
    y = expansion.T @ network.matrix(network.branch_stamps()) @ expansion
    rows = csr_array(y)[passive]
    inverse = _block_inverse(csc_array(rows[:, passive]))
    return Elimination(
        kept, csc_array(expansion[:, kept] - expansion[:, passive] @ inverse @ rows[:, kept])
    )


def _passive_inner_nodes(network: Network, expansion: Sparse, tied: Indices) -> Indices:
    numbering = network.numbering
    injecting = np.zeros(numbering.size + 1)
    for bank in network.banks.values():
        injecting[bank.plus] = injecting[bank.minus] = 1.0
    reached = np.flatnonzero(abs(expansion).T @ injecting[:-1])
    load_sides = [
        numbering.nodes_of(each)[each.phases :]
        for each in network.model.enabled(Regulator)
        if not each.opened
    ]
    inner = np.concatenate([np.empty(0, np.intp), *load_sides])
    return np.setdiff1d(inner, np.concatenate([tied, reached, [GROUND]]))


def _block_inverse(matrix: Sparse) -> Sparse:
    """The inverse of a matrix that falls into small blocks."""
    count, block = connected_components(matrix.astype(bool), directed=False)
    inverse = np.zeros(matrix.shape, complex)
    for members in (np.flatnonzero(block == each) for each in range(count)):
        inverse[np.ix_(members, members)] = np.linalg.pinv(matrix[members][:, members].toarray())
    return csc_array(inverse)


def slack(network: Network, hours: float) -> tuple[Indices, Phasors]:
    """The nodes that voltage sources feed, and the volts behind the sources' impedances."""
    sources = network.model.enabled(Vsource)
    if not sources:
        raise ModelError("the circuit has no enabled Vsource, so it has no slack bus")
    bank = network.banks[Vsource]
    drawn = bank.demand(np.array([hours])).value[0]
    volts: dict[int, complex] = {}
    for index, source in enumerate(sources):
        nodes, phases = network.numbering.nodes_of(source), source.phases
        fed = set(nodes[:phases].tolist()) - {GROUND} - volts.keys()
        if source.opened or len(fed) < phases or (nodes[phases:] != GROUND).any():
            raise source.invalid(
                "a slack bus needs a source between nodes of its own and ground",
                "use ybus(), which holds the source's impedance",
            )
        group, row = network.places[source]
        y = network.groups[group].total[row, :phases, :phases]
        behind = np.linalg.solve(y, -drawn[bank.first_leg[index] :][:phases])
        volts.update(zip(nodes[:phases].tolist(), behind.tolist(), strict=True))
    ordered = sorted(volts)
    return np.array(ordered, np.intp), np.array([volts[node] for node in ordered], complex)
