"""Reset, and what each of its words starts afresh."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.model.shunts.fault import Fault

from .options import on_option

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

Effect = Callable[["Interpreter"], None]
# In the order in which a bare Reset takes them.
_EFFECTS: dict[str, list[Effect]] = {
    word: [] for word in ("monitors", "meters", "faults", "controls", "eventlog", "keeplist")
}


def on_reset(word: str) -> Callable[[Effect], Effect]:
    """Run a function for a bare Reset, and for Reset followed by this word."""

    def register(effect: Effect) -> Effect:
        _EFFECTS[word].append(effect)
        return effect

    return register


@command("Reset")
def reset(interpreter: Interpreter, items: list[Item]) -> None:
    """Start afresh the Monitors, Meters, Faults, Controls, EventLog or KeepList, or all of them."""
    asked = items[0][2].strip().lower() if items else ""
    start = asked[:2] if asked.startswith("m") else asked[:1]
    words = [word for word in _EFFECTS if word.startswith(start)]
    if asked and len(words) != 1:
        interpreter.blame(items[0])
        raise ScriptError(f"Reset takes one of {', '.join(_EFFECTS)}; not '{asked}'")
    for word in words:
        for effect in _EFFECTS[word]:
            effect(interpreter)


@on_option("mode")
@on_reset("faults")
def _let_faults_recur(interpreter: Interpreter) -> None:
    for fault in interpreter.model.named(Fault).values():
        if fault.has_cleared:
            interpreter.model.touch(fault)
            fault.has_cleared = False


@on_reset("controls")
def _restart_controls(interpreter: Interpreter) -> None:
    interpreter.simulation.restart_controls()


@on_reset("eventlog")
def _clear_event_log(interpreter: Interpreter) -> None:
    interpreter.simulation.context.events.clear()


@on_reset("keeplist")
def _clear_keep_list(interpreter: Interpreter) -> None:
    interpreter.model.options.keeplist = ()
