"""Ideal regulators. Each ties voltages together, so the nodes of its load side are eliminated.

With v = T u for the voltages u that remain, the system to solve is (T' Y T) u = T' i. A tied
element stays stamped in Y, where it keeps the nodes connected; T' Y T cancels that stamp.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Admittance
from dssflow.model.core.model import Model
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.regulator import Regulator
from dssflow.model.transformers.transformer import Transformer

from .numbering import GROUND, Numbering

_ROUNDING = 1e-12
Combination = dict[int, float]  # a weight for each of some nodes


class Tie(NamedTuple):
    """The voltages of the element's conductors, so weighted, sum to zero."""

    element: Admittance
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Ties:
    """Equal when they tie the same conductors in the same ratios."""

    ties: tuple[Tie, ...]
    numbering: Numbering = field(compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {"ties": self.ties, "numbering": self.numbering}

    @cached_property
    def elements(self) -> frozenset[Admittance]:
        return frozenset(tie.element for tie in self.ties)

    @cached_property
    def _solved(self) -> dict[int, Combination]:
        """The voltage of each eliminated node, from those of the nodes that remain."""
        solved: dict[int, Combination] = {}
        for element, weights in self.ties:
            nodes = self.numbering.nodes_of(element).tolist()
            row: Combination = {}
            for node, weight in zip(nodes, weights, strict=True):
                if node != GROUND:
                    _add(row, solved.get(node, {node: 1.0}), weight)
            load_side = [node for node in nodes[element.conductors() :] if node in row]
            if not load_side or len(row) < 2:
                raise element.invalid(
                    "it is ideal, and its load side is shorted or set by another ideal regulator",
                    "give it an impedance, or check its buses",
                )
            inner = max(load_side, key=lambda node: round(abs(row[node]), 9))
            pivot = row.pop(inner)
            row = {node: -weight / pivot for node, weight in row.items()}
            for earlier in solved.values():
                if inner in earlier:
                    _add(earlier, row, earlier.pop(inner))
            solved[inner] = row
        return solved

    @cached_property
    def inner(self) -> Indices:
        """The eliminated nodes, one for each tie."""
        return np.array(list(self._solved), np.intp)

    @cached_property
    def expansion(self) -> csr_array[np.complex128]:
        """T, as a square matrix whose columns for the eliminated nodes are empty."""
        size = self.numbering.size
        kept = np.setdiff1d(np.arange(size), self.inner)
        entries = [(inner, *term) for inner, row in self._solved.items() for term in row.items()]
        rows, columns, weights = zip(*entries, strict=True)
        values = np.concatenate([np.ones(len(kept), complex), weights])
        places = np.concatenate([kept, rows]), np.concatenate([kept, columns])
        return csr_array((values, places), shape=(size, size))

    def reduce(self, matrix: csc_array[np.complex128]) -> csc_array[np.complex128]:
        """T' Y T. An eliminated node keeps its place, with a unit diagonal and nothing else."""
        is_inner = np.zeros(self.numbering.size, complex)
        is_inner[self.inner] = 1.0
        reduced = csc_array(self.expansion.T @ matrix @ self.expansion + diags_array(is_inner))
        reduced.sort_indices()
        return reduced

    def gather(self, currents: Phasors) -> Phasors:
        """Refer injections [scenario, node] to the nodes that remain."""
        return np.asarray(self.expansion.T @ currents.T).T

    def recover(self, voltages: Phasors) -> Phasors:
        """Fill in the eliminated nodes of voltages [scenario, node]."""
        return np.asarray(self.expansion @ voltages.T).T

    @cached_property
    def weights(self) -> csc_array[np.complex128]:
        """[conductor, tie]"""
        conductors = np.r_[tuple(self.numbering.spans[tie.element] for tie in self.ties)]
        starts = np.cumsum([0, *(len(tie.weights) for tie in self.ties)])
        values = np.concatenate([tie.weights for tie in self.ties]).astype(complex)
        shape = len(self.numbering.conductor_node), len(self.ties)
        return csc_array((values, conductors, starts), shape=shape)

    @cached_property
    def _balance(self) -> tuple[csr_array[np.complex128], SuperLU[Any]]:
        """What sums conductors at the eliminated nodes, and its inverse for ties."""
        nodes = self.numbering.conductor_node
        live = np.flatnonzero(nodes != GROUND)
        shape = self.numbering.size, len(nodes)
        summing = csr_array((np.ones(len(live), complex), (nodes[live], live)), shape=shape)
        return summing[self.inner], splu(csc_array(summing[self.inner] @ self.weights))

    def carried(self, amps: Phasors) -> Phasors:
        """[tie, scenario], for the currents [scenario, conductor] of all stamps and legs.

        A tie carries whatever balances the node that it eliminates.
        """
        summing, inverse = self._balance
        return -np.asarray(inverse.solve(np.asarray(summing @ amps.T)), complex)

    def currents(self, amps: Phasors) -> Phasors:
        """What to add to the currents [scenario, conductor] of all stamps and legs."""
        return np.asarray(self.weights @ self.carried(amps)).T


def find_ties(model: Model, numbering: Numbering) -> Ties | None:
    ties = tuple(
        Tie(element, tuple(row.tolist()))
        for element in _ideal_elements(model)
        for row in tie_weights(element)
    )
    return Ties(ties, numbering) if ties else None


def tie_weights(element: Regulator | Transformer) -> list[Reals]:
    """Those of each tie of an element that is taken as ideal."""
    rows = element.drops()
    if isinstance(element, Regulator):
        rows = rows[element.impedances(element.model.options) == 0]
    return _independent(rows, element.opened)


def _ideal_elements(model: Model) -> Iterator[Regulator | Transformer]:
    yield from model.enabled(Regulator)
    if not model.options.idealregulators:
        return
    for unit in dict.fromkeys(each.transformer for each in model.named(RegControl).values()):
        if isinstance(unit, Transformer) and unit.enabled and unit.is_step_regulator:
            yield unit
        elif unit and unit.enabled:
            unit.warn_at_definition(
                "it keeps its impedance: IdealRegulators applies to a Transformer with two "
                "windings of one kV and connection"
            )


def _independent(rows: Reals, opened: frozenset[int]) -> list[Reals]:
    """The conditions that are left when some conductors are open, without any that repeats."""
    remaining = list(rows)
    for conductor in sorted(each for each in opened if each < rows.shape[1]):
        using = [index for index, row in enumerate(remaining) if abs(row[conductor]) > _ROUNDING]
        if using:
            pivot = remaining.pop(max(using, key=lambda index: abs(remaining[index][conductor])))
            remaining = [row - pivot * (row[conductor] / pivot[conductor]) for row in remaining]
    kept: list[Reals] = []
    for row in remaining:
        if np.linalg.matrix_rank(np.array([*kept, row]), _ROUNDING) > len(kept):
            kept.append(row)
    return kept


def _add(total: Combination, terms: Combination, factor: float) -> None:
    for node, weight in terms.items():
        total[node] = total.get(node, 0.0) + factor * weight
        if abs(total[node]) < _ROUNDING:
            del total[node]
