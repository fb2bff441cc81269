"""Peak memory of a year of hourly steps on the 8500-node feeder, with ten monitors and a meter.

DSSFLOW_CORPUS=electricdss-tst python benchmarks/memory.py [--steps 100 8760]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from common import copy_feeders, load_scale, machine, print_table, run_python

LIMIT_MB = 500
_SHAPES = 20
_MONITORS = 10


def study(master: Path, steps: int) -> None:
    """The body of the measured process."""
    import dssflow

    circuit = dssflow.load(master)
    script = []
    for number, column in enumerate(load_scale(8760, _SHAPES).T):
        file = master.with_name(f"shape{number}.dbl")
        column.tofile(file)
        script.append(f'New LoadShape.s{number} npts=8760 interval=1 dblfile="{file}"')
    for number, load in enumerate(circuit.loads):
        script.append(f"Edit Load.{load} yearly=s{number % _SHAPES} status=variable")
    lines = list(circuit.lines)
    for number, line in enumerate(lines[:: len(lines) // _MONITORS][:_MONITORS]):
        script.append(f"New Monitor.m{number} Line.{line} mode={number % 2}")
    script.append("New EnergyMeter.feeder Line.ln5815900-1")
    circuit.run("\n".join([*script, "Set maxiterations=100 maxcontroliter=100"]))
    series = circuit.solve_series("yearly", steps=steps, nodes=[])
    samples = sum(len(circuit.readings(f"m{number}")) for number in range(_MONITORS))
    print(int(series.converged.sum()), samples)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, nargs="+", default=[100, 8760])
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        study(options.child, options.steps[0])
        return 0
    rows, peak = [], 0.0
    with tempfile.TemporaryDirectory() as scratch:
        master = copy_feeders(Path(scratch))["8500-node"]
        for steps in options.steps:
            usage = run_python("-W", "ignore", __file__, "--child", master, "--steps", steps)
            rows.append(
                [steps, *usage.output.split(), f"{usage.peak_mb:.0f}", f"{usage.seconds:.0f}"]
            )
            peak = max(peak, usage.peak_mb)
    print(machine(), end="\n\n")
    print_table(["Steps", "Converged", "Monitor samples", "Peak MB", "Seconds"], rows)
    return int(peak >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
