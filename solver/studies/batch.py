"""Many scenarios of load and generation on one Y-Bus."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import Conversion
from dssflow.model.core.errors import DSSError, UnsupportedError
from dssflow.solver.flow import acceleration
from dssflow.solver.flow.kernel import ScipyKernel, default_threads, several
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import Outcome, Stopping
from dssflow.solver.injections.bank import Bank
from dssflow.solver.machine_code import is_worth_it
from dssflow.solver.simulation import Simulation

# Larger chunks are no faster, since they fall out of the cache.
_CHUNK_BYTES = 4 << 20
_LANES = 8

# For some classes, the factors on P and on Q as [scenario, element], disabled elements included.
Scales = dict[type[Conversion], tuple[Reals, Reals]]


class Job(NamedTuple):
    scales: Scales
    tolerance: float
    max_iterations: int
    nodes: Indices | None  # those to return; None for all
    memory: int  # bytes to work in, beyond the results
    threads: int | None

    @property
    def scenarios(self) -> int:
        return len(next(iter(self.scales.values()))[0])

    def part(self, rows: slice) -> Job:
        scales = {kind: (p[rows], q[rows]) for kind, (p, q) in self.scales.items()}
        return self._replace(scales=scales)


class Results(NamedTuple):
    voltages: Phasors  # [scenario, node]; NaN where it did not converge
    converged: Flags
    iterations: Indices

    @classmethod
    def empty(cls, scenarios: int, nodes: int) -> Results:
        try:
            voltages = np.empty((scenarios, nodes), complex)
        except MemoryError:
            raise DSSError(
                f"the voltages of {scenarios} scenarios at {nodes} nodes do not fit in memory",
                hint="name the nodes that you need, or solve fewer scenarios at a time",
            ) from None
        return cls(voltages, np.zeros(scenarios, bool), np.zeros(scenarios, np.intp))


def solve_batch(simulation: Simulation, job: Job) -> Results:
    """Scale the circuit as it stands. Its controls, clock and last solution stay as they are."""
    options, network = simulation.model.options, simulation.network
    if options.loadmodel == "admittance" or options.mode == "direct":
        raise UnsupportedError(
            "a batch is a load flow, and this circuit is set to a direct solution",
            hint="Set Mode=snap LoadModel=powerflow",
        )
    if options.algorithm == "ncim":
        raise UnsupportedError("a batch under NCIM is not supported", hint="Set Algorithm=normal")
    count, size = job.scenarios, network.numbering.size
    results = Results.empty(count, size if job.nodes is None else len(job.nodes))
    for bank in network.banks.values():
        if bank.needs_start:
            bank.start(network.matrix)
    present = network.demands(np.array([options.hours]))
    if network.is_restamp_due:
        network.restamp_all(present)
        simulation.restamp()  # the next load flow may come at another time
    start = network.direct_voltages(present)
    kernel = simulation.kernels.of(network, fast=is_worth_it(simulation.model, count * size))
    stopping = Stopping(job.tolerance, 2, job.max_iterations, simulation.base_volts, False)
    columns = {bank: _columns(bank) for bank in present if bank.kind in job.scales}

    def demands_of(rows: Indices) -> Demands:
        demands = {}
        for bank, demand in present.items():
            if bank in columns:
                p, q = (each[rows][:, columns[bank]] for each in job.scales[bank.kind])
                demands[bank] = bank.scaled(demand, p, q)
            else:
                demands[bank] = demand.rows(np.zeros_like(rows))
        return demands

    def enter(rows: slice, outcome: Outcome) -> None:
        voltages, kept = results.voltages[rows], slice(rows.stop - rows.start)
        if outcome.voltages.base is not results.voltages:
            voltages[:] = outcome.voltages[kept, slice(-1) if job.nodes is None else job.nodes]
        results.converged[rows] = outcome.converged[kept]
        taken = outcome.taken
        results.iterations[rows] = outcome.iterations if taken is None else taken[kept]
        voltages[~results.converged[rows]] = complex(np.nan, np.nan)

    @np.errstate(all="ignore")
    def solve_chunk(first: int) -> None:
        rows = slice(first, min(first + chunk, count))
        out = results.voltages[rows] if job.nodes is None and rows.stop > first + 1 else None
        enter(rows, kernel.iterate(start, demands_of(several(np.r_[rows])), stopping, out))

    threads = 1 if isinstance(kernel, ScipyKernel) else job.threads or default_threads()
    chunk, threads = _share_out(network, count, job.memory, threads)
    if threads == 1:
        for first in range(0, count, chunk):
            solve_chunk(first)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve_chunk, range(0, count, chunk)))
    if options.algorithm == "newton":
        for row in np.flatnonzero(~results.converged).tolist():
            outcome = acceleration.iterate(network, start, demands_of(np.array([row])), stopping)
            enter(slice(row, row + 1), outcome)
    return results


def _columns(bank: Bank[Any]) -> slice | Indices:
    """Where a bank's elements are among all of their class."""
    is_enabled = [element.enabled for element in bank.model.named(bank.kind).values()]
    return slice(None) if all(is_enabled) else np.flatnonzero(is_enabled)


def _share_out(network: Network, count: int, memory: int, threads: int) -> tuple[int, int]:
    """The scenarios in a chunk, and the threads that there is work and memory for."""
    size, legs = network.numbering.size, network.leg_ends.shape[1]
    # A kernel holds a few copies of each voltage, and a bank's law more of each current.
    fitting = max(memory // (16 * (5 * size + 10 * legs)), 1)
    chunk = max(_CHUNK_BYTES // (16 * (size + legs)), _LANES)
    threads = max(min(threads, fitting // _LANES, count * 4 // chunk), 1)
    chunk = min(chunk, fitting // threads, -(-count // threads) + _LANES - 1)
    return max(chunk - chunk % _LANES if chunk > _LANES else chunk, 1), threads
