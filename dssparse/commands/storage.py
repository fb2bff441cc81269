"""The command that moves storage on by hand, for scripts that keep their own time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.elements.storage import Storage
from ...solver.injections.storage import StorageBank
from ...solver.solve import solving
from ..syntax import Item
from .registry import command

if TYPE_CHECKING:
    from ..interpreter import Interpreter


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
