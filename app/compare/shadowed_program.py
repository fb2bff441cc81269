"""What `dssflow python --shadow PACKAGE` runs, in a Python that has the stand-ins."""

from __future__ import annotations

import importlib
import os
import runpy
import sys

from dssflow.standins.importing import finding

from .shadow import ShadowMismatch, shadow

_MISMATCH, _BAD_INPUT = 1, 2


def _run(first: str, *others: str) -> None:
    if first == "-m" and others:
        sys.argv[:] = others
        runpy.run_module(others[0], run_name="__main__", alter_sys=True)
    else:
        sys.argv[:] = first, *others
        sys.path[0] = os.path.dirname(os.path.realpath(first))
        runpy.run_path(os.path.abspath(first), run_name="__main__")


def main(package: str, *arguments: str) -> int:
    if arguments[0] != "-m" and not os.path.exists(arguments[0]):
        print(f"error: cannot find the program '{arguments[0]}'", file=sys.stderr)
        return _BAD_INPUT
    try:
        with finding(stand_ins=False):
            engine = importlib.import_module(package).dss
            engine.Basic.Version()
    except (ImportError, AttributeError) as error:
        print(f"error: {package} gives no OpenDSSDirect.py engine: {error}", file=sys.stderr)
        return _BAD_INPUT
    try:
        with shadow(engine):
            _run(*arguments)
    except ShadowMismatch as mismatch:
        print(mismatch, file=sys.stderr)
        return _MISMATCH
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
