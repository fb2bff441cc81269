"""Load a script, edit its circuit and solve it."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dssflow.batch import BatchMethods
from dssflow.checks import CheckMethods
from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.interpreter import Interpreter
from dssflow.faults import FaultMethods
from dssflow.harmonics import HarmonicMethods
from dssflow.hosting import HostingMethods
from dssflow.matrices import MatrixMethods
from dssflow.model.core.errors import DSSError, advise_going_on
from dssflow.model.core.registry import element_class
from dssflow.notebook import html_table
from dssflow.saving import SaveMethods
from dssflow.sensitivities import SensitivityMethods
from dssflow.series import SeriesMethods
from dssflow.solution import Solution
from dssflow.solver.studies.solve import solve_or_explain
from dssflow.views import Elements, ElementView


class _Members:
    """The attribute of a circuit that holds one class's elements."""

    def __init__(self, kind: str) -> None:
        self._kind = kind

    def __get__(self, circuit: Circuit, owner: type) -> Elements:
        return Elements(element_class(self._kind), circuit)


class Circuit(
    MatrixMethods,
    CheckMethods,
    SeriesMethods,
    BatchMethods,
    SaveMethods,
    FaultMethods,
    HarmonicMethods,
    SensitivityMethods,
    HostingMethods,
):
    """A circuit and its solver. Circuits share nothing, and can be copied and pickled."""

    vsources = _Members("Vsource")
    linecodes = _Members("LineCode")
    lines = _Members("Line")
    transformers = _Members("Transformer")
    regcontrols = _Members("RegControl")
    capacitors = _Members("Capacitor")
    capcontrols = _Members("CapControl")
    reactors = _Members("Reactor")
    loads = _Members("Load")
    loadshapes = _Members("LoadShape")
    generators = _Members("Generator")
    pvsystems = _Members("PVSystem")
    storages = _Members("Storage")

    def __init__(
        self,
        *,
        out: StrPath | None = None,
        confine: StrPath | None = None,
        keep_going: bool = False,
    ) -> None:
        """An empty circuit. Reports go to `out`; no file outside `confine` is read or written.

        With `keep_going`, a bad statement is warned of and listed in `errors`, and ends no script.
        """
        super().__init__(Interpreter(Workspace(out, confine)))
        self._interpreter.keeps_going = keep_going

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {kind}" for kind, count in self._census())
        return f"<Circuit {self.name}: {counts}>" if self.name else "<Circuit (empty)>"

    def _repr_html_(self) -> str:
        return html_table(f"Circuit {self.name or '(empty)'}", ("Class", "Count"), self._census())

    def _census(self) -> list[tuple[str, int]]:
        """It compiles nothing, so that a half-defined circuit can be looked at too."""
        return Counter(each.kind for each in self._interpreter.model.circuit_elements).most_common()

    @property
    def name(self) -> str:
        return self._interpreter.model.name

    @property
    def nodes(self) -> list[str]:
        """Names such as "bus.1", in the order that every array of voltages has."""
        with self._acting() as interpreter:
            return list(interpreter.simulation.network.numbering.names)

    @property
    def buses(self) -> list[str]:
        """Their names, in the order of OpenDSS's AllBusNames."""
        with self._acting() as interpreter:
            return list(interpreter.simulation.network.numbering.buses)

    @property
    def files_written(self) -> list[Path]:
        """The reports and plots that its scripts wrote."""
        return list(self._interpreter.workspace.written)

    @property
    def errors(self) -> tuple[DSSError, ...]:
        """Those that `keep_going` has let its scripts go on from."""
        return tuple(self._interpreter.passed_over)

    def elements(self, kind: str) -> Elements:
        """The objects of any class, such as "LineGeometry"."""
        return Elements(element_class(kind), self)

    def __getitem__(self, full_name: str) -> ElementView:
        """The object called "Class.name"."""
        kind, _, name = full_name.partition(".")
        return self.elements(kind)[name]

    def run(self, text: str) -> str:
        """Run script text, and return what its commands, such as `?` and `Get`, answered."""
        with self._acting() as interpreter:
            interpreter.run_text(text)
            return "\n".join(interpreter.output)

    def copy(self) -> Circuit:
        return copy.deepcopy(self)

    def solve(
        self,
        tolerance: float | None = None,
        *,
        max_iterations: int | None = None,
        controls: bool | None = None,
        algorithm: str | None = None,
    ) -> Solution:
        """Solve the circuit as it stands, at the present time, and leave the clock where it is.

        The arguments hold for this call only; by default the script's options apply.
        `controls=False` leaves taps and switches as they are. Raises ConvergenceError.
        """
        with self._acting() as interpreter:
            simulation, options = interpreter.simulation, interpreter.model.options
            if max_iterations is None:
                max_iterations = options.patient_iterations
            control_mode = None
            if controls is not None and controls == (options.controlmode == "off"):
                control_mode = "static" if controls else "off"
            with self._options(
                tolerance=tolerance,
                maxiterations=max_iterations,
                controlmode=control_mode,
                algorithm=algorithm,
            ):
                solve_or_explain(simulation)
            return Solution(simulation)


def load(
    path: StrPath,
    *,
    out: StrPath | None = None,
    confine: StrPath | None = None,
    keep_going: bool = False,
) -> Circuit:
    """Run a script file. Its reports go to `out`, or beside it."""
    circuit = Circuit(out=out, confine=confine, keep_going=keep_going)
    with circuit._acting() as interpreter, _naming_the_flag():
        interpreter.run_file(Path(path).absolute())
    return circuit


def loads(
    text: str,
    *,
    out: StrPath | None = None,
    confine: StrPath | None = None,
    keep_going: bool = False,
) -> Circuit:
    """Run script text. File names in it are relative to the current directory."""
    circuit = Circuit(out=out, confine=confine, keep_going=keep_going)
    with circuit._acting() as interpreter, _naming_the_flag():
        interpreter.run_text(text)
    return circuit


@contextmanager
def _naming_the_flag() -> Iterator[None]:
    try:
        yield
    except DSSError as error:
        advise_going_on(error, "keep_going=True")
        raise
