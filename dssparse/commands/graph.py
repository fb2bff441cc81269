"""Commands that work out the matrices of the circuit's graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.solver.analysis.incidence import along_tree, by_class

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("CalcIncMatrix")
def incidence_by_class(interpreter: Interpreter, items: list[Item]) -> None:
    """Work out the branch-to-bus incidence matrix, with the branches class by class."""
    buses = interpreter.simulation.network.numbering.bus_index
    interpreter.incidence = by_class(interpreter.model, buses)


@command("CalcIncMatrix_O")
def incidence_along_tree(interpreter: Interpreter, items: list[Item]) -> None:
    """Work out the incidence matrix and the buses' levels, in order from the source outward."""
    interpreter.incidence = along_tree(interpreter.model)


@command("CalcLaplacian")
def laplacian(interpreter: Interpreter, items: list[Item]) -> None:
    """Work out the Laplacian of the last incidence matrix."""
    if interpreter.incidence is None:
        raise ScriptError(
            "there is no incidence matrix yet", hint="put CalcIncMatrix or CalcIncMatrix_O first"
        )
    interpreter.laplacian = interpreter.incidence.laplacian()
