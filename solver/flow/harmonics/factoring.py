"""Factor one Y after another, where only the values change."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.model.core.errors import SingularError
from dssflow.solver.ybus.factor import Factor, dead_nodes
from dssflow.solver.ybus.stamps import Assembly, Stamp
from dssflow.solver.ybus.ties import Ties


class Factoring:
    """Keeps what follows from the pattern alone: where the stamps go, and the islands."""

    def __init__(self, size: int) -> None:
        self._assembly = Assembly(size)
        self._pattern: object = None
        self._dead: Flags = np.zeros(size, bool)

    def factor(
        self, stamps: Iterable[Stamp], sources: Indices, injected: Phasors, ties: Ties | None
    ) -> Factor:
        """What was cut off since the load flow goes on injecting, and so keeps its island alive."""
        matrix = self._assembly.matrix(stamps)
        if matrix.indices is not self._pattern:
            self._pattern, self._dead = matrix.indices, dead_nodes(matrix, sources)
        if self._dead.any():
            with suppress(SingularError):
                fed = np.append(sources, np.flatnonzero(injected))
                return Factor(matrix, dead_nodes(matrix, fed), ties)
        return Factor(matrix, self._dead, ties)
