"""The derivative of the load flow's equations, as one real sparse factorisation."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.ybus.substitution import Sweeps, can_sweep

from .equations import Equations
from .parts import Matrix


class Jacobian:
    """At the solution, or with the banks' inputs moved. `added` is that of any other currents."""

    def __init__(
        self, equations: Equations, moves: Reals | None = None, added: Matrix = None
    ) -> None:
        self.slopes = equations.slopes(moves)
        matrix = equations.linear + equations.spreading @ self.slopes @ equations.sensing
        if added is not None:
            matrix = matrix + equations.rows @ added
        try:
            # Only ties and states have no diagonal to pivot on.
            self.lu = splu(
                csc_array(matrix),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-5,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise ConvergenceError(
                "the solution is not an isolated one, so its voltages have no derivative",
                hint="look for a neutral that only loads reach, or two generators holding one bus",
            ) from None

    @cached_property
    def _sweeps(self) -> Sweeps:
        return Sweeps(self.lu)

    def solve(self, terms: Reals) -> Reals:
        """The changes whose equations come to these terms: one column, or [row, scenario]."""
        if terms.ndim == 1 or not can_sweep():
            return np.asarray(self.lu.solve(terms), float)
        return self._sweeps.solve(terms)

    @cached_property
    def sign(self) -> int:
        """Of the determinant. It changes at the nose of the P-V curve."""
        lu, size = self.lu, self.lu.shape[0]
        swaps = csr_array((np.ones(size), (lu.perm_r, lu.perm_c)))
        cycles = connected_components(swaps, directed=False)[0]
        return -1 if (size - cycles + np.count_nonzero(lu.U.diagonal() < 0)) % 2 else 1
