"""The circuit's matrices, with named nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from dssflow.session import Session


@dataclass(frozen=True, eq=False)
class YBus:
    """An admittance matrix, and the node of each row and column."""

    matrix: csc_array[np.complex128]
    nodes: list[str]


class MatrixMethods(Session):
    def ybus(self, *, loads: bool = True) -> YBus:
        """The bus admittance matrix in siemens, at the present taps and switch positions."""
        with self._acting() as interpreter:
            network = interpreter.simulation.network
            stamps = network.branch_stamps() + (network.leg_stamps() if loads else [])
            return YBus(network.matrix(stamps), list(network.numbering.names))
