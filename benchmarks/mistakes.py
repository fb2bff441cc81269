"""Seed one typical mistake at a time into the bundled feeders, and see what `check` names first.

python benchmarks/mistakes.py [MOST_OF_EACH_KIND_IN_A_FEEDER]
"""

import random
import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import dssflow

CASES = Path(__file__).parents[1] / "cases"
NUMBER = r"([\d.]+)"


def times(factor):
    return lambda found: f"{found[1]}{float(found[2]) * factor:g}"


def crossed(found):
    nodes = found[2].split(".")[1:] or ["1", "2", "3"]
    nodes = [nodes[1], nodes[0], *nodes[2:]] if len(nodes) > 1 else [str(int(nodes[0]) % 3 + 1)]
    return ".".join([found[1], *nodes])


# The class, what to look for in a statement, and what to write in its place.
MISTAKES = {
    "units=ft left out": ("Line", r" units=ft", ""),
    "units=kft for ft": ("Line", r"units=ft", "units=kft"),
    "line code per foot, not per mile": ("LineCode", r"units=mi", "units=ft"),
    "line from a bus to itself": ("Line", r"bus1=(\S+) +bus2=\S+", r"bus1=\1 bus2=\1"),
    "crossed phases": ("Line", r"(bus2=\w+)(\S*)", crossed),
    "misspelt bus": ("Load", r"(bus1=\w+)", r"\1x"),
    "load in watts": ("Load", rf"( kw=){NUMBER}", times(1000)),
    "load's kV in volts": ("Load", rf"( kv=){NUMBER}", times(1000)),
    "load's kV off by root 3": ("Load", rf"( kv=){NUMBER}", times(3**0.5)),
    "capacitor in vars": ("Capacitor", rf"(kvar=){NUMBER}", times(1000)),
    "swapped windings": ("Transformer", r"kvs=\[(\S+) (?!\1\])(\S+)\]", r"kvs=[\2 \1]"),
    "wrong secondary kV": ("Transformer", rf"(kvs=\[\S+ ){NUMBER}", times(10)),
    "transformer in MVA": ("Transformer", r"kvas=\[(\d+) \d+\]", r"kvas=[\1e-3 \1e-3]"),
    "wrong PT ratio": ("RegControl", rf"(ptratio=){NUMBER}", times(3**0.5)),
    "VReg in per unit": ("RegControl", rf"(vreg=){NUMBER}", times(1 / 120)),
    "regulator on the wrong winding": ("RegControl", r"winding=2", "winding=1"),
    "CT rating a hundredth": ("RegControl", rf"(ctprim=){NUMBER}", times(0.01)),
    "source kV in volts": ("Circuit", rf"(basekv=){NUMBER}", times(1000)),
    "voltage base left out": ("VoltageBases", r" 0.48\]", "]"),
}


def seeded(case, kind, most):
    """Scripts with that mistake in one statement, each with the name that should come first."""
    cls, pattern, replacement = MISTAKES[kind]
    lines = case.read_text().splitlines()
    start = "Set VoltageBases" if cls == "VoltageBases" else f"New {cls}."
    rows = [
        n for n, line in enumerate(lines) if line.startswith(start) and re.search(pattern, line)
    ]
    for row in random.Random(kind).sample(rows, min(most, len(rows))):
        name = {"Circuit": "Vsource.source", "VoltageBases": cls}.get(cls, lines[row].split()[1])
        wrong = re.sub(pattern, replacement, lines[row], count=1)
        yield "\n".join([*lines[:row], wrong, *lines[row + 1 :]]), name


def verdict(script, name):
    with warnings.catch_warnings(action="ignore"):
        findings = dssflow.loads(script).check()
    if not findings:
        return "missed"
    return "first" if findings[0].message.startswith((f"{name}:", f"{name} ")) else "other"


def main(most):
    print("| Mistake | Seeded | Named first | Another named first | No finding |")
    print("|---|---|---|---|---|")
    total = Counter()
    for kind in [*MISTAKES, "All"]:
        counts = total
        if kind in MISTAKES:
            cases = sorted(CASES.glob("ieee*.dss"))
            counts = Counter(verdict(*each) for case in cases for each in seeded(case, kind, most))
            total += counts
        figures = [counts.total(), *(counts[key] for key in ("first", "other", "missed"))]
        print(f"| {kind} | {' | '.join(map(str, figures))} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
