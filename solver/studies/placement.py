"""AutoAdd's search: try a generator or a capacitor at each bus, and see what it saves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.options import Options
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.roles import buses_of
from dssflow.solver.analysis.short_circuit import responses
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.zbus import energised, has_settled, per_unit_change, step
from dssflow.solver.simulation import Simulation

from .metering import zones


class Assessment(NamedTuple):
    """Savings are per unit of GenkW."""

    bus: str
    nodes: list[int]  # the numbers of those that took the device
    losses: float
    loss_saving: float
    unserved: float
    unserved_saving: float
    merit: float
    iterations: int


class Registers(NamedTuple):
    """The places, from 0, of the meters' registers that count."""

    losses: list[int]
    unserved: list[int]


def rating(options: Options) -> float:
    """kW or kvar of the device. A positive-sequence circuit holds a third of it."""
    size = options.genkw if options.addtype == "generator" else options.capkvar
    return size / 3.0 if options.cktmodel == "positive" else size


def candidates(simulation: Simulation) -> list[str]:
    """The buses in the meters' zones, or without a meter all."""
    if not simulation.model.enabled(EnergyMeter):
        return list(simulation.network.numbering.buses)
    branches = (branch for zone in zones(simulation).values() for branch in zone.branches)
    return list(dict.fromkeys(bus for branch in branches for bus in buses_of(branch.element)))


def assessments(
    simulation: Simulation, buses: list[str], registers: Registers
) -> Iterator[Assessment | None]:
    """Against the present solution, with controls held. None where no load flow is found."""
    model, numbering, start = simulation.model, simulation.network.numbering, simulation.frame
    options = model.options
    assert start
    if options.algorithm == "ncim":
        raise UnsupportedError("AutoAdd under NCIM is not supported", hint="Set Algorithm=normal")
    has_meters = bool(model.enabled(EnergyMeter))
    weights = (options.lossweight, options.ueweight) if has_meters else (1.0, 0.0)
    base = _costs(simulation, start, registers)
    for bus in buses:
        nodes = numbering.bus_nodes(bus)
        nodes = nodes[: 3 if len(nodes) >= 3 else 1]
        law = _law(options, len(nodes) or 1, model.kv_bases.get(bus, 0.0))
        frame, iterations = _solve_with(simulation, start, nodes, law)
        if not (len(nodes) and frame.converged[0]):
            yield None
            continue
        start = frame
        losses, unserved = _costs(simulation, frame, registers)
        savings = (base[0] - losses) / options.genkw, (base[1] - unserved) / options.genkw
        numbers, merit = numbering.node_number[nodes].tolist(), float(np.dot(weights, savings))
        yield Assessment(bus, numbers, losses, savings[0], unserved, savings[1], merit, iterations)


def _law(options: Options, phases: int, kv_base: float) -> Callable[[Phasors], Phasors]:
    """The amperes that the device injects, from the voltages of its nodes."""
    size = 1000.0 * rating(options) / phases
    if options.addtype == "capacitor":
        siemens = size / np.float64(1000.0 * kv_base) ** 2
        return lambda volts: np.asarray(-1j * siemens * volts, complex)
    pf = options.genpf or 1.0
    power = size * complex(1.0, math.copysign(math.sqrt(pf**-2 - 1.0), pf))
    return lambda volts: np.where(volts == 0, 0.0, (power / volts).conj())


def _solve_with(
    simulation: Simulation, start: Frame, nodes: Indices, law: Callable[[Phasors], Phasors]
) -> tuple[Frame, int]:
    """The Z-Bus iteration with one more injection, which Y knows nothing of."""
    network, demands, stopping = simulation.network, simulation.demands(), simulation.stopping()
    per_amp = responses(network, nodes)
    voltages, iterations = energised(network, start.voltages[-1:]), 0
    while True:
        previous, voltages, iterations = voltages, step(network, voltages, demands), iterations + 1
        voltages[:, :-1] += law(previous[:, nodes]) @ per_amp
        before, after = np.abs(previous[:, :-1]), np.abs(voltages[:, :-1])
        change = per_unit_change(before, after, stopping.base_volts)
        converged = has_settled(previous, voltages, change, stopping)
        if iterations >= stopping.most or (converged[0] and iterations >= stopping.least):
            return Frame(network, voltages, start.hours, demands, converged), iterations


def _costs(simulation: Simulation, frame: Frame, registers: Registers) -> tuple[float, float]:
    """What the meters register in one hour of a solution; without any, the kW lost."""
    if not simulation.model.enabled(EnergyMeter):
        return float(frame.losses()[0].real) / 1000.0, 0.0
    simulation.records.reset_meters()
    for recorder in simulation.recorders:
        if recorder.is_meter:
            recorder.sample(frame)
    totals = simulation.records.totals()
    return float(totals[registers.losses].sum()), float(totals[registers.unserved].sum())
