"""Set and Get."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import assign, edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.formatting import format_value
from dssflow.dssparse.readers import refuse
from dssflow.dssparse.syntax import Item
from dssflow.model.core.options import Options
from dssflow.model.core.passive_options import PassiveOptions
from dssflow.model.core.properties import Kind
from dssflow.model.core.registry import element_class, element_classes
from dssflow.model.lines.line import Line
from dssflow.model.power.load import Load
from dssflow.solver.injections.dispatch import default_shape
from dssflow.solver.studies.dynamics import follow_mode

from .arguments import named_object

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

Effect = Callable[["Interpreter"], None]
_EFFECTS: dict[str, list[Effect]] = {}
_BEFORE_GET: list[Effect] = []
# After these a solution still holds.
_DISPLAY_ONLY = frozenset(vars(PassiveOptions)) | frozenset(
    """type class_ element object terminal bus datapath casename voltagebases normvminpu normvmaxpu
    emergvminpu emergvmaxpu demandinterval diverbose overloadreport voltexceptionreport
    eventlogdefault allowduplicates""".split()
)


def on_option(*attributes: str) -> Callable[[Effect], Effect]:
    """Run a function whenever a script sets one of these options."""

    def register(effect: Effect) -> Effect:
        for attribute in attributes:
            _EFFECTS.setdefault(attribute, []).append(effect)
        return effect

    return register


def before_get(effect: Effect) -> Effect:
    """Run a function that brings options up to date, whenever a script reads any."""
    _BEFORE_GET.append(effect)
    return effect


@command("Set", needs_circuit=False)
def set_options(interpreter: Interpreter, items: list[Item]) -> None:
    """Set options."""
    if not items:
        return
    model, simulation, assigned = interpreter.model, interpreter.simulation, list[str]()
    is_solved = simulation.solved_revision == model.revision
    model.touch(model.options)
    assign(model.options, items, interpreter, assigned.append)
    # Only once every value has been read, so that a bad one leaves everything as it was.
    for name in assigned:
        for effect in _EFFECTS.get(name, ()):
            effect(interpreter)
    if is_solved and _DISPLAY_ONLY.issuperset(assigned):
        simulation.solved_revision = model.revision


@command("Get", needs_circuit=False)
def get_options(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the values of options."""
    interpreter.model.options.datapath = str(interpreter.workspace.data_directory)
    for effect in _BEFORE_GET:
        effect(interpreter)
    values = []
    for item in items:
        with interpreter.reading(item) as name:
            declared = Options.declaration(name or item[0])
            if declared.kind is Kind.UNSUPPORTED:
                refuse(declared)
        value = declared.get(interpreter.model.options)
        if declared.attribute in ("pct_mean", "pct_stddev"):
            shape = default_shape(interpreter.model)
            value = 100.0 * shape.declaration(declared.name[1:]).get(shape)
        values.append(format_value(value, declared))
    interpreter.answer(", ".join(values))


@on_option("mode")
def _start_afresh(interpreter: Interpreter) -> None:
    """Machines take up their states before the controls are reset, which idles storage fleets."""
    follow_mode(interpreter.simulation)
    interpreter.simulation.is_started = False
    interpreter.simulation.restart_controls()


@on_option("loadmult")
def _rebuild_y(interpreter: Interpreter) -> None:
    """OpenDSS builds Y anew, with the loads at their new size."""
    interpreter.simulation.restamp()


@on_option("defaultbasefrequency")
def _warn_of_late_frequency(interpreter: Interpreter) -> None:
    model = interpreter.model
    if any(each.basefreq != model.options.frequency for each in model.circuit_elements):
        model.warn(
            "DefaultBaseFrequency comes after New Circuit, so the source keeps its own frequency "
            "and can give all-zero voltages; set it first"
        )


@on_option("datapath")
def _move(interpreter: Interpreter) -> None:
    interpreter.workspace.move_to(interpreter.model.options.datapath, make=True)


@on_option("type", "class_")
def _activate_class(interpreter: Interpreter) -> None:
    options = interpreter.model.options
    name, options.type, options.class_ = options.type or options.class_, "", ""
    if name.lower() in element_classes():
        interpreter.active_class = element_class(name)
    else:
        # A bare word after Set or Solve lands here, as in Solve daily.
        interpreter.model.warn(f"as in OpenDSS, '{name}' is ignored; write an option as name=value")


@on_option("element", "object")
def _activate_object(interpreter: Interpreter) -> None:
    options = interpreter.model.options
    interpreter.activate(named_object(interpreter, [("", "", options.element or options.object)]))
    options.element = options.object = ""


@on_option("terminal")
def _activate_terminal(interpreter: Interpreter) -> None:
    interpreter.active_terminal = interpreter.model.options.terminal


@on_option("bus")
def _activate_bus(interpreter: Interpreter) -> None:
    interpreter.active_bus = interpreter.buses.find(interpreter.model.options.bus)


@on_option("allocationfactors")
def _set_allocation_factors(interpreter: Interpreter) -> None:
    _edit_loads(interpreter, "allocationfactor", interpreter.model.options.allocationfactors)


@on_option("cfactors")
def _set_cfactors(interpreter: Interpreter) -> None:
    _edit_loads(interpreter, "cfactor", interpreter.model.options.cfactors)


def _edit_loads(interpreter: Interpreter, name: str, value: float) -> None:
    for load in interpreter.model.named(Load).values():
        edit(load, [(name, "=", repr(value))], interpreter)


@on_option("pct_normal")
def _rate_lines(interpreter: Interpreter) -> None:
    model = interpreter.model
    for line in model.named(Line).values():
        model.touch(line)
        line.normamps = line.emergamps * model.options.pct_normal / 100.0
