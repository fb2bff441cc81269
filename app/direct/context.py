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
from dssflow.dssparse.syntax import parse_items
from dssflow.model.core.element import CircuitElement, Element
from dssflow.model.core.errors import DSSError
from dssflow.model.core.model import Model
from dssflow.session import Session
from dssflow.solver.flow.carrying import carried
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.solve import solving
from dssflow.solver.ybus.numbering import Numbering

from .wording import worded

T = TypeVar("T")


class Cursor:
    """A place in a list of objects that only grows. A new object becomes the present one."""

    def __init__(self, members: list[Any]) -> None:
        self.members = members
        self.places = {member: place for place, member in enumerate(members)}
        self.place = len(members) - 1

    @property
    def present(self) -> Any:
        return self.members[self.place] if 0 <= self.place < len(self.members) else None

    def seek(self, start: int, *, disabled: bool) -> Any:
        """Move to the first object from `start` on. Past the end, the last stays the present."""
        members, self.place = self.members, start
        while self.place < len(members):
            if disabled or getattr(members[self.place], "enabled", True):
                return members[self.place]
            self.place += 1
        self.place = len(members) - 1
        return None


class _Followed(Interpreter):
    """Notes what script commands make active."""

    def __init__(self) -> None:
        super().__init__()
        self.circuit_element: CircuitElement | None = None
        self.last_named: dict[type[Element], Element] = {}

    def activate(self, element: Element) -> None:
        super().activate(element)
        self.last_named[type(element)] = element
        if isinstance(element, CircuitElement):
            self.circuit_element = element

    def clear(self) -> None:
        super().clear()
        self.circuit_element, self.last_named = None, {}


class Context(Session):
    def __init__(self) -> None:
        self.interpreter = _Followed()
        super().__init__(self.interpreter)
        self.switches: dict[str, Any] = {}  # settings of the interface itself, by function name
        self.error_number, self.error_text = 0, ""  # kept while exceptions are turned off
        self.last_command = ""
        self._folder = self.interpreter.workspace.directory
        self._model = self.model
        self._kept: dict[Any, Any] = {}
        self._derived: dict[Any, Any] = {}
        self._revision = -1
        self._numbered: tuple[Model | None, int, Numbering | None] = None, -1, None

    @property
    def model(self) -> Model:
        return self.interpreter.model

    @property
    def simulation(self) -> Simulation:
        return self.interpreter.simulation

    @property
    def kept(self) -> dict[Any, Any]:
        """State that lasts until the circuit is cleared."""
        if self.interpreter.model is not self._model:
            self._begin_anew()
        return self._kept

    def _begin_anew(self) -> None:
        if self.interpreter.model is not self._model:
            self._model, self._kept, self._revision = self.interpreter.model, {}, -1

    def derived(self, compute: Callable[[Context], T], depends_on: object = None) -> T:
        """The result of `compute`, worked out again after an edit or a change of `depends_on`."""
        model = self.interpreter.model
        if model is not self._model or model.revision != self._revision:
            self._begin_anew()
            self._derived, self._revision = {}, model.revision
        known = self._derived.get(compute)
        if known is None or known[0] != depends_on:
            known = self._derived[compute] = depends_on, compute(self)
        return cast(T, known[1])

    def cursor(self, cls: type[Element], *, of_class: bool = False) -> Cursor:
        """OpenDSS has two places in most classes; scripts move only the one `of_class`."""
        kept, members = self.kept, self.interpreter.model.named(cls)
        cursor: Cursor | None = kept.get((cls, of_class))
        if cursor is None or len(cursor.members) != len(members):
            cursor = kept[cls, of_class] = Cursor(list(members.values()))
        if of_class and cls in self.interpreter.last_named:
            cursor.place = cursor.places.get(self.interpreter.last_named.pop(cls), cursor.place)
        return cursor

    def walk(self, belongs: Callable[[Any], bool]) -> Cursor:
        """A place among the circuit elements that pass a test."""
        elements = self.model.circuit_elements
        count, cursor = self.kept.get(belongs, (-1, None))
        if count != len(elements):
            cursor = Cursor(list(filter(belongs, elements)))
            self.kept[belongs] = len(elements), cursor
        return cast(Cursor, cursor)

    def step(self, cursor: Cursor, start: int) -> int:
        """Activate the first enabled object from `start` on, and return its number or 0."""
        found = cursor.seek(start, disabled=bool(self.switches.get("IterateDisabled")))
        if found is None:
            return 0
        self.choose(found)
        return cursor.place + 1

    def choose(self, element: Element) -> None:
        self.interpreter.active = element
        if isinstance(element, CircuitElement):
            self.interpreter.circuit_element = element

    @property
    def element(self) -> CircuitElement:
        self.interpreter.require_circuit()
        if self.interpreter.circuit_element is None:
            raise DSSError("no circuit element is active", hint="call Circuit.SetActiveElement")
        return self.interpreter.circuit_element

    @contextmanager
    def editing(self, element: Element, *, restamp: bool = True) -> Iterator[Interpreter]:
        with self._acting() as interpreter:
            interpreter.model.touch(element, restamp=restamp)
            yield interpreter

    def set_number(
        self, element: Element, put: Callable[[Any, float], None], number: float, *, restamp: bool
    ) -> None:
        """What `editing` does, at a third of the cost while there is nothing to report."""
        model = self.interpreter.model
        is_numbered = self._numbered[:2] == (model, model.revision)
        model.commit()
        model.touch(element, restamp=restamp)
        if is_numbered:
            # No number joins other nodes, so reading results between such edits compiles nothing.
            self._numbered = model, model.revision, self._numbered[2]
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
            if is_shared and os.getcwd() != str(self._folder):
                self._folder = workspace.directory = workspace.data_directory = Path.cwd()
        except OSError:
            pass  # the folder was deleted, and scripts stay where they were
        return bool(is_shared)

    def run(self, text: str) -> None:
        workspace, is_shared = self.interpreter.workspace, self.follow_process()
        self.last_command = text.rstrip().rpartition("\n")[2]
        before = workspace.directory
        try:
            with self._acting() as interpreter:
                interpreter.result = ""
                interpreter.run_text(text)
                if "?" in self.last_command:
                    self._reword_query()
        finally:
            if is_shared and workspace.directory is not before and workspace.directory != before:
                with suppress(OSError):
                    os.chdir(workspace.directory)
                    self._folder = Path.cwd()

    def _reword_query(self) -> None:
        line, interpreter = self.last_command.lstrip(), self.interpreter
        if line.startswith("?") and interpreter.active:
            with suppress(DSSError, IndexError):
                declared = interpreter.active.declaration(
                    parse_items(line)[1][2].rpartition(".")[2]
                )
                interpreter.result = worded(interpreter.active, declared)

    def command(self, name: str, *values: str, **named: str) -> None:
        """Run one command on values that need no quoting."""
        items = [("", "", value) for value in values]
        items += [(key, "=", value) for key, value in named.items()]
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
        model = self.interpreter.model
        if self._numbered[:2] != (model, model.revision):
            numbering = self.network.numbering
            self._numbered = model, model.revision, numbering
            self.kept.pop(Frame, None)
        return cast(Numbering, self._numbered[2])

    @property
    def frame(self) -> Frame:
        """The last solution. Nodes that were added since read zero."""
        frame, numbering = self.simulation.frame, self.numbering
        if frame is None:
            raise DSSError("the circuit has not been solved", hint="call Solution.Solve first")
        if frame.numbering is numbering:
            return frame
        source, present = self.kept.get(Frame, (None, None))
        if source is not frame:
            with self.solving() as simulation:
                present = carried(frame, simulation.network, simulation.demands())
            self.kept[Frame] = frame, present
        return cast(Frame, present)
