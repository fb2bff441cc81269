"""The command line. Each module here with an `add_parser` function is one subcommand.

Ctrl-C gives a traceback until `main` runs, so this file imports nothing that takes time.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

FINE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(arguments: "Sequence[str] | None" = None) -> int:
    try:
        import signal

        given = sys.argv[1:] if arguments is None else arguments
        if "python" in given[:1]:
            from . import python

            if python.is_program(given):
                return python.run(given, may_replace=arguments is None)
        is_program = arguments is None and (
            signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        try:
            if is_program:
                signal.signal(signal.SIGINT, _leave_at_once)
        except ValueError:  # not the main thread
            is_program = False
        try:
            from .dispatch import build_parser, dispatch

            parser = build_parser()
        finally:
            if is_program:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        return dispatch(parser, arguments)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _leave_at_once(*caught: object) -> None:
    """An exception inside the import of numpy or scipy may be lost, printed or made another."""
    try:
        os.write(2, b"interrupted\n")
    finally:
        os._exit(INTERRUPTED)
