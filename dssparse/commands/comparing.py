"""Vdiff."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.reports.exports.rows import lines
from dssflow.dssparse.reports.layout import csv_cell
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.solver.studies.metering import present_frame

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Vdiff")
def voltage_differences(interpreter: Interpreter, items: list[Item]) -> None:
    """Write by how many percent each node's voltage has moved since Save Voltages."""
    request, frame = Request(interpreter, "Show", []), present_frame(interpreter.simulation)
    name = request.file_name("SavedVoltages.txt")
    saved = interpreter.workspace.read_earlier_output(name)
    if not saved:
        raise ScriptError(f"there are no voltages in '{name}'", hint="Save Voltages first")
    volts = dict(zip(frame.numbering.names, abs(frame.voltages[-1]).tolist(), strict=False))
    rows = []
    for number, line in enumerate(saved.splitlines(), 1):
        try:
            bus, node, magnitude, _ = map(str.strip, (line or ",0,0,").rsplit(",", 3))
            before, node = float(magnitude), f"{bus.lower()}.{int(node)}"
        except ValueError:
            raise ScriptError(f"line {number} of '{name}' is no bus, node, volts, angle") from None
        if node in volts and before:
            rows.append(f"{csv_cell(node)}, {100.0 * (volts[node] / before - 1.0):z7.2f}, %")
        elif node in volts:
            rows.append(f"{csv_cell(node)}, {volts[node]:.5g}, Volts")
    request.write("VDIFF.txt", lines(rows))
