"""Solve many scenarios of load and generation at once."""

from __future__ import annotations

import math
import pickle
from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dssflow.grid import NodeVoltages
from dssflow.labels import scenario_labels
from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals, read_only
from dssflow.model.core.errors import DSSError
from dssflow.model.core.limits import MAX_ITERATIONS
from dssflow.scales import read_scales
from dssflow.session import Session
from dssflow.solver.machine_code import is_worth_it
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.batch import Job, Results, solve_batch
from dssflow.solver.studies.solve import solving
from dssflow.solver.ybus.numbering import Numbering
from dssflow.studies import completed

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Each task unpickles the circuit, so there are no more than it takes to keep workers busy.
TASKS = 16


class Batch(NodeVoltages):
    """The result of `Circuit.solve_batch`. Read-only."""

    def __init__(
        self, results: Results, nodes: Iterable[str], base_volts: Reals, labels: Any = None
    ) -> None:
        self._labels = np.arange(len(results.converged)) if labels is None else labels
        #: Names such as "bus.1", one for each column of `voltages`.
        self.nodes: list[str] = list(nodes)
        #: Complex volts to ground, [scenario, node]; NaN in a scenario that did not converge.
        self.voltages: Phasors = read_only(results.voltages)
        self.converged: Flags = read_only(results.converged)
        self.iterations: Indices = read_only(results.iterations)
        #: Line-to-neutral volts that count as 1 pu at each node; 0 where its bus has no base.
        self.base_volts: Reals = read_only(base_volts)

    def __len__(self) -> int:
        return len(self.converged)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} scenarios, {self.converged.sum()} converged>"

    def _row_labels(self) -> tuple[str, Any]:
        return "scenario", self._labels


class BatchMethods(Session):
    def solve_batch(
        self,
        load_scale: ArrayLike | None = None,
        tolerance: float = 1e-8,
        *,
        kvar_scale: ArrayLike | None = None,
        generator_scale: ArrayLike | None = None,
        pv_scale: ArrayLike | None = None,
        nodes: Iterable[str] | None = None,
        max_iterations: int = 200,
        memory_mb: float = 256.0,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> Batch:
        """Solve scenarios of the circuit as it stands. Taps and capacitors stay as they are.

        Each scale is [scenario, element], with the elements in script order, or [scenario, 1] for
        all alike. Columns labelled with element names, as a DataFrame's, are matched by name.
        `load_scale` multiplies kW, and kvar too unless `kvar_scale` is given. `nodes` names the
        nodes or buses to return. `memory_mb` bounds the memory used beyond the result.
        """
        require_positive(tolerance=tolerance, memory_mb=memory_mb)
        _require_count("max_iterations", max_iterations, MAX_ITERATIONS)
        if threads is not None:
            _require_count("threads", threads, 1024)
        with self._acting() as interpreter, solving(interpreter.simulation):
            simulation = interpreter.simulation
            numbering = simulation.network.numbering
            scales = read_scales(
                interpreter.model,
                load_scale=load_scale,
                kvar_scale=kvar_scale,
                generator_scale=generator_scale,
                pv_scale=pv_scale,
            )
            chosen = None if nodes is None else _chosen_nodes(numbering, nodes)
            memory = int(memory_mb * 1e6)
            job = Job(scales, float(tolerance), int(max_iterations), chosen, memory, threads)
            if executor is None:
                results = solve_batch(simulation, job)
            else:
                results = _solve_through(executor, simulation, job)
            labels = scenario_labels(load_scale, kvar_scale, generator_scale, pv_scale)
            if chosen is None:
                return Batch(results, numbering.names, simulation.base_volts.copy(), labels)
            names = [numbering.names[node] for node in chosen.tolist()]
            return Batch(results, names, simulation.base_volts[chosen], labels)


def require_positive(**values: object) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise DSSError(f"{name} takes a positive number, not {value!r}")


def _require_count(name: str, value: object, most: int) -> None:
    if not (isinstance(value, Integral) and 1 <= int(value) <= most):
        raise DSSError(f"{name} takes a whole number from 1 to {most}, not {value!r}")


def _chosen_nodes(numbering: Numbering, names: Iterable[str]) -> Indices:
    """A name without a dot stands for every node of that bus."""
    chosen: list[int] = []
    for name in names if isinstance(names, Iterable) and not isinstance(names, str) else [names]:
        if not isinstance(name, str) or name.endswith(".0"):
            raise DSSError(f"nodes takes names such as 'bus' or 'bus.1', not {name!r}")
        chosen += [numbering.node(name)] if "." in name else numbering.bus_nodes(name).tolist()
    return np.array(chosen, np.intp)


def _solve_through(executor: Executor, simulation: Simulation, job: Job) -> Results:
    count = job.scenarios
    width = simulation.network.numbering.size if job.nodes is None else len(job.nodes)
    results = Results.empty(count, width)
    # Half of a worker's memory holds its part of the result.
    job = job._replace(memory=job.memory // 2, threads=job.threads or 1)
    size = max(min(-(-count // TASKS), job.memory // (16 * width + 1)), 1)
    parts = [slice(first, first + size) for first in range(0, count, size)]
    pickled = pickle.dumps(simulation)
    tasks = ((pickled, job.part(rows), count) for rows in parts)
    for index, answer in completed(executor, _solve_part, tasks):
        for whole, part in zip(results, answer, strict=True):
            whole[parts[index]] = part
    return results


def _solve_part(pickled: bytes, job: Job, scenarios_in_all: int) -> Results:
    simulation: Simulation = pickle.loads(pickled)
    with solving(simulation):
        is_worth_it(simulation.model, scenarios_in_all * simulation.network.numbering.size)
        return solve_batch(simulation, job)
