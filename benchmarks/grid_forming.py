"""Time EPRI's grid-forming examples against OpenDSS, from Clear to the last Solve.

    DSSFLOW_CORPUS=path/to/electricdss-tst python benchmarks/grid_forming.py

Their reports and plots are left out.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import copy_feeders, duration, machine, opendss, print_table
from timing import Run, best, race, timed

_MICROGRID = "Examples/Microgrid/GridFormingInverter"
_RUNS = {
    "IEEE 123, a day with an island": f"{_MICROGRID}/GFM_IEEE123/Run_IEEE123Bus_GFMDaily.DSS",
    "IEEE 123, black start in dynamics": "Examples/IBRDynamics_Cases/GFM_IEEE123/"
    "Run_IEEE123Bus_GFMDaily.DSS",
    "8500-node, a day with an island": f"{_MICROGRID}/GFM_IEEE8500/Run_8500Node_GFMDaily.dss",
}
_OUTPUT = re.compile(rb"^\s*(plot|show|export)\b.*$", re.IGNORECASE | re.MULTILINE)


def copy_script(name: str, scratch: Path) -> Path:
    source = Path(os.environ["DSSFLOW_CORPUS"], "Version8/Distrib", name)
    script = scratch / "Distrib" / name
    shutil.copytree(source.parent, script.parent, copy_function=shutil.copyfile)
    script.parent.chmod(0o755)
    script.write_bytes(_OUTPUT.sub(b"", script.read_bytes()))
    return script


def run(engine: Any, script: Path) -> Run:
    seconds = timed(lambda: engine.Text.Commands(["Clear", f'Compile "{script}"'])).seconds
    return Run(seconds, np.array(engine.Circuit.AllBusMagPu()))


def rows(scratch: Path, titles: list[str], repeats: int) -> Iterator[list[str]]:
    copy_feeders(scratch)
    for title in titles:
        script = copy_script(_RUNS[title], scratch)
        theirs = best(partial(run, opendss(), script), repeats)
        times = race(title, theirs, partial(run, dssflow.dss.NewContext(), script), repeats)
        ours = (f"{duration(each)} ({each / times.opendss:.2g})" for each in times[1:3])
        yield [title, duration(times.opendss), *ours, f"{times.difference:.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=10, help="the best counts")
    parser.add_argument("--only", default="", help="the runs whose title contains this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    dssflow.dss.Basic.AllowChangeDir(False)
    print(f"dssflow {dssflow.__version__} on {machine()}; in brackets, over OpenDSS's time\n")
    header = "Run", "OpenDSS", "With numba", "Without", "Difference, pu"
    titles = [title for title in _RUNS if options.only in title]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows(Path(folder), titles, options.repeats))


if __name__ == "__main__":
    main()
