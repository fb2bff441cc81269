"""A radial three-phase feeder of any size, with the same total load whatever its size."""

from __future__ import annotations

import random
from pathlib import Path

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
