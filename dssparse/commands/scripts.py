"""Commands about the script itself: other files, folders and variables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.names import fold

from .arguments import first_value

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Redirect", needs_circuit=False)
def redirect(interpreter: Interpreter, items: list[Item]) -> None:
    """Run another script, and come back to this one's folder."""
    _run(interpreter, items, stay=False)


@command("Compile", needs_circuit=False)
def compile_script(interpreter: Interpreter, items: list[Item]) -> None:
    """Run another script, and stay in its folder."""
    _run(interpreter, items, stay=True)


def _run(interpreter: Interpreter, items: list[Item], *, stay: bool) -> None:
    with interpreter.reading(first_value(items, "the file name")) as name:
        interpreter.run_file(name, stay=stay)


@command("CD", needs_circuit=False)
def change_directory(interpreter: Interpreter, items: list[Item]) -> None:
    """Choose the folder for relative file names and for reports."""
    with interpreter.reading(first_value(items, "the folder")) as name:
        interpreter.workspace.move_to(name)


@command("Var", needs_circuit=False, takes_raw_text=True)
def define_variables(interpreter: Interpreter, items: list[Item]) -> None:
    """Define variables, as in Var @kw=10, or show them."""
    variables = interpreter.variables
    if not items:
        interpreter.answer("\n".join(f"{name}={value}" for name, value in variables.values.items()))
    defined = {}
    for item in items:
        name, _, text = item
        if not name:
            interpreter.answer(variables.expand(text))
        elif name.startswith("@") and len(name) > 1:
            # A lone variable is copied now; an expression is worked out when it is used.
            is_copied = len(text.split()) == 1 or fold(name) in fold(text)
            defined[fold(name)] = variables.expand(text) if is_copied else text
        else:
            interpreter.blame(item, value=False)
            raise ScriptError(f"the name of a variable begins with @, as in @{name}")
    variables.values.update(defined)
