"""Radial feeders of any size, each with the same total load whatever its size."""

from __future__ import annotations

import random
from pathlib import Path

import numpy as np

_HOMES_ON_A_BUS = 10
_TOTAL_KW = 6000.0
_HEAD = """Clear
New Circuit.generated bus1=b0 basekv=12.47 pu=1.03 mvasc3=2000 mvasc1=2000
New LineCode.overhead nphases=3 units=km rmatrix=[0.21 | 0.1 0.21 | 0.1 0.1 0.21]
~ xmatrix=[0.63 | 0.3 0.65 | 0.26 0.24 0.64] cmatrix=[0.1 | -0.03 0.1 | -0.02 -0.01 0.1]
"""
_TAIL = "Set VoltageBases=[12.47]\nCalcVoltageBases\n"


def write_feeder(path: Path, nodes: int, seed: int = 0) -> Path:
    """Laterals of about ten buses branch off anywhere. Every other bus has a one-phase load."""
    rng, buses = random.Random(seed), nodes // 3
    with path.open("w") as script:
        script.write(_HEAD)
        for bus in range(1, buses):
            parent = rng.randrange(bus) if rng.random() < 0.1 else bus - 1
            script.write(
                f"New Line.l{bus} bus1=b{parent} bus2=b{bus} linecode=overhead "
                f"length={rng.uniform(0.01, 0.08):.4f} units=km\n"
            )
            if bus % 2:
                script.write(
                    f"New Load.d{bus} bus1=b{bus}.{rng.randint(1, 3)} phases=1 kv=7.2 "
                    f"kw={rng.uniform(1.0, 3.0) * _TOTAL_KW / buses:.5g} pf=0.95\n"
                )
        script.write(_TAIL)
    return path


def solar_suburb(inverters: int, steps: int) -> list[str]:
    """Four trunks; each home has a service line, a load and a one-phase PV system."""
    rng, hours = np.random.default_rng(0), 24.0 * np.arange(1, steps + 1) / steps
    sun = np.maximum(np.sin((hours - 6.0) * np.pi / 12.0), 0.0)
    use = 0.6 + 0.4 * np.cos((hours - 19.0) * np.pi / 12.0)
    size = 1000.0 / inverters
    lines = [
        "new circuit.solar basekv=12.47 pu=1.02 mvasc3=150 mvasc1=150",
        f"new loadshape.sun npts={steps} interval={24 / steps} mult={sun.round(4).tolist()}",
        f"new loadshape.use npts={steps} interval={24 / steps} mult={use.round(4).tolist()}",
        "new linecode.trunk r1=0.3 x1=0.4 r0=0.6 x0=1.1 units=km",
        "new linecode.drop nphases=1 r1=2 x1=0.5 r0=2 x0=0.5 units=km",
    ]
    for bus in range(-(-inverters // _HOMES_ON_A_BUS)):
        parent = f"t{bus - 4}" if bus >= 4 else "sourcebus"
        lines.append(
            f"new line.t{bus} bus1={parent} bus2=t{bus} linecode=trunk length={0.35 * size}"
        )
    for home in range(inverters):
        phase, kw = 1 + home % 3, size * rng.uniform(5.0, 11.0)
        place = f"phases=1 bus1=h{home}.{phase} kv=7.2"
        lines += [
            f"new line.h{home} bus1=t{home // _HOMES_ON_A_BUS}.{phase} bus2=h{home}.{phase} "
            "linecode=drop length=0.1",
            f"new load.h{home} {place} kw={size * rng.uniform(2.0, 5.0):.3f} pf=0.95 daily=use",
            f"new pvsystem.h{home} {place} pmpp={kw:.3f} kva={1.1 * kw:.3f} daily=sun",
        ]
    return [*lines, *_TAIL.splitlines()]
