"""Time the hosting capacity of the 8500-node feeder's primary buses against bisection in OpenDSS.

    DSSFLOW_CORPUS=path/to/electricdss-tst python benchmarks/hosting.py [--sample 20]

It needs the `bench` extra, prints the table of docs/hosting-capacity.md, and stops if
a figure differs by more than 1%.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import dssflow
from common import PATIENCE, copy_feeders, duration, machine, opendss, print_table
from timing import load_numba, numba

MAX_PU, MAX_LOADING = 1.05, 1.0
_PRIMARY_VOLTS = 1000.0
_FIRST_KW = 100.0
# The tolerance of OpenDSS's load flow and the width of the last bracket. The first is its default,
# the second is what 1% takes, and the third is the reference.
_LOOSE, _USUAL, _EXACT = (1e-4, 0.01), (1e-6, 0.01), (1e-9, 0.001)


class Bisection:
    """The usual loop: move a generator to the bus, double its kW up to a violation, and bisect."""

    def __init__(self, lines: list[str], tolerance: float, width: float) -> None:
        self._engine, self._width = opendss(), width
        self._engine.Text.Commands(
            [
                *lines,
                "Solve",
                "New Generator.plant bus1=sourcebus kw=0 pf=1 vminpu=0.1 vmaxpu=10",
                f"Set ControlMode=off Tolerance={tolerance}",
                "Solve",
            ]
        )
        self._was_within = ~self._violations()

    def _violations(self) -> np.ndarray:
        pu, percent = self._engine.Circuit.AllBusMagPu(), self._engine.PDElements.AllPctNorm()
        return np.append(np.array(pu) > MAX_PU, np.array(percent) > 100.0 * MAX_LOADING)

    def _is_within(self, kw: float) -> bool:
        self._engine.Generators.Name("plant")
        self._engine.Generators.kW(kw)
        self._engine.Solution.Solve()
        is_new = self._violations() & self._was_within
        return self._engine.Solution.Converged() and not is_new.any()

    def capacity(self, bus: str, nodes: list[str], base_volts: float) -> float:
        kv = base_volts / 1000.0 * (np.sqrt(3.0) if len(nodes) > 1 else 1.0)
        self._engine.Text.Command(
            f"Edit Generator.plant phases={len(nodes)} bus1={'.'.join([bus, *nodes])} kv={kv}"
        )
        low, high = 0.0, _FIRST_KW
        while self._is_within(high):
            low, high = high, 2.0 * high
        while high - low > max(self._width * low, 1e-4):
            middle = (low + high) / 2.0
            low, high = (middle, high) if self._is_within(middle) else (low, middle)
        return low


def race(master: Path, load_mult: float, count: int) -> Iterator[list[str]]:
    lines = [f'Redirect "{master}"', f"{PATIENCE} LoadMult={load_mult}"]
    circuit = dssflow.loads("\n".join(lines))
    solution, nodes, bases = circuit.solve(), defaultdict(list), {}
    for name, base in zip(solution.nodes, solution.base_volts, strict=True):
        if base > _PRIMARY_VOLTS:
            bus, _, node = name.partition(".")
            nodes[bus].append(node)
            bases[bus] = base
    buses = list(nodes)
    places = np.random.default_rng(0).choice(len(buses), count, replace=False)

    def in_opendss(tolerance: float, width: float) -> tuple[float, np.ndarray]:
        loop, start = Bisection(lines, tolerance, width), time.process_time()
        kw = [
            loop.capacity(bus, nodes[bus], bases[bus]) for bus in (buses[each] for each in places)
        ]
        return (time.process_time() - start) * len(buses) / count, np.array(kw)

    def in_dssflow(choice: str) -> tuple[float, np.ndarray]:
        with numba(choice):
            start = time.process_time()
            table = circuit.hosting_capacity(buses, max_pu=MAX_PU, max_loading=MAX_LOADING)
            return time.process_time() - start, table["kw"][places]

    exact = in_opendss(*_EXACT)[1]
    runs = {
        "OpenDSS, tolerance 1e-6": in_opendss(*_USUAL),
        "OpenDSS, its default 1e-4": in_opendss(*_LOOSE),
        "dssflow with numba": in_dssflow("always"),
        "dssflow without": in_dssflow("0"),
    }
    usual, loose, *_ = (seconds for seconds, _ in runs.values())
    for title, (seconds, kw) in runs.items():
        difference, is_ours = np.abs(kw / exact - 1.0).max(), title.startswith("dssflow")
        if is_ours and not difference < 0.01:
            sys.exit(f"{title}: a figure differs by {difference:.1%}")
        ratios = f"**{usual / seconds:.0f}x**, {loose / seconds:.0f}x" if is_ours else ""
        yield [f"{load_mult:g}", title, duration(seconds), ratios, f"{difference:.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sample", type=int, default=20, help="buses that OpenDSS bisects")
    parser.add_argument("--load-mult", type=float, nargs="+", default=[1.0, 0.3])
    options = parser.parse_args()
    os.environ.pop("DSSFLOW_NUMBA", None)
    load_numba()
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    print(f"dssflow {dssflow.__version__} on {machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        master = copy_feeders(Path(folder))["8500-node"]
        print_table(
            ["LoadMult", "Method", "All primary buses", "As fast as each loop", "Largest error"],
            (row for each in options.load_mult for row in race(master, each, options.sample)),
        )


if __name__ == "__main__":
    main()
