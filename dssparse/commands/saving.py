"""Save."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.registry import element_class
from dssflow.model.meters.energymeter import EnergyMeter

from .arguments import by_keyword

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Save")
def save(interpreter: Interpreter, items: list[Item]) -> None:
    """Write the Circuit as a script, as in Save Circuit dir=new; or Meters, Voltages or a class."""
    # Here, so that the many runs that save nothing do not pay for loading it.
    from dssflow.dssparse.saving.script import MASTER_FILE, circuit_script, class_script

    given = by_keyword(interpreter, items, "class file dir keepdisabled")
    what, file, folder = (given.get(key, ("", "", ""))[2] for key in ("class", "file", "dir"))
    workspace, model, word = interpreter.workspace, interpreter.model, what.lower()
    if "meters".startswith(word):
        for meter in model.enabled(EnergyMeter):
            edit(meter, [("action", "=", "save")], interpreter)
        return
    if "circuit".startswith(word):
        name = Path(folder, MASTER_FILE) if folder else _free_place(interpreter, MASTER_FILE)
        text = circuit_script(interpreter)
    elif "voltages".startswith(word):
        name = Path(safe_name(f"{model.options.casename}_SavedVoltages.txt"))
        text = _voltages(interpreter)
    else:
        with interpreter.reading(given["class"]):
            cls = element_class(what)
        name, text = Path(folder, file or what), class_script(interpreter, cls)
    path = str(workspace.write_text(name, text))
    interpreter.result = interpreter.variables.values["@lastfile"] = path


def _free_place(interpreter: Interpreter, name: str) -> Path:
    """Beside the reports, unless that would replace a script that was run."""
    try:
        return interpreter.workspace.target(name)
    except ScriptError:
        place = Path(safe_name(interpreter.model.name), name)
        interpreter.model.warn(f"{name} is not overwritten; the circuit is saved as {place}")
        return place


def _voltages(interpreter: Interpreter) -> str:
    frame = interpreter.simulation.frame
    if frame is None:
        raise ModelError("there are no voltages to save", hint="Solve first")
    return "".join(
        f"{', '.join(node.rsplit('.', 1))}, {abs(volts):.7g}, {np.angle(volts, deg=True):.7g}\n"
        for node, volts in zip(frame.numbering.names, frame.voltages[-1], strict=False)
    )
