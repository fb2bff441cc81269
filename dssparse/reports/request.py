"""One Show, Export or Plot statement: its arguments, and where its file goes."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.state import ScriptState
from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import DSSError
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.studies.faults import TEST_VOLTAGES, holds_test_voltages


class NothingToReportError(DSSError):
    """A report that cannot be made. A script warns, and goes on."""


class Request:
    def __init__(self, state: ScriptState, verb: str, items: list[Item]) -> None:
        self.state = state
        self.model = state.model
        self.simulation = state.simulation
        self.verb = verb
        self.items = items  # those after the name of the report

    def word(self, position: int) -> str:
        """An argument by its place, whatever name it was given; empty if it is not there."""
        return self.items[position][2] if position < len(self.items) else ""

    def letter(self, position: int) -> str:
        """Most arguments of reports are told apart by their first letter."""
        return self.word(position)[:1].lower()

    def operating_point(self) -> OperatingPoint:
        """The last solution. As in OpenDSS nothing is solved here, so a stale one is warned of."""
        model, simulation = self.model, self.simulation
        frame = simulation.frame
        if frame is None:
            raise NothingToReportError("the circuit has not been solved")
        is_edited = (
            model.rewired
            or bool(model.resized)
            or any(isinstance(element, Connected) for element in model.edited)
            or simulation.network.groups is not frame.groups
        ) and simulation.solved_revision != model.revision
        if holds_test_voltages(simulation):
            model.warn(TEST_VOLTAGES)
        elif not simulation.converged and not simulation.iterations:
            self.warn("reports the no-load voltages of CalcVoltageBases; put Solve before it")
        elif not simulation.converged:
            self.warn("reports a solution that did not converge")
        elif is_edited:
            self.warn("reports the solution from before the last edits; put Solve before it")
        return OperatingPoint(frame, model, frame.numbering.base_volts(model.kv_bases))

    def warn(self, message: str) -> None:
        self.model.warn(f"{self.verb} {message}")

    def file_name(self, ending: str, argument: int | None = None) -> str:
        """The name given as that argument, or else the case's name and this ending."""
        given = self.word(argument) if argument is not None else ""
        return given or safe_name(f"{self.model.options.casename or self.model.name}_{ending}")

    def write(self, ending: str, text: str, argument: int | None = None) -> Path:
        """Write the report under `file_name`."""
        return self.announce(
            self.state.workspace.write_text(self.file_name(ending, argument), text)
        )

    def append(self, ending: str, header: str, text: str, argument: int | None = None) -> Path:
        """Add rows to the report, or begin it with its header."""
        workspace, name = self.state.workspace, self.file_name(ending, argument)
        path = workspace.target(name)
        with workspace.writing(name) as file:
            try:
                with workspace.reading(path) as earlier:
                    shutil.copyfileobj(earlier, file)
            except FileNotFoundError:
                text = f"{header}\n{text}"
            file.write(text.encode("utf-8", "replace"))
        return self.announce(path)

    def announce(self, path: Path) -> Path:
        """Make a file the statement's result, and the value of @lastfile."""
        state = self.state
        # OpenDSS answers with the name as it was given; so do we, where that leads to the file.
        given = (word for _, _, word in self.items if word.endswith(Path(path).name))
        state.result = next((word for word in given if _leads_to(word, path)), str(path))
        for name in ("@lastfile", f"@last{self.verb.lower()}file"):
            state.variables.values[name] = str(path)
        return path


def _leads_to(name: str, path: Path) -> bool:
    return os.path.exists(name) and os.path.exists(path) and os.path.samefile(name, path)
