"""Ask a circuit what is wrong with it."""

from __future__ import annotations

from dssflow.session import Session
from dssflow.solver.diagnosis.check import check
from dssflow.solver.diagnosis.findings import Finding
from dssflow.solver.studies.harmonics import as_load_flow

__all__ = ["CheckMethods", "Finding"]


class CheckMethods(Session):
    def check(self) -> list[Finding]:
        """Why the circuit would not solve, and what looks wrong; empty when all is well."""
        with self._acting() as interpreter, as_load_flow(interpreter.simulation):
            return check(interpreter.simulation)
