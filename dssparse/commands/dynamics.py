"""What setting the mode does to machines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.solver.studies.dynamics import follow_mode

from .options import on_option

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@on_option("mode")
def _change_models(interpreter: Interpreter) -> None:
    follow_mode(interpreter.simulation)
