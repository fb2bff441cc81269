"""What iterates scenarios on one Y-Bus, and the kernel that needs only scipy."""

from __future__ import annotations

import os
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.solver.ybus.factor import Factor
from dssflow.solver.ybus.numbering import GROUND

from .network import Demands, Network
from .zbus import Outcome, Stopping, energised, has_settled, iterate, per_unit_change, remainder

# Up to this many legs, a product with a dense Z beats the sparse factors.
_MOST_DENSE_LEGS = 400
_MOST_DENSE_ENTRIES = 2_000_000
# Scenarios go through numpy in parts of about this many values, which stay in the cache.
_PART_VALUES = 30_000
_FEWEST_IN_PART = 16
_MOST_THREADS = 8


class Kernel(Protocol):
    def iterate(
        self,
        start: Phasors,
        demands: Demands,
        stopping: Stopping,
        out: Phasors | None = None,
        *,
        threads: int = 1,
    ) -> Outcome:
        """Iterate each scenario until it converges, whatever the others do.

        `start` has one row or one for each scenario. Given `out`, the voltages go there, without
        ground. It may use up to so many `threads`.
        """

    @staticmethod
    def product(matrix: csr_array[np.complex128], phasors: Phasors) -> Phasors:
        """A sparse matrix times [row, scenario]."""


class ScipyKernel:
    """Valid for one factorisation. Once it has had enough scenarios, it forms Z for the legs."""

    def __init__(self, network: Network) -> None:
        self.factor: Factor = network.factor
        self._network = network
        self._scenarios = 0
        self._dense: Phasors | None = None  # [leg, node]: the volts for each ampere drawn

    @staticmethod
    def product(matrix: csr_array[np.complex128], phasors: Phasors) -> Phasors:
        return np.asarray(matrix @ phasors)

    def iterate(
        self,
        start: Phasors,
        demands: Demands,
        stopping: Stopping,
        out: Phasors | None = None,
        *,
        threads: int = 1,
    ) -> Outcome:
        network = self._network
        start = energised(network, start)
        count = max((len(demand.value) for demand in demands.values()), default=len(start))
        if count == 1 or not demands:
            outcome = iterate(network, start, demands, stopping)
            if out is not None:
                out[:] = outcome.voltages[:, :-1]
            return outcome if out is None else outcome._replace(voltages=out)
        self._prepare(count)
        size = network.numbering.size
        nodes, dense = np.r_[:size, GROUND], self._dense
        if dense is not None and not stopping.everywhere:
            nodes = np.r_[np.flatnonzero(np.diff(network.leg_incidence.indptr)), GROUND]
            dense = dense[:, nodes]
        stopping = stopping._replace(base_volts=stopping.base_volts[nodes[:-1]])
        voltages = np.empty((count, size + 1), complex) if out is None else out
        taken = np.zeros(count, np.intp)
        outcome = Outcome(voltages, np.zeros(count, bool), 0)
        start = np.broadcast_to(start[:, nodes], (count, len(nodes)))
        parts = -(-count // max(_PART_VALUES // len(nodes), _FEWEST_IN_PART))
        for rows in np.array_split(np.arange(count), parts):
            own = {bank: demand.rows(rows) for bank, demand in demands.items()}
            self._iterate_part(rows, start[rows], own, stopping, nodes, dense, outcome, taken)
        return outcome._replace(iterations=int(taken.max()), taken=taken)

    def _prepare(self, count: int) -> None:
        self._scenarios += count
        size, legs = self._network.leg_incidence.shape
        is_small = legs <= _MOST_DENSE_LEGS and size * legs <= _MOST_DENSE_ENTRIES
        if self._dense is None and is_small and self._scenarios >= legs / 2:
            self._dense = self._network.voltages_for([np.eye(legs, dtype=complex)], self.factor)

    def _iterate_part(
        self,
        rows: Indices,
        voltages: Phasors,
        demands: Demands,
        stopping: Stopping,
        nodes: Indices,
        dense: Phasors | None,
        outcome: Outcome,
        taken: Indices,
    ) -> None:
        """Follow the voltages of `nodes`, and enter each scenario in the outcome as it ends."""
        place = np.empty(self._network.numbering.size + 1, np.intp)
        place[nodes] = np.arange(len(nodes))
        ends = {bank: (place[bank.plus], place[bank.minus]) for bank in demands}
        magnitudes, width = np.abs(voltages[:, :-1]), outcome.voltages.shape[1]
        for iteration in range(1, stopping.most + 1):
            amps = np.hstack(
                [
                    remainder(bank, voltages.take(plus, 1) - voltages.take(minus, 1), demands[bank])
                    for bank, (plus, minus) in ends.items()
                ]
            )
            previous = voltages
            voltages = (
                self._network.voltages_for([amps], self.factor) if dense is None else amps @ dense
            )
            before, magnitudes = magnitudes, np.abs(voltages[:, :-1])
            if iteration < min(stopping.least, stopping.most):
                continue
            change = per_unit_change(before, magnitudes, stopping.base_volts)
            converged = has_settled(previous, voltages, change, stopping)
            ended = converged | (iteration == stopping.most)
            if not ended.any():
                continue
            whole = voltages[ended]
            if self._dense is not None and dense is not self._dense:
                whole = amps[ended] @ self._dense
            outcome.voltages[rows[ended]] = whole[:, :width]
            outcome.converged[rows[ended]], taken[rows[ended]] = converged[ended], iteration
            if ended.all():
                return
            kept = several(np.flatnonzero(~ended))
            rows, voltages, magnitudes = rows[kept], voltages[kept], magnitudes[kept]
            demands = {bank: demand.rows(kept) for bank, demand in demands.items()}


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def several(rows: Indices) -> Indices:
    """A bank takes a lone scenario for the circuit's own solution, so one is solved twice over."""
    return rows.repeat(2) if len(rows) == 1 else rows
