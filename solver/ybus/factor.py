"""Z, the inverse of the Y-Bus, held as a sparse LU factorisation."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dssflow.model.core.arrays import Flags, Indices, Phasors
from dssflow.model.core.errors import SingularError

from .substitution import Sweeps, can_sweep
from .ties import Ties

# For fewer nodes times scenarios, a call to SuperLU is as quick.
_FEWEST_SWEPT = 1000
_PHASES = np.exp(1j * np.arange(1009) ** 2.0)


def scattered_currents(size: int) -> Phasors:
    """Unit phasors that no pattern of voltages in a network is square to."""
    return np.resize(_PHASES, size)


def dead_nodes(matrix: csc_array[np.complex128], source_nodes: Indices) -> Flags:
    """The nodes that no admittance joins to a source."""
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
    count, island = connected_components(pattern, directed=False)
    is_dead = np.ones(count, bool)
    is_dead[island[source_nodes]] = False
    return np.asarray(is_dead[island])


class Factor:
    """Dead nodes are tied to ground, so an island reads zero instead of making Y singular."""

    def __init__(
        self, matrix: csc_array[np.complex128], dead: Flags, ties: Ties | None = None
    ) -> None:
        self.ties = ties
        if ties:
            matrix = ties.reduce(matrix)
        if dead.any():
            matrix = (
                matrix + diags_array(np.where(dead, 1.0 + abs(matrix.diagonal()), 0.0))
            ).tocsc()
        self.matrix = matrix
        self.dead = dead
        self._sweeps: Sweeps | None = None
        self._solves = 0
        try:
            # Y is structurally symmetric and its diagonal dominates, so keep to diagonal pivots.
            self.lu = splu(
                matrix,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-6,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise SingularError("the Y-Bus is singular") from None

    def solve(self, currents: Phasors) -> Phasors:
        """Voltages [scenario, node] for currents [scenario, node]."""
        if self.ties:
            return self.ties.recover(self._solve(self.ties.gather(currents)))
        return self._solve(currents)

    def _solve(self, currents: Phasors) -> Phasors:
        self._solves += len(currents)
        if currents.size < _FEWEST_SWEPT or self._solves < 3 or not can_sweep():
            return np.asarray(self.lu.solve(currents.T).T, complex)
        self._sweeps = self._sweeps or Sweeps(self.lu)
        return self._sweeps.solve(currents.T).T

    def response(self) -> float:
        """About the norm of Z, once Y is scaled to a unit diagonal. Large when nearly singular."""
        scale = np.sqrt(np.abs(self.matrix.diagonal()))
        currents = scattered_currents(len(scale)) * scale
        return float((np.abs(self._solve(currents[None])[0]) * scale).max(initial=0.0))
