"""Run a script to compare it, without disturbing the files that OpenDSS wrote beside it."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from dssflow.circuit import Circuit
from dssflow.dssparse.inputs.dry_run import DryWorkspace
from dssflow.dssparse.inputs.files import StrPath
from dssflow.dssparse.inputs.voltage_file import read_voltages
from dssflow.model.core.errors import ScriptError
from dssflow.script_end import final_solution
from dssflow.solution import Solution

from .comparison import Comparison, check_tolerance, compare

# OpenDSS stops at a change of 1e-4 pu, which can leave it twice that far from the exact answer.
FILE_TOLERANCE = 3e-4


class _Scratch(DryWorkspace):
    """It refuses no output: as in OpenDSS, one may replace an input, such as the reference."""

    on_output: Callable[[Path], None] | None = None

    def target(self, name: StrPath) -> Path:
        try:
            path = super().target(name)
        except ScriptError:
            if not self.is_dry:
                raise
            path = self.report_directory / PureWindowsPath(name).as_posix()
            if not (os.path.isfile(path) and self._is_allowed(path)):
                path = super().target(self.directory / ".dssflow" / path.name)
        if self.on_output:
            self.on_output(path)
        return path


def scratch_circuit(confine: StrPath | None = None) -> Circuit:
    """An empty circuit whose reports are thrown away."""
    circuit = Circuit()
    circuit._interpreter.workspace = _Scratch(confine=confine)
    return circuit


def compare_with_file(
    circuit: Circuit, script: StrPath, reference: StrPath, tolerance: float
) -> Comparison:
    """If the script itself exports a file of that name, its solution at that point is compared."""
    check_tolerance(tolerance)
    exported: list[Solution] = []
    with circuit._acting() as interpreter:
        source = interpreter.open(Path(reference).absolute())
        readings = read_voltages(source)

        def keep_solution(path: Path) -> None:
            is_reference = path.name.casefold() == Path(source.name).name.casefold()
            if is_reference and interpreter.simulation.frame:
                exported[:] = [Solution(interpreter.simulation)]

        assert isinstance(interpreter.workspace, _Scratch)
        interpreter.workspace.on_output = keep_solution
        interpreter.run_file(Path(script).absolute())
    solution = exported[0] if exported else final_solution(circuit)
    return compare(solution, readings, tolerance, is_rounded=True)
