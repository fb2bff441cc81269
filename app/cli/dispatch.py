"""Find the subcommands, run one, and turn what came of it into an exit status."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from dssflow import __version__
from dssflow.model.core.errors import (
    ConvergenceError,
    DSSError,
    DSSWarning,
    SingularError,
    advise_going_on,
)

from . import BAD_INPUT, FAILED, FINE, INTERRUPTED
from .streams import guarded_streams

_MOST_WARNINGS = 50


def build_parser() -> argparse.ArgumentParser:
    """It imports every subcommand, and with them numpy and scipy."""
    parser = argparse.ArgumentParser(
        prog="dssflow",
        description="Run OpenDSS scripts, and solve them by the Z-Bus method.",
        epilog="Exit status: 0 fine; 1 no convergence, a failed check or a mismatch; "
        "2 bad input, or output that cannot be written; 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"dssflow {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(sys.modules[__package__].__path__):
        module = importlib.import_module(f"{__package__}.{found.name}")
        if hasattr(module, "add_parser"):
            module.add_parser(commands)
    return parser


def dispatch(parser: argparse.ArgumentParser, arguments: Sequence[str] | None) -> int:
    leaving = None
    with guarded_streams() as output:
        try:
            status = _run(parser.parse_args(arguments))
        except SystemExit as request:  # after --help, --version or a wrong argument
            status, leaving = BAD_INPUT, request
    # A reader that leaves early, as head does, has what it wanted, so the status stands.
    if output.failure and not isinstance(output.failure, BrokenPipeError):
        return status if status == INTERRUPTED else BAD_INPUT
    if leaving:
        raise leaving
    return status


class _WarningPrinter:
    def __init__(self) -> None:
        self.count = 0
        self.has_passed_over = False

    def __call__(self, message: Warning | str, *details: object, **more: object) -> None:
        if isinstance(message, DSSWarning) and message.error:
            self.has_passed_over = True
            print(f"error: {message.error}", file=sys.stderr)
            return
        self.count += 1
        if self.count <= _MOST_WARNINGS:
            print(f"warning: {message}", file=sys.stderr)


def _run(options: argparse.Namespace) -> int:
    printer = _WarningPrinter()
    try:
        with warnings.catch_warnings(action="always", category=DSSWarning):
            warnings.showwarning = printer
            return int(options.run(options)) or (FAILED if printer.has_passed_over else FINE)
    except (KeyboardInterrupt, Exception) as error:
        if _is_interruption(error):
            print("interrupted", file=sys.stderr)
            return INTERRUPTED
        if isinstance(error, MemoryError):
            print("error: the run needs more memory than there is", file=sys.stderr)
            return BAD_INPUT
        if not isinstance(error, DSSError):
            raise
        if not getattr(options, "keep_going", True):
            advise_going_on(error, "--keep-going")
        print(f"error: {error}", file=sys.stderr)
        return FAILED if isinstance(error, ConvergenceError | SingularError) else BAD_INPUT
    finally:
        if printer.count > _MOST_WARNINGS:
            print(f"and {printer.count - _MOST_WARNINGS} more warnings", file=sys.stderr)


def _is_interruption(error: BaseException | None) -> bool:
    """A library that is being imported, such as matplotlib, may wrap Ctrl-C in another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
