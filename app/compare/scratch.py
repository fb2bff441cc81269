"""Run a script to compare it, without disturbing the files that OpenDSS wrote beside it."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from dssflow.circuit import Circuit
from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.inputs.voltage_file import read_voltages
from dssflow.model.core.errors import ScriptError
from dssflow.script_end import final_solution
from dssflow.solution import Solution

from .comparison import Comparison, check_tolerance, compare

# OpenDSS stops at a change of 1e-4 pu, which can leave it twice that far from the exact answer.
FILE_TOLERANCE = 3e-4


class _Scratch(Workspace):
    """Every output goes into one folder, whatever its path, and is found there when read back."""

    on_output: Callable[[Path], None] | None = None

    def target(self, name: StrPath) -> Path:
        path = super().target(PureWindowsPath(name).name)
        if self.on_output:
            self.on_output(path)
        return path

    def find(self, name: StrPath, suffix: str = "") -> Path:
        wanted = PureWindowsPath(name).name.casefold()
        written = (path for path in self.written if path.name.casefold() == wanted)
        return next(written, None) or super().find(name, suffix)


@contextmanager
def scratch_circuit(confine: StrPath | None = None) -> Iterator[Circuit]:
    """An empty circuit whose reports are thrown away at the end of the block."""
    circuit = Circuit(confine=confine)
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".dssflow", dir=confine)
    except OSError as error:
        raise ScriptError(f"cannot make a folder for the reports: {error.strerror}") from None
    with scratch as folder:
        circuit._interpreter.workspace = _Scratch(folder, confine)
        yield circuit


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
