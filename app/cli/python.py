"""dssflow python: run a program unchanged, with dssflow in place of its OpenDSS package."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dssflow.standins.importing import path_for_children

from . import BAD_INPUT

if TYPE_CHECKING:
    from .common import Commands

_DESCRIPTION = """Run Python with dssflow in place of opendssdirect, dss, py_dss_interface and the
COM server. All other arguments are Python's own: a program and its arguments, -m MODULE, -c CODE.
The exit status is the program's."""
# With these Python reads no PYTHONPATH or sitecustomize, and so would run on OpenDSS.
_ISOLATING = set("EIS")
_SHADOWING = "dssflow.compare.shadowed_program"


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser(
        "python",
        help="run a Python program that was written for OpenDSS",
        usage="dssflow python [--shadow PACKAGE] (PROGRAM.py | -m MODULE) [ARGS]",
        description=_DESCRIPTION,
    )
    parser.add_argument(
        "--shadow",
        metavar="PACKAGE",
        help="pass each call to OpenDSS too, and stop at the first result that differs; "
        "PACKAGE is opendssdirect, which must be installed",
    )
    parser.set_defaults(run=lambda _: parser.error("a program or -m MODULE is needed"))


def is_program(arguments: Sequence[str]) -> bool:
    """Whether a command line is for `run`. What follows the program is not ours to parse."""
    rest = _split(arguments[1:])[1]
    return bool(rest) and rest[0] not in ("-h", "--help")


def _split(arguments: Sequence[str]) -> tuple[str, list[str]]:
    first, *rest = arguments or [""]
    if first == "--shadow":
        return "".join(rest[:1]), rest[1:]
    if first.startswith("--shadow="):
        return first.partition("=")[2], rest
    return "", list(arguments)


def _isolates(arguments: Sequence[str]) -> bool:
    rest = iter(arguments)
    for argument in rest:
        letters = re.match("-([a-zA-Z]*?)([cmWX]|$)", argument)
        if letters and _ISOLATING & set(letters[1]):
            return True
        if not letters or letters[2] in ("c", "m"):
            break
        if letters[2] and letters[0] == argument:
            next(rest, None)  # the value of -W or -X
    return False


def run(arguments: Sequence[str], *, may_replace: bool) -> int:
    """A Python of its own gives the program the streams, signals and `__main__` that it expects."""
    package, rest = _split(arguments[1:])
    if _isolates(rest):
        print("error: with -E, -I or -S, Python would not load the stand-ins", file=sys.stderr)
        return BAD_INPUT
    command = [sys.executable, *(["-m", _SHADOWING, package] if package else []), *rest]
    environment = {**os.environ, "PYTHONPATH": path_for_children()}
    if may_replace and os.name == "posix":
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)
