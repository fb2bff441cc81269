"""dssflow shell: type statements at a prompt."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dssflow import __version__
from dssflow.circuit import Circuit
from dssflow.dssparse.command_table import command_name
from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.errors import DSSError, DSSWarning

from . import FINE
from .check import print_findings
from .common import Commands
from .completion import DELIMITERS, completions
from .streams import is_output_lost

_WAYS_OUT = ("quit", "exit", "q")
_HISTORY_LINES = 1000


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("shell", help="type statements at a prompt")
    parser.add_argument("script", metavar="SCRIPT", nargs="?", help="a script to run first")
    parser.add_argument("--out", metavar="DIR", help="where reports go")
    parser.add_argument(
        "--confine", metavar="DIR", help="read and write nothing outside this folder"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """An error ends only its statement, whether that was typed or came through a pipe."""
    circuit = Circuit(out=options.out, confine=options.confine)
    if options.script:
        _carry_out(circuit, Path(options.script).absolute())
    if sys.stdin is None:
        return FINE
    if not sys.stdin.isatty():
        for line in sys.stdin.buffer:
            text = line.decode(errors="replace")
            if text.strip().lower() in _WAYS_OUT or is_output_lost():
                break
            _carry_out(circuit, text)
        return FINE
    print(f"dssflow {__version__}. Tab completes, Help lists the commands, Quit or Ctrl-D leaves.")
    with _line_editing(circuit._interpreter, keeps_history=not options.confine):
        while not is_output_lost():
            try:
                text = input(f"{circuit.name or 'dss'}> ")
                if text.strip().lower() in _WAYS_OUT:
                    return FINE
                _carry_out(circuit, text)
            except KeyboardInterrupt:
                print("\ninterrupted", file=sys.stderr)
            except UnicodeError:
                print("error: that line is not valid text", file=sys.stderr)
            except EOFError:
                print()
                break
    return FINE


def _carry_out(circuit: Circuit, script: str | Path) -> None:
    """Run a line or a file, and show what came of it."""
    word = "".join(script.split()[:1]) if isinstance(script, str) else ""
    before, workspace = circuit._interpreter.simulation.frame, circuit._interpreter.workspace
    workspace.written, earlier = [], workspace.written
    try:
        with _showing_warnings(), circuit._acting() as interpreter:
            try:
                if word.lower() == "check":
                    print_findings(circuit.check())
                elif isinstance(script, Path):
                    interpreter.run_file(script)
                else:
                    interpreter.run_text(script, "<input>")
            finally:
                for answer in interpreter.output:
                    print(answer)
    except (DSSError, MemoryError) as error:
        print(f"error: {str(error) or 'that needs more memory than there is'}", file=sys.stderr)
        return
    except KeyboardInterrupt:
        # A time series stops at the end of a step, and can go on from there.
        if circuit._interpreter.simulation.frame is before:
            circuit._interpreter.model.undo()
        raise
    finally:
        for path in workspace.written:
            if _is_show(word):
                print(path.read_text("utf-8", "replace").rstrip("\n"))
            print(f"wrote {path}")
        workspace.written = list(dict.fromkeys(earlier + workspace.written))
    simulation = interpreter.simulation
    if simulation.frame is not before and simulation.converged:
        print(f"converged in {simulation.iterations} iterations")


def _is_show(word: str) -> bool:
    with suppress(DSSError):
        return bool(word) and command_name(word) == "Show"
    return False


@contextmanager
def _showing_warnings() -> Iterator[None]:
    """Apart from the command line's own printer, which falls silent after some dozens."""
    with warnings.catch_warnings(action="always", category=DSSWarning):
        warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
        yield


@contextmanager
def _line_editing(interpreter: Interpreter, *, keeps_history: bool) -> Iterator[None]:
    """History and completion, where Python has readline."""
    try:
        import readline
    except ImportError:
        yield
        return
    found: list[str] = []

    def complete(word: str, number: int) -> str | None:
        if not number:
            found[:] = completions(interpreter, readline.get_line_buffer()[: readline.get_endidx()])
        return found[number] if number < len(found) else None

    readline.set_completer(complete)
    readline.set_completer_delims(DELIMITERS)
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    readline.parse_and_bind("set completion-ignore-case on")
    # A pasted script then runs line by line.
    readline.parse_and_bind("set enable-bracketed-paste off")
    readline.set_history_length(_HISTORY_LINES)
    history = os.environ.get("DSSFLOW_HISTORY", os.path.expanduser("~/.dssflow_history"))
    with suppress(OSError):
        if history and keeps_history:
            readline.read_history_file(history)
    try:
        yield
    finally:
        with suppress(OSError):
            if history and keeps_history:
                readline.write_history_file(history)
