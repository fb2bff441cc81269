"""A day of 1,000 volt-var inverters, beside OpenDSS in the same run.

python benchmarks/inverters.py [--inverters N] [--steps N] [--repeats N]
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np

import dssflow
from common import machine, opendss, print_table

MODES = {
    "volt-var": "mode=voltvar vvc_curve1=vars",
    "volt-var and volt-watt": "combimode=vv_vw vvc_curve1=vars voltwatt_curve=watts",
}
HOMES_ON_A_BUS = 10
AGREEMENT_PU = 1e-6


def feeder(inverters: int, steps: int) -> list[str]:
    """Four trunks; each home has a service line, a load and a one-phase PV system."""
    rng, hours = np.random.default_rng(0), 24.0 * np.arange(1, steps + 1) / steps
    sun = np.maximum(np.sin((hours - 6.0) * np.pi / 12.0), 0.0)
    use = 0.6 + 0.4 * np.cos((hours - 19.0) * np.pi / 12.0)
    size = 1000.0 / inverters
    lines = [
        "new circuit.solar basekv=12.47 pu=1.02 mvasc3=150 mvasc1=150",
        f"new loadshape.sun npts={steps} interval={24 / steps} mult={sun.round(4).tolist()}",
        f"new loadshape.use npts={steps} interval={24 / steps} mult={use.round(4).tolist()}",
        "new xycurve.vars npts=6 xarray=(.5 .92 .98 1.02 1.08 1.5) yarray=(.44 .44 0 0 -.44 -.44)",
        "new xycurve.watts npts=4 xarray=(.5 1.035 1.1 1.5) yarray=(1 1 .2 .2)",
        "new linecode.trunk r1=0.3 x1=0.4 r0=0.6 x0=1.1 units=km",
        "new linecode.drop nphases=1 r1=2 x1=0.5 r0=2 x0=0.5 units=km",
    ]
    for bus in range(-(-inverters // HOMES_ON_A_BUS)):
        parent = f"t{bus - 4}" if bus >= 4 else "sourcebus"
        lines.append(
            f"new line.t{bus} bus1={parent} bus2=t{bus} linecode=trunk length={0.35 * size}"
        )
    for home in range(inverters):
        phase, kw = 1 + home % 3, size * rng.uniform(5.0, 11.0)
        place = f"phases=1 bus1=h{home}.{phase} kv=7.2"
        lines += [
            f"new line.h{home} bus1=t{home // HOMES_ON_A_BUS}.{phase} bus2=h{home}.{phase} "
            "linecode=drop length=0.1",
            f"new load.h{home} {place} kw={size * rng.uniform(2.0, 5.0):.3f} pf=0.95 daily=use",
            f"new pvsystem.h{home} {place} pmpp={kw:.3f} kva={1.1 * kw:.3f} daily=sun",
        ]
    return lines


def script(inverters: int, steps: int, mode: str, *, one_each: bool) -> str:
    settings = f"{mode} refreactivepower=varmax"
    controls = [
        f"new invcontrol.h{home} derlist=[pvsystem.h{home}] {settings}" for home in range(inverters)
    ]
    return "\n".join(
        [
            *feeder(inverters, steps),
            *(controls if one_each else [f"new invcontrol.all {settings}"]),
            "set voltagebases=[12.47]",
            "calcvoltagebases",
            f"set mode=daily stepsize={86400 / steps} maxcontroliter=100",
        ]
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


def race(text: str, steps: int) -> tuple[float, float, float]:
    """Seconds for OpenDSS and for dssflow, and the largest difference at four times of day."""
    engine, ours = opendss(), dssflow.dss.NewContext()
    times, difference = np.zeros(2), 0.0
    for each in (engine, ours):
        each.Text.Commands(text)
    for part in np.array_split(np.arange(steps), 4):
        command = f"solve number={len(part)}"
        times += [cpu_seconds(partial(each.Text.Command, command)) for each in (engine, ours)]
        theirs, mine = (np.array(each.Circuit.AllBusMagPu()) for each in (engine, ours))
        difference = max(difference, float(np.abs(theirs - mine).max()))
    return float(times[0]), float(times[1]), difference


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inverters", type=int, default=1000)
    parser.add_argument("--steps", type=int, default=288)
    parser.add_argument("--repeats", type=int, default=1)
    args = parser.parse_args()
    rows, worst = [], 0.0
    for name, mode in MODES.items():
        for one_each in (False, True):
            text = script(args.inverters, args.steps, mode, one_each=one_each)
            runs = np.array([race(text, args.steps) for _ in range(args.repeats)])
            (theirs, ours), difference = runs[:, :2].min(axis=0), runs[:, 2].max()
            worst = max(worst, difference)
            controls = "one each" if one_each else "one"
            figures = f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.2f}", f"{difference:.0e}"
            rows.append((name, controls, *figures))
    print(f"{args.inverters} inverters, {args.steps} steps; {machine()}\n")
    print_table(
        ("Mode", "InvControls", "OpenDSS, s", "dssflow, s", "Ratio", "Difference, pu"), rows
    )
    return int(not worst <= AGREEMENT_PU)


if __name__ == "__main__":
    sys.exit(main())
