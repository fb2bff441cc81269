"""One circuit as the OpenDSSDirect-style calls see it: with an active element, class and bus."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from dssflow.dssparse.command_table import handlers
from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import CircuitElement, Connected, Element
from dssflow.model.core.errors import DSSError
from dssflow.model.core.model import Model
from dssflow.session import Session
from dssflow.solver.flow.carrying import carried
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.faults import TEST_VOLTAGES, holds_test_voltages
from dssflow.solver.studies.solve import solving
from dssflow.solver.ybus.numbering import Numbering

from .cursors import Cursor, Followed
from .quantities import Quantity
from .readings import Readings
from .survey import Survey

T = TypeVar("T")


class NothingActiveError(DSSError):
    """There is nothing to read. OpenDSS reports that only under `Error.ExtendedErrors`."""


class Context(Session):
    _STACK_LEVEL = 5

    def __init__(self) -> None:
        self.interpreter = Followed()
        super().__init__(self.interpreter)
        self.switches: dict[str, Any] = {}  # settings of the interface itself, by function name
        self.error_number, self.error_text = 0, ""  # kept while exceptions are turned off
        self.last_command = ""
        self.has_advanced_types = False
        self.is_later = False  # whether the program expects EPRI's engine 10
        self._folder = str(self.interpreter.workspace.directory)
        # Known to be current. Only a call that is `_acting` can rewire or solve, and ends that.
        self._survey: Survey | None = None
        self._readings: Readings | None = None
        self.listed: dict[Quantity, tuple[list[float], dict[Any, slice]]] = {}  # of `_readings`
        self._lasting: dict[Any, Any] = {}

    def _end_call(self) -> None:
        self._survey = self._readings = None
        self.listed, self._lasting = {}, {}
        if follower := self.interpreter.kept.get("follower"):
            follower.follow(self.interpreter.simulation.frame)
        Session._end_call(self)

    @property
    def model(self) -> Model:
        return self.interpreter.model

    @property
    def simulation(self) -> Simulation:
        return self.interpreter.simulation

    @property
    def kept(self) -> dict[Any, Any]:
        """State that lasts until the circuit is cleared."""
        return self.interpreter.kept

    def derived(self, compute: Callable[[Context], T], depends_on: object = None) -> T:
        """The result of `compute`, worked out again after an edit or a change of `depends_on`."""
        return self.remembered(compute, (self.interpreter.model.revision, depends_on))

    def remembered(self, compute: Callable[[Context], T], depends_on: object) -> T:
        """The result of `compute`, worked out again only after a change of `depends_on`."""
        known: tuple[object, T] | None = self.interpreter.kept.get(compute)
        if known is None or known[0] != depends_on:
            known = self.interpreter.kept[compute] = depends_on, compute(self)
        return known[1]

    def lasting(self, compute: Callable[..., T], *arguments: Any) -> T:
        """The result of `compute`, kept while no call does more than set a device's number."""
        key = compute, *arguments
        if key not in self._lasting:
            found = compute(*arguments)
            self._lasting[key] = found
        return cast(T, self._lasting[key])

    def cursor(self, cls: type[Element], *, of_class: bool = False) -> Cursor:
        """OpenDSS has two places in most classes; scripts move only the one `of_class`."""
        interpreter = self.interpreter
        cursor: Cursor | None = interpreter.kept.get((cls, of_class))
        if cursor is None:
            cursor = Cursor(interpreter, self.switches, interpreter.model.named(cls))
            interpreter.kept[cls, of_class] = cursor
        if cursor.seen != len(cursor.source):
            cursor.catch_up()
        if of_class and (named := interpreter.last_named.pop(cls, None)) in cursor.places:
            cursor.move_to(cast(Element, named))
        return cursor

    def walk(self, belongs: Callable[[Any], bool]) -> Cursor:
        """A place among the circuit elements that pass a test."""
        interpreter = self.interpreter
        cursor: Cursor | None = interpreter.kept.get(belongs)
        if cursor is None:
            cursor = Cursor(interpreter, self.switches, interpreter.model.circuit_elements, belongs)
            interpreter.kept[belongs] = cursor
        if cursor.seen != len(cursor.source):
            cursor.catch_up()
        return cursor

    def choose(self, element: Element) -> None:
        self.interpreter.active = element
        if isinstance(element, CircuitElement):
            self.interpreter.circuit_element = element

    @property
    def element(self) -> CircuitElement:
        element = self.interpreter.circuit_element
        if element is None:
            self.interpreter.require_circuit()
            raise NothingActiveError(
                "no circuit element is active", hint="call Circuit.SetActiveElement"
            )
        return element

    @contextmanager
    def editing(self, element: Element, *, restamp: bool = True) -> Iterator[Interpreter]:
        with self._acting() as interpreter:
            interpreter.model.touch(element, restamp=restamp)
            yield interpreter

    def set_number(
        self, element: Element, put: Callable[[Any, float], None], number: float, *, restamp: bool
    ) -> None:
        """What `editing` does, at a third of the cost while there is nothing to report.

        No number joins other nodes, so reading results between such edits compiles nothing.
        """
        model = self.interpreter.model
        model.commit()
        model.touch(element, restamp=restamp)
        if not isinstance(element, Connected):
            self._lasting = {}
        try:
            put(element, number)
            element.finish()
        except (DSSError, ArithmeticError):
            model.undo()
            with self._acting():
                raise
        if len(model.warnings) != self._announced:
            with self._acting():
                pass

    @contextmanager
    def solving(self) -> Iterator[Simulation]:
        with self._acting() as interpreter, solving(interpreter.simulation):
            interpreter.require_circuit()
            yield interpreter.simulation

    def follow_process(self) -> bool:
        """Unless AllowChangeDir is off, scripts and the process share one current folder."""
        workspace, is_shared = self.interpreter.workspace, self.switches.get("AllowChangeDir", True)
        try:
            if is_shared and (folder := os.getcwd()) != self._folder:
                self._folder = folder
                workspace.directory = workspace.data_directory = Path(folder)
        except OSError:
            pass  # the folder was deleted, and scripts stay where they were
        return bool(is_shared)

    def run(self, text: str) -> None:
        workspace, is_shared = self.interpreter.workspace, self.follow_process()
        self.last_command = text.rstrip().rpartition("\n")[2]
        before, known = workspace.directory, len(self.interpreter.passed_over)
        try:
            with self._acting() as interpreter:
                interpreter.result = ""
                interpreter.run_text(text)
        finally:
            if is_shared and workspace.directory is not before and workspace.directory != before:
                with suppress(OSError):
                    os.chdir(workspace.directory)
                    self._folder = os.getcwd()
        # As in OpenDSS, a call that has gone past bad lines of a file has not failed itself.
        for error in interpreter.passed_over[known:]:
            if not (error.location and error.location.chain):
                raise error

    def command(self, name: str, *values: str, **named: str) -> None:
        """Run one command on values that need no quoting."""
        items = [("", "", value) for value in values] if values else []
        for key, value in named.items():
            items.append((key, "=", value))
        with self._acting() as interpreter, np.errstate(all="ignore"):
            interpreter.require_circuit()
            handlers()[name].run(interpreter, items)

    @property
    def network(self) -> Network:
        """The network with every edit taken in."""
        with self.solving() as simulation:
            return simulation.network

    @property
    def numbering(self) -> Numbering:
        return (self._survey or self.survey).numbering

    @property
    def survey(self) -> Survey:
        if self._survey is None:
            model, kept = self.interpreter.model, self.interpreter.kept
            network = self.network if model.rewired or model.edited else self._unedited_network()
            survey = kept.get(Survey)
            if survey is None or survey.numbering is not network.numbering:
                survey = kept[Survey] = Survey(network.numbering)
            if kept.get("base volts") is not (bases := network.base_volts):
                kept["base volts"], kept["bases"] = bases, np.where(bases > 0, bases, 1.0)
            self._survey = survey
        return self._survey

    def _unedited_network(self) -> Network:
        simulation = self.interpreter.simulation
        if simulation.solved_revision == simulation.model.revision:
            return simulation.network
        with self._acting():
            return simulation.network

    @property
    def readings(self) -> Readings:
        return self._readings or self._renewed_readings()

    @property
    def frame(self) -> Frame:
        """The last solution. Nodes that were added since read zero."""
        return self.readings.frame

    def _renewed_readings(self) -> Readings:
        if holds_test_voltages(self.simulation):
            with self._acting():
                self.model.warn(TEST_VOLTAGES)
        survey, kept, solved = self.survey, self.interpreter.kept, self.interpreter.simulation.frame
        if solved is None:
            raise NothingActiveError(
                "the circuit has not been solved", hint="call Solution.Solve first"
            )
        bases: Reals = kept["bases"]
        source, found = kept.get(Readings, (None, None))
        if source is not solved or found.survey is not survey or found.bases is not bases:
            frame = solved
            if solved.numbering is not survey.numbering:
                with self.solving() as simulation:
                    frame = carried(solved, simulation.network, simulation.demands())
            found = Readings(frame, survey, bases, found)
            kept[Readings] = solved, found
        self._readings = readings = cast(Readings, found)
        self.listed = {} if self.has_advanced_types else readings.listed
        return readings
