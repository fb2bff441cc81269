"""Which buses each branch joins, as a sparse matrix of [branch, bus], and its Laplacian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from scipy.sparse import coo_array

from dssflow.model.core.element import Connected
from dssflow.model.core.model import Model
from dssflow.model.core.registry import element_class

from .roles import buses_of
from .topology import Branch, Tree

Entries = list[tuple[int, int, int]]  # row, column and value


class Incidence(NamedTuple):
    """A branch has 1 at its first bus and -1 at every other."""

    entries: Entries
    branches: list[str]
    buses: list[str]
    levels: list[int]  # of each bus, where the order is that of the tree

    def laplacian(self) -> Entries:
        """Its transpose times itself, row by row."""
        if not self.entries:
            return []
        rows, columns, values = zip(*self.entries, strict=True)
        matrix = coo_array((values, (rows, columns))).tocsr()
        product = (matrix.T @ matrix).tocsr().sorted_indices().tocoo()
        found = zip(product.row.tolist(), product.col.tolist(), product.data.tolist(), strict=True)
        return [entry for entry in found if entry[2]]


def by_class(model: Model, columns: Mapping[str, int]) -> Incidence:
    """Lines, transformers, series capacitors and series reactors, over the circuit's buses."""

    def enabled(kind: str) -> list[Any]:
        return model.enabled(element_class(kind))

    capacitors = [each for each in enabled("Capacitor") if not _is_on_ground(each)]
    rows = dict(enumerate([*enabled("Line"), *enabled("Transformer"), *capacitors]))
    reactors: Any = model.named(element_class("Reactor")).values()
    for row, reactor in enumerate(reactors, len(rows)):
        if reactor.enabled and not _is_on_ground(reactor):
            if row != len(rows):
                reactor.warn(
                    "as in OpenDSS, each shunt reactor before it takes a row of the incidence "
                    "matrix, and has no entry in the list of rows"
                )
            rows[row] = reactor
    names = [each.full_name for each in rows.values()]
    return Incidence(_entries(rows.items(), columns), names, list(columns), [])


def along_tree(model: Model) -> Incidence:
    """Branches and buses in the order in which the tree from the first source reaches them."""
    source, *branches = Tree(model.circuit_elements).branches
    reached = {buses_of(source.element)[0]: source}
    for branch in branches:
        for bus in buses_of(branch.element):
            reached.setdefault(bus, branch)
    columns = {bus: column for column, bus in enumerate(reached)}
    elements = [branch.element for branch in branches]
    names = [each.full_name for each in elements]
    return Incidence(_entries(enumerate(elements), columns), names, list(columns), _levels(reached))


def _is_on_ground(shunt: Connected) -> bool:
    return ".0" in (*shunt.bus_specs(), ".0")[1]


def _entries(rows: Iterable[tuple[int, Connected]], columns: Mapping[str, int]) -> Entries:
    cells = {
        (row, columns[bus]): -1 if terminal else 1
        for row, element in rows
        for terminal, bus in enumerate(buses_of(element))
    }
    return [(*place, value) for place, value in cells.items()]


def _levels(reached: dict[str, Branch]) -> list[int]:
    """OpenDSS's depth of each bus: 0 on the way to the deepest, and from 1 on each lateral."""
    buses, depths = list(reached), [branch.level for branch in reached.values()]
    deepest = max(range(len(depths)), key=lambda column: (depths[column], column))
    last_at_depth = {depth: column for column, depth in enumerate(depths[:deepest])}
    trunk = {column for depth, column in last_at_depth.items() if depth < depths[deepest]}
    levels: dict[str, int] = {}
    for is_trunk, group in groupby(range(len(buses)), trunk.__contains__):
        run = list(group)
        if is_trunk:
            levels |= {buses[column]: 0 for column in run}
        elif run[-1] + 1 < len(buses):
            top = min(depths[column] for column in run)
            levels |= {buses[column]: depths[column] - top + 1 for column in run}
        elif len(run) == 1:
            levels[buses[-1]] = depths[-1]
        else:
            # From the deepest bus on, a level follows the last one, or after a turn its parent's.
            for column in run:
                bus, before = buses[column], buses[column - 1]
                if depths[column] < depths[column - 1]:
                    first, second, *_ = buses_of(reached[bus].element)
                    before = second if first == bus else first
                levels[bus] = levels.get(before, 0) + 1
    return list(levels.values())
