"""The command that moves storage on by hand, for scripts that keep their own time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.inverters.storage import Storage
from dssflow.solver.injections.inverters.storage import StorageBank
from dssflow.solver.studies.solve import solving

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("UpdateStorage")
def update_storage(interpreter: Interpreter, items: list[Item]) -> None:
    """Charge and discharge every storage unit for one interval, at its last solved power."""
    model, simulation = interpreter.model, interpreter.simulation
    if items:
        model.warn(
            "as in OpenDSS, Update is short for UpdateStorage, which takes no arguments and edits "
            "nothing; write Edit"
        )
    if simulation.frame and model.enabled(Storage):
        with solving(simulation):
            bank = simulation.network.banks[Storage]
            assert isinstance(bank, StorageBank)
            bank.update(simulation.frame)
