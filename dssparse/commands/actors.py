"""Commands and options of actors."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.actions import carry_out
from dssflow.dssparse.actors import MAX_ACTORS
from dssflow.dssparse.command_table import command, display_only
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.dssparse.syntax import Item
from dssflow.dssparse.values import read_integer
from dssflow.model.core.errors import ScriptError

from .arguments import first_value
from .options import before_get, on_option
from .solving import solve_circuit

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

display_only("Wait Abort", "A Solve has ended before the next statement begins.")


@command("NewActor", needs_circuit=False)
def new_actor(interpreter: Interpreter, items: list[Item]) -> None:
    """Make an actor, which has a circuit of its own, and send the next statements to it."""
    interpreter.actors.is_going_round = False
    interpreter.actors.add(interpreter)


@command("Clone")
def clone(interpreter: Interpreter, items: list[Item]) -> None:
    """Make this many actors, each of which compiles and solves the file last compiled."""
    actors, options = interpreter.actors, interpreter.model.options
    with interpreter.reading(first_value(items, "the number of clones")) as text:
        count = read_integer(text)
        if not 1 <= count <= MAX_ACTORS - len(actors):
            raise ScriptError(f"Clone takes a number from 1 to {MAX_ACTORS - len(actors)}")
    path = interpreter.variables.values.get("@lastcompilefile", "")
    if path in ("", "null"):
        raise ScriptError("Clone needs a file to run again", hint="load the circuit with Compile")
    were_all_active, actors.are_all_active = actors.are_all_active, False
    actors.is_parallel = actors.is_going_round = False
    for _ in range(count):
        actors.add(interpreter)
        number = actors.number
        interpreter.run_file(path)
        if actors.number != number or not interpreter.model.name:
            raise ScriptError(
                f"'{path}' leaves actor {number} without a circuit",
                hint="a file to clone begins with Clear, and not with ClearAll",
            )
        limits = ("maxiterations", "maxcontroliter")
        solve_circuit(interpreter, [(name, "=", str(getattr(options, name))) for name in limits])
    actors.are_all_active = were_all_active


@command("SolveAll", needs_circuit=False)
def solve_all(interpreter: Interpreter, items: list[Item]) -> None:
    """Solve the circuit of every actor, and leave the last actor active."""
    actors = interpreter.actors
    actors.is_going_round = False
    if items and len(actors) > 1:
        interpreter.model.warn("every actor takes these options here; in OpenDSS only one does")
    for number in range(1, len(actors) + 1):
        actors.choose(interpreter, number)
        if len(actors) > 1 and not interpreter.model.name:
            interpreter.model.warn(f"actor {number} has no circuit to solve")
            continue
        interpreter.require_circuit()
        solve_circuit(interpreter, items)
        carry_out(interpreter)


@command("ClearAll", needs_circuit=False)
def clear_all(interpreter: Interpreter, items: list[Item]) -> None:
    """Forget every actor but the first, and that one's circuit."""
    for _ in interpreter.actors.each(interpreter):
        close_intervals(interpreter)
    interpreter.actors.keep_first(interpreter)
    interpreter.clear()


@on_option("activeactor")
def _choose_actor(interpreter: Interpreter) -> None:
    actors, word = interpreter.actors, interpreter.model.options.activeactor.strip()
    actors.choose(interpreter, 1 if word == "*" else read_integer(word))
    actors.are_all_active = word == "*"


@on_option("parallel")
def _note_parallel(interpreter: Interpreter) -> None:
    interpreter.actors.is_parallel = interpreter.model.options.parallel


@on_option("concatenatereports")
def _note_concatenation(interpreter: Interpreter) -> None:
    interpreter.actors.concatenates_reports = interpreter.model.options.concatenatereports


@before_get
def _describe_actors(interpreter: Interpreter) -> None:
    actors, options = interpreter.actors, interpreter.model.options
    options.numactors = len(actors)
    options.activeactor = "All" if actors.are_all_active else str(actors.number)
    options.parallel, options.concatenatereports = actors.is_parallel, actors.concatenates_reports
