"""What setting the options of the Monte Carlo and AutoAdd modes does."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.saving import statement
from dssflow.dssparse.values import read_integer, split_list
from dssflow.model.core.errors import ScriptError
from dssflow.model.meters.registers import REGISTER_COUNT
from dssflow.model.shunts.fault import Fault
from dssflow.solver.injections.dispatch import default_shape

from .options import on_option

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


def register_places(listed: str) -> list[int]:
    """The places, from 0, of a list of meter registers."""
    places = [read_integer(entry) - 1 for entry in split_list(listed.strip("[]"))]
    if not all(0 <= place < REGISTER_COUNT for place in places):
        raise ScriptError(f"a meter's registers are numbered from 1 to {REGISTER_COUNT}")
    return places


@on_option("lossregs", "ueregs")
def _check_registers(interpreter: Interpreter) -> None:
    options = interpreter.model.options
    register_places(options.lossregs)
    register_places(options.ueregs)


@on_option("autobuslist")
def _read_bus_list(interpreter: Interpreter) -> None:
    """A file gives the first word of each line."""
    options = interpreter.model.options
    word, has_value, name = options.autobuslist.partition("=")
    if has_value and word.strip().lower() == "file":
        lines = interpreter.open(name.strip().strip("\"'")).text.splitlines()
        names = [name for line in lines for name in split_list(line.partition("!")[0])[:1]]
    else:
        names = split_list(options.autobuslist)
    options.autobuslist = ", ".join(map(statement.quoted, names))


@on_option("pct_mean")
def _set_mean(interpreter: Interpreter) -> None:
    _edit_default_shape(interpreter, "mean", interpreter.model.options.pct_mean)


@on_option("pct_stddev")
def _set_deviation(interpreter: Interpreter) -> None:
    _edit_default_shape(interpreter, "stddev", interpreter.model.options.pct_stddev)


def _edit_default_shape(interpreter: Interpreter, name: str, percent: float) -> None:
    edit(default_shape(interpreter.model), [(name, "=", repr(percent / 100.0))], interpreter)


@on_option("mode")
def _end_random_faults(interpreter: Interpreter) -> None:
    for fault in interpreter.model.named(Fault).values():
        if fault.resistance_factor != 1.0:
            interpreter.model.touch(fault)
            fault.resistance_factor = 1.0
