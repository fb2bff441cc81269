"""The command line. Each module here with an `add_parser` function is one subcommand."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from dssflow import __version__
from dssflow.model.core.errors import ConvergenceError, DSSError, DSSWarning, SingularError

FINE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_MOST_WARNINGS = 50


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dssflow",
        description="Run OpenDSS scripts, and solve them by the Z-Bus method.",
        epilog="Exit status: 0 fine; 1 no convergence, a failed check or a mismatch; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"dssflow {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "add_parser"):
            module.add_parser(commands)
    return parser


class _WarningPrinter:
    def __init__(self) -> None:
        self.count = 0

    def __call__(self, message: Warning | str, *details: object, **more: object) -> None:
        self.count += 1
        if self.count <= _MOST_WARNINGS:
            print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    printer = _WarningPrinter()
    try:
        with warnings.catch_warnings(action="always", category=DSSWarning):
            warnings.showwarning = printer
            return int(options.run(options))
    except DSSError as error:
        print(f"error: {error}", file=sys.stderr)
        return FAILED if isinstance(error, ConvergenceError | SingularError) else BAD_INPUT
    except MemoryError:
        print("error: the run needs more memory than there is", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FINE
    finally:
        if printer.count > _MOST_WARNINGS:
            print(f"and {printer.count - _MOST_WARNINGS} more warnings", file=sys.stderr)
