"""Short-circuit currents at every bus."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dssflow.dssparse.reports.faults import FAULT_KINDS, fault_columns
from dssflow.model.core.errors import DSSError
from dssflow.session import Session
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.faults import fault_levels
from dssflow.solver.studies.harmonics import as_load_flow
from dssflow.table import Table


class FaultMethods(Session):
    def fault_study(self, ohms: float = 0.0) -> Table:
        """The currents of faults through `ohms` at each bus, and the sequence impedances there.

        It goes on from the last solution, and solves first if the circuit has been edited since.
        """
        if not (isinstance(ohms, int | float) and 0.0 <= ohms < math.inf):
            raise DSSError(f"ohms takes a resistance that is not negative, not {ohms!r}")
        with self._acting() as interpreter, as_load_flow(interpreter.simulation):
            self._solve_if_edited()
            levels = fault_levels(interpreter.simulation)
            return Table(fault_columns(levels, interpreter.model.kv_bases, ohms))


def fault_extremes(simulation: Simulation) -> dict[str, dict[str, Any]] | None:
    """The highest and the lowest current of a script's fault study, at the buses that are fed."""
    if simulation.fault_levels is None:
        return None
    columns = fault_columns(simulation.fault_levels, simulation.model.kv_bases)
    amps = np.array([columns[name] for name in FAULT_KINDS])
    amps[~(amps > 0.0)] = np.nan
    extremes = {}
    for end, pick in ("highest", np.nanargmax), ("lowest", np.nanargmin):
        if np.isfinite(amps).any():
            kind, bus = divmod(int(pick(amps)), amps.shape[1])
            extremes[end] = {
                "bus": columns["bus"][bus],
                "kind": list(FAULT_KINDS.values())[kind],
                "amps": float(amps[kind, bus]),
            }
    return extremes
