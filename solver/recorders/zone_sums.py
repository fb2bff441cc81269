"""The registers that are sums over a zone, as sparse matrices.

Each matrix turns complex volt-amperes into rates [meter and register, step], of which the real
part counts. A weight of -j picks out the reactive part.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from dssflow.model.core.arrays import Flags, Indices
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import LEVEL_REGISTERS, LEVELS, METER_REGISTERS, REGISTER_COUNT
from dssflow.solver.analysis.zones import Branch
from dssflow.solver.injections.bank import Bank

from .flows import Flows, ranges

Matrix = csr_array
REGISTER = {name: place for place, name in enumerate(METER_REGISTERS)} | {
    name: len(METER_REGISTERS) + LEVELS * kind for kind, name in enumerate(LEVEL_REGISTERS)
}


def summing(counts: Indices, columns: Indices, width: int) -> Matrix[np.complex128]:
    """Each row adds up the next `counts` of the columns."""
    layout = np.ones(len(columns), complex), columns, np.append(0, np.cumsum(counts))
    return csr_array(layout, shape=(len(counts), width))


class _Weights:
    """Gathers the entries of one matrix. Each column belongs to one meter and voltage level."""

    def __init__(self, meters: int, meter: Indices, level: Indices) -> None:
        self._shape = meters * REGISTER_COUNT, len(meter)
        self._meter, self._level = meter, level
        self._entries: list[tuple[Any, Any, Any]] = []

    def add(self, name: str, counted: Flags, weight: complex = 1.0) -> None:
        by_level = name in LEVEL_REGISTERS
        columns = np.flatnonzero(counted & (self._level >= 0) if by_level else counted)
        rows = self._meter * REGISTER_COUNT + REGISTER[name] + by_level * self._level
        self._entries.append(
            (np.full(len(columns), weight / 1000.0, complex), rows[columns], columns)
        )

    def add_both(self, stem: str, counted: Flags, weight: float = 1.0) -> None:
        self.add(f"{stem}kWh", counted, weight)
        self.add(f"{stem}kvarh", counted, -1j * weight)

    def matrix(self) -> Matrix[np.complex128]:
        weights, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        return coo_array((weights, (rows, columns)), shape=self._shape).tocsr()


class ZoneSums:
    """`meter` gives, for each branch, the place of its meter."""

    def __init__(
        self,
        meters: Sequence[EnergyMeter],
        meter: Indices,
        branches: Sequence[Branch],
        flows: Flows,
        power_scale: float,
    ) -> None:
        self._meters, self._meter, self._flows = meters, meter, flows
        self._level: Indices = np.array([branch.level for branch in branches], np.intp)
        kinds = np.array([branch.element.kind for branch in branches], str)
        self._is_line, self._is_transformer = kinds == "Line", kinds == "Transformer"
        self._has_losses = self._option("losses")
        self._by_level = self._has_losses & self._option("vbaselosses")
        self._scale = power_scale
        rows = len(flows.nodes)

        # Branch losses come first, then the power through each metered terminal.
        heads = np.flatnonzero([branch.parent < 0 for branch in branches])
        terminals = np.array([branches[head].from_terminal for head in heads.tolist()], np.intp)
        columns = np.append(np.arange(rows), flows.terminal_rows(heads, terminals))
        self.gather = summing(np.append(flows.size, flows.width[heads]), columns, rows)

        lines = self._has_losses & self._is_line & self._option("linelosses")
        by_sequence = lines & self._option("seqlosses") & (flows.phases == 3)
        self.of_branches = self._branch_weights(heads, lines, by_sequence)

        # Zero-sequence power is a third of the summed voltages times the summed currents.
        split = np.flatnonzero(by_sequence)
        columns = ranges(flows.first[split], flows.size[split])
        self.phase_sums = summing(np.full(2 * len(split), 3), columns, rows)
        ends = np.repeat(split, 2)
        weights, every = self._weights(ends), np.ones(len(ends), bool)
        weights.add("Zero Mode Line Losses", every, 1.0 / 3.0)
        weights.add("Line Mode Line Losses", every, -1.0 / 3.0)
        self.of_zero_sequence = weights.matrix()

    def _option(self, name: str) -> Flags:
        return np.array([getattr(each, name) for each in self._meters], bool)[self._meter]

    def _weights(self, places: Indices) -> _Weights:
        return _Weights(len(self._meters), self._meter[places], self._level[places])

    def _branch_weights(
        self, heads: Indices, lines: Flags, by_sequence: Flags
    ) -> Matrix[np.complex128]:
        count, scale = len(self._meter), self._scale
        weights = self._weights(np.append(np.arange(count), heads))
        by_phases, is_three = lines & self._option("threephaselosses"), self._flows.phases == 3

        def losses_of(counted: Flags) -> Flags:
            return np.append(counted, np.zeros(len(heads), bool))

        weights.add_both("", np.arange(count + len(heads)) >= count, scale)
        weights.add_both("Zone Losses ", losses_of(self._has_losses), scale)
        weights.add_both("Load Losses ", losses_of(self._has_losses), scale)
        weights.add("Line Mode Line Losses", losses_of(by_sequence))
        for name, counted in {
            "Line Losses": lines,
            "3-phase Line Losses": by_phases & is_three,
            "1- and 2-phase Line Losses": by_phases & ~is_three,
            "Transformer Losses": self._has_losses
            & self._is_transformer
            & self._option("xfmrlosses"),
            "Losses": self._by_level,
            "Line Loss": self._by_level & self._is_line,
            "Load Loss": self._by_level & self._is_transformer,
        }.items():
            weights.add(name, losses_of(counted), scale)
        return weights.matrix()

    def of_cores(self) -> Matrix[np.complex128]:
        """For the flows' core powers, which are moved from load losses to no-load losses."""
        places = self._flows.owner[self._flows.core_rows]
        weights, counted = self._weights(places), self._has_losses[places]
        by_level = (self._by_level & self._is_transformer)[places]
        weights.add_both("No Load Losses ", counted)
        weights.add_both("Load Losses ", counted, -1.0)
        weights.add("No Load Loss", by_level)
        weights.add("Load Loss", by_level, -1.0)
        return weights.matrix()

    def of_legs(self, bank: Bank[Any], branch: Indices) -> Matrix[np.complex128]:
        """For the legs of loads or generators; each element hangs on a branch, or -1 on none."""
        places = branch[bank.owner]
        weights, counted = self._weights(places), places >= 0
        if bank.kind.kind == "Generator":
            weights.add_both("Gen ", counted, -self._scale)
        else:
            counted &= ~self._option("localonly")[places]
            weights.add_both("Zone ", counted, self._scale)
            weights.add("Load Energy", counted & self._option("vbaselosses")[places], self._scale)
        return weights.matrix()
