"""Write a circuit as it stands as one plain OpenDSS script, and check that it reads back."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from copy import copy

import numpy as np

from dssflow.dssparse.formatting import format_number
from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import CircuitElement, Connected, Element
from dssflow.model.core.errors import DSSError, first_few
from dssflow.model.core.properties import Kind
from dssflow.model.core.registry import LATER_CLASSES, element_classes
from dssflow.model.lines.line import Line
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.harmonics import as_load_flow
from dssflow.solver.studies.solve import solving

from .class_rules import CLASS_RULES, line_by_matrices
from .statement import Statement, is_same, quoted

MASTER_FILE = "Master.dss"
# These decide what a new element is, so they come before the elements.
_EARLY_OPTIONS = "cktmodel allowduplicates longlinecorrection eventlogdefault"
# These act once, stand for another option, or describe a session and not its circuit.
_UNSAVED_OPTIONS = """type element class_ object circuit bus terminal time h datapath editor
    allocationfactors cfactors pct_normal defaultbasefrequency processtime totaltime steptime"""
_MOST_NAMED = 5


def circuit_script(interpreter: Interpreter) -> str:
    """Warns of any element that draws another current once the script is read back."""
    model = interpreter.model
    with as_load_flow(interpreter.simulation), solving(interpreter.simulation):
        saved = _Script(interpreter)
        changed = saved.changed()
        if lines := {element for element in changed if isinstance(element, Line)}:
            saved = _Script(interpreter, by_matrices=lines)
            changed = saved.changed()
    if changed:
        names = first_few([element.full_name for element in changed], _MOST_NAMED)
        model.warn(f"no script can hold the present state of {names}; it is saved without it")
    for kind in {each.kind for each in model.circuit_elements}.difference(LATER_CLASSES):
        model.warn(f"OpenDSS has no class {kind}, so only dssflow can read the saved circuit")
    return "\n".join(saved.lines) + "\n"


def class_script(interpreter: Interpreter, cls: type[Element]) -> str:
    """The statements of one class's objects."""
    with as_load_flow(interpreter.simulation), solving(interpreter.simulation):
        statements = _Script(interpreter).statements
    return "".join(f"{text}\n" for each, text in statements.items() if isinstance(each, cls))


class _Script:
    """The text, and a scratch circuit that has run it."""

    def __init__(self, interpreter: Interpreter, by_matrices: Collection[Line] = ()) -> None:
        self._simulation, self._model = interpreter.simulation, interpreter.model
        self._numbering = self._simulation.network.numbering
        self._scratch = Interpreter(interpreter.workspace)
        self._by_matrices = by_matrices
        self._twins: dict[Element, Element] = {}
        self._last_kind = ""
        self.statements: dict[Element, str] = {}
        self.lines = [f"! Circuit {self._model.name}, saved by dssflow"]

        options = self._model.options
        self._run("Clear", f"Set DefaultBaseFrequency={format_number(options.basefrequency)}")
        # The source is edited later, once the shapes that it may name exist.
        self._run(f"New {quoted(f'Circuit.{self._model.name}')}")
        self._run(f"Set EarthModel={options.earthmodel}")
        self._options(_EARLY_OPTIONS)
        # Before the controls, which a change of mode would reset.
        self._options("year hour sec" if options.is_dynamic else "mode year hour sec")
        for cls in element_classes().values():
            if not issubclass(cls, CircuitElement):
                for element in self._model.named(cls).values():
                    self._define(element)
        for element in self._model.circuit_elements:
            self._define(element)
        self.lines.append("")
        self._bases()
        self._coordinates()
        self._options()
        self._run(*self._switching())

    def _run(self, *lines: str) -> None:
        self.lines += lines
        self._scratch.run_text("\n".join(lines))

    def _options(self, attributes: str = "") -> None:
        """Some options, or all that still differ."""
        statement = Statement(self._model.options, copy(self._scratch.model.options), self._scratch)
        statement.leave_out(_UNSAVED_OPTIONS)
        if self._model.options.is_dynamic:  # which a script can only enter after a Solve
            statement.leave_out("mode frequency loadmodel controlmode")
        if attributes:
            statement.match(attributes)
        else:
            statement.match_rest()
        self._run(*(f"Set {assignment}" for assignment in statement.assignments))

    def _define(self, element: Element) -> None:
        """Write an object, after any that it names."""
        if element in self._twins:
            return
        model, cls = self._scratch.model, type(element)
        is_first_of_name = self._model.named(cls).get(element.name) is element
        existing = model.named(cls).get(element.name) if is_first_of_name else None
        twin = self._twins[element] = existing or cls(element.name, model)
        for named in _named_by(element):
            self._define(named)
        if existing:
            model.touch(twin)
        statement = Statement(element, twin, self._scratch)
        rule = line_by_matrices if element in self._by_matrices else CLASS_RULES.get(element.kind)
        try:
            if rule:
                rule(statement)
            for _ in range(2):
                statement.match_rest()
                statement.end_statement()
        except DSSError as error:
            raise element.invalid(f"it cannot be saved: {error.message}") from None
        if not existing:
            model.add(twin)
        if statement.assignments or not existing:
            text = statement.text(f"{'Edit' if existing else 'New'} {quoted(element.full_name)}")
            self.lines += [text] if element.kind == self._last_kind else ["", text]
            self.statements[element], self._last_kind = text, element.kind

    def _bases(self) -> None:
        wanted, found = self._model.kv_bases, self._scratch.model.kv_bases
        self._options("voltagebases")
        try:
            has_all = all(bus in wanted for bus in self._numbering.buses)
            self._run("CalcVoltageBases" if has_all else "MakeBusList")
        except DSSError:
            self.lines[-1] = "MakeBusList"
        self._run(
            *(
                f"SetkVBase Bus={quoted(bus)} kVLN={format_number(wanted[bus])}"
                for bus in self._numbering.buses
                if bus in wanted and not is_same(wanted[bus], found.get(bus))
            )
        )

    def _coordinates(self) -> None:
        self.lines += [
            f"SetBusXY Bus={quoted(bus)} X={format_number(x)} Y={format_number(y)}"
            for bus, (x, y) in self._model.coordinates.items()
            if bus in self._numbering.bus_index
        ]

    def _switching(self) -> Iterator[str]:
        """Last of all, so that open switches leave the voltage bases and zones as they were."""
        for element, twin in self._twins.items():
            if isinstance(element, Connected) and isinstance(twin, Connected):
                name, width = quoted(element.full_name), element.conductors()
                for verb, places in (
                    ("Open", element.opened - twin.opened),
                    ("Close", twin.opened - element.opened),
                ):
                    for terminal in sorted({place // width for place in places}):
                        own = sorted(
                            place % width for place in places if place // width == terminal
                        )
                        start = f"{verb} {name} Term={terminal + 1}"
                        if own == list(range(element.phases)):
                            yield start
                        else:
                            yield from (f"{start} Cond={conductor + 1}" for conductor in own)

    def changed(self) -> list[Element]:
        """The elements whose twins draw other currents from the same, unbalanced, voltages."""
        spans, numbering = self._numbering.spans, self._scratch.simulation.network.numbering
        if sorted(numbering.names) != sorted(self._numbering.names):
            raise DSSError("the circuit cannot be saved: its nodes do not read back")
        rng, frame = np.random.default_rng(0), self._simulation.frame
        size = self._numbering.size
        volts = np.append(1000.0 * np.exp(2j * np.pi * rng.random(size)), 0.0)
        if frame and frame.can_start(self._numbering):
            volts = frame.voltages[-1] * (1.0 + 1e-5 * volts) + 1e-6 * volts
        theirs = _currents(self._simulation, volts)
        order = [*map(self._numbering.node, numbering.names), -1]
        ours = _currents(self._scratch.simulation, volts[order])
        changed: list[Element] = []
        for element, span in spans.items():
            twin = self._twins[element]
            assert isinstance(twin, Connected)
            if twin.conductors() != element.conductors():
                changed.append(element)
                continue
            error = np.abs(theirs[span] - ours[numbering.spans[twin]]).max()
            if error > 1e-9 * np.abs(theirs[span]).max() + 1e-9:
                changed.append(element)
        return changed


def _currents(simulation: Simulation, volts: Phasors) -> Phasors:
    hours, network = np.array([simulation.model.options.hours]), simulation.network
    frame = Frame(network, volts[None], hours, network.demands(hours), np.ones(1, bool))
    return np.asarray(frame.currents[0])


def _named_by(element: Element) -> Iterator[Element]:
    for declared in element.properties:
        if declared.kind in (Kind.REFERENCE, Kind.REFERENCES) and declared.attribute != "like":
            value = declared.get(element)
            yield from filter(None, value if isinstance(value, tuple) else [value])
