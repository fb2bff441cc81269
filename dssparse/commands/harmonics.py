"""What setting the mode does for harmonics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.solver.studies.harmonics import follow_harmonic_mode

from .options import on_option

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@on_option("mode")
def _keep_load_flow(interpreter: Interpreter) -> None:
    follow_harmonic_mode(interpreter.simulation)
