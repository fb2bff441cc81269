"""What `Instruments` read, in compiled code. Currents come from the entries of the Y-Bus."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.columns import Columns, Index, Real
from dssflow.model.core.element import Conversion
from dssflow.model.core.laws import magnitude
from dssflow.solver.controls.instruments import HIGHEST, LOWEST, MEAN, Instruments
from dssflow.solver.flow.compiled.compiler import internal
from dssflow.solver.flow.compiled.kernel import NumbaKernel


class Wiring(Columns):
    """One row for each instrument."""

    potential: Index  # its first
    volts_rule: Index
    volts_among: Index
    amps_rule: Index
    amps_among: Index
    # Of its terminal: the first entry of its rows, their length, and its columns.
    entry: Index
    size: Index
    offset: Index
    conductors: Index


class Potentials(Columns):
    plus: Index
    minus: Index
    base: Real


class Bench(NamedTuple):
    wiring: Any
    potentials: Any
    entries: Any
    sizes: Reals  # to work in: a magnitude for each phase


def can_read(instruments: Instruments, kernel: NumbaKernel) -> bool:
    """Whether every current follows from a fixed admittance."""
    places = kernel.network.places
    return all(
        each in places and not isinstance(each, Conversion) for each, _ in instruments.terminals
    )


def wire(all_instruments: Sequence[Instruments], kernel: NumbaKernel) -> tuple[Any, Any, Reals]:
    """The rows of these instruments, one class after another."""
    wiring, potentials, widest = [], list[Any](), 1
    for instruments in all_instruments:
        volts, amps = instruments.volts_of, instruments.amps_of
        rules = np.column_stack([volts.rules, volts.among, amps.rules, amps.among]).tolist()
        for each, rule in zip(instruments.each, rules, strict=True):
            entry = size = offset = 0
            if each.terminal:
                group, row = kernel.network.places[each.terminal[0]]  # type: ignore[index]
                size = kernel.network.groups[group].nodes.shape[1]
                offset = (each.terminal[1] - 1) * each.conductors
                entry = kernel.starts[group] + (row * size + offset) * size
            wiring.append((len(potentials), *rule, entry, size, offset, each.conductors))
            potentials += [*each.potentials, *[(-1, -1, 1.0)] * (rule[1] - len(each.potentials))]
            widest = max(widest, len(each.potentials), each.conductors, rule[1], rule[3])
    return (
        np.array(wiring, Wiring.dtype),
        np.array(list(map(tuple, potentials)), Potentials.dtype),
        np.zeros(widest),
    )


@internal
def choose(sizes: Reals, rule: int, among: int) -> tuple[int, float]:
    """As `PhaseSelection`: the chosen phase, and the value."""
    chosen, total = max(rule, 0), 0.0
    for phase in range(among):
        total += sizes[phase]
        is_higher, is_lower = sizes[phase] > sizes[chosen], sizes[phase] < sizes[chosen]
        if (rule == HIGHEST and is_higher) or (rule == LOWEST and is_lower):
            chosen = phase
    return chosen, total / among if rule == MEAN else sizes[chosen]


@internal
def across(bench: Bench, voltages: Phasors, row: int, phase: int) -> Any:
    potential = bench.potentials[bench.wiring[row].potential + phase]
    return (voltages[potential.plus] - voltages[potential.minus]) * (1.0 / potential.base)


@internal
def read_volts(bench: Bench, voltages: Phasors, row: int) -> Any:
    own = bench.wiring[row]
    for phase in range(max(own.volts_among, own.volts_rule + 1)):
        bench.sizes[phase] = magnitude(across(bench, voltages, row, phase))
    return choose(bench.sizes, own.volts_rule, own.volts_among)


@internal
def current(bench: Bench, voltages: Phasors, row: int, conductor: int) -> Any:
    own, amps = bench.wiring[row], 0j
    for column in range(own.size if conductor < own.conductors else 0):
        entry = bench.entries[own.entry + conductor * own.size + column]
        amps += entry.value * voltages[entry.node]
    return amps


@internal
def read_amps(bench: Bench, voltages: Phasors, row: int) -> Any:
    own = bench.wiring[row]
    for phase in range(max(own.amps_among, own.amps_rule + 1)):
        bench.sizes[phase] = magnitude(current(bench, voltages, row, phase))
    return choose(bench.sizes, own.amps_rule, own.amps_among)[1]


@internal
def power(bench: Bench, voltages: Phasors, row: int, first: int, stop: int) -> Any:
    """Volt-amperes into some conductors of a terminal; a `stop` of 0 stands for all."""
    own, total = bench.wiring[row], 0j
    for conductor in range(first, stop or own.conductors):
        volts = voltages[bench.entries[own.entry + own.offset + conductor].node]
        total += volts * current(bench, voltages, row, conductor).conjugate()
    return total
