"""Time dssflow against OpenDSS and power-grid-model, and measure its start, memory and growth.

    DSSFLOW_CORPUS=path/to/electricdss-tst python benchmarks/speed.py [--parts ...] [--quick]

It needs the `bench` extra, prints the tables of docs/speed.md, and stops if two answers differ.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import dssflow
from common import FEEDERS, Plan, copy_feeders, machine
from loops import inverters, loops, whole_script
from many_solves import many_solves
from one_solve import one_solve
from processes import growth, memory, starting
from second_peer import second_peer

PARTS = {
    "loops": ("Step by step", loops),
    "script": ("A whole script", whole_script),
    "inverters": ("Many inverters", inverters),
    "many": ("Many solves", many_solves),
    "pgm": ("Against power-grid-model", second_peer),
    "load": ("One solve", one_solve),
    "start": ("Starting", starting),
    "memory": ("Memory", memory),
    "growth": ("Growth", growth),
}
_WITHOUT_CORPUS = {"inverters", "growth"}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--feeders", nargs="+", choices=FEEDERS, default=list(FEEDERS))
    parser.add_argument("--repeats", type=int, help="the best counts; 3, or 1 with --quick")
    parser.add_argument("--quick", action="store_true", help="about an eighth of the work")
    options = parser.parse_args()
    if options.repeats is not None and options.repeats < 1:
        parser.error("--repeats takes 1 or more")
    if "pgm" in options.parts and not find_spec("power_grid_model"):
        parser.error("the part 'pgm' needs power-grid-model; install the 'bench' extra")
    repeats, start = options.repeats or (1 if options.quick else 3), time.perf_counter()

    os.environ.pop("DSSFLOW_NUMBA", None)  # each part makes its own choice
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    dssflow.dss.Basic.AllowChangeDir(False)
    print(f"dssflow {dssflow.__version__} on {machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        every = {} if set(options.parts) <= _WITHOUT_CORPUS else copy_feeders(scratch)
        scripts = {name: script for name, script in every.items() if name in options.feeders}
        for title, part in (PARTS[name] for name in options.parts):
            print(f"### {title}\n", flush=True)
            part(Plan(scripts, scratch, repeats, options.quick))
    print(f"It took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
