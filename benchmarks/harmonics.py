"""Time a harmonic solution and a frequency scan against OpenDSS's."""

from __future__ import annotations

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import dssflow
from common import PATIENCE, copy_feeders, duration, opendss, print_table, voltages
from fault_study import cpu_seconds
from timing import checked, numba

_STUDIES = {
    "6 harmonics": "",
    "49 harmonics": f"""New Spectrum.flat NumHarm=50 Harmonic={[*range(1, 51)]} %Mag={[3] * 50}
BatchEdit Load..* Spectrum=flat""",
}


def study(engine: Any, repeats: int) -> float:
    """The best seconds of the mode, each time from a load flow."""
    times = []
    for _ in range(repeats):
        engine.Text.Commands("Solve Mode=snap")
        times.append(cpu_seconds(lambda: engine.Text.Commands("Solve Mode=Harmonic")))
    return min(times)


def compare(name: str, script: str, repeats: int) -> list[str]:
    theirs, ours = opendss(), dssflow.dss.NewContext()
    theirs.Text.Commands(script)
    ours.Text.Commands(script)
    slow, fast = study(theirs, repeats), study(ours, repeats)
    scale = np.abs(voltages(theirs)).max()
    difference = checked(name, voltages(ours) / scale, voltages(theirs) / scale)
    return [duration(slow), duration(fast), f"**{slow / fast:.1f}**", f"{difference:.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    with tempfile.TemporaryDirectory() as folder, numba("0"):
        scripts, rows = copy_feeders(Path(folder)), []
        for name in ("IEEE 123", "8500-node"):
            # OpenDSS keeps the load flow in a file.
            script = (
                f'Redirect "{scripts[name]}"\nSet DataPath="{folder}"\n{PATIENCE} Tolerance=1e-9'
            )
            for title, edit in _STUDIES.items():
                lines = script, "New Monitor.source Vsource.source", edit
                rows.append([name, title, *compare(name, "\n".join(lines), repeats)])
    print_table(("Feeder", "Study", "OpenDSS", "dssflow", "Times as fast", "Difference"), rows)


if __name__ == "__main__":
    main()
