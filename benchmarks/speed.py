"""Time dssflow against OpenDSS, and measure its start, its memory and its growth.

    DSSFLOW_CORPUS=path/to/electricdss-tst python benchmarks/speed.py [--parts ...] [--quick]

It prints Markdown tables, and stops if an answer differs from OpenDSS's.
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from pathlib import Path

import dssflow
from against_opendss import Study, Timing, load_and_solve
from common import FEEDERS, copy_feeders, load_scale, machine, print_table, run_python, shape_script
from generated_feeder import write_feeder

CASES = Path(__file__).parents[1] / "cases"
# Steps or scenarios, and the target as a multiple of OpenDSS's speed.
MANY_SOLVES = {
    "batch": {"IEEE 123": (8760, 8), "European LV": (2880, 8), "8500-node": (720, 8)},
    "yearly": {"IEEE 123": (8760, 5), "European LV": (8760, 10), "8500-node": (720, 5)},
    "meter": {"European LV": (8760, 10)},
    "controls": {"IEEE 123": (4380, 1), "8500-node": (120, 5)},
}
TITLES = {
    "batch": "`solve_batch`, all voltages returned",
    "yearly": "yearly run, controls off",
    "meter": "the same, with its meter and monitors",
    "controls": "yearly run, controls acting",
}
LOAD_TARGET = 2.5
PARTS = (*MANY_SOLVES, "load", "start", "memory", "growth")

OPENDSS_RUN = """
import sys
from opendssdirect import dss
dss.Text.Commands([f'Redirect "{sys.argv[1]}"', "Solve"])
"""
FIRST_BATCH = """
import sys, time, numpy, dssflow
circuit = dssflow.load(sys.argv[1])
start = time.perf_counter()
circuit.solve_batch(numpy.ones((2000, 1)))
print(time.perf_counter() - start)
"""
CHOSEN_NODES = """
import sys, numpy, dssflow
circuit = dssflow.load(sys.argv[1])
circuit.solve_batch(numpy.linspace(0.3, 0.9, int(sys.argv[2]))[:, None], nodes=circuit.nodes[-10:])
"""
GROWTH = """
import sys, time, numpy, dssflow
times = [time.perf_counter()]
circuit = dssflow.load(sys.argv[1])
times.append(time.perf_counter())
circuit.solve(1e-8)
times.append(time.perf_counter())
assert circuit.solve_batch(numpy.linspace(0.3, 0.9, 32)[:, None], nodes=["b1"]).converged.all()
times.append(time.perf_counter())
print(*numpy.diff(times))
"""


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def many_solves(masters: dict[str, Path], parts: list[str], options: argparse.Namespace) -> None:
    def row(part: str, feeder: str) -> list[object]:
        steps, target = MANY_SOLVES[part][feeder]
        steps = max(steps // 8, 48) if options.quick else steps
        study = Study(masters[feeder], steps, controls=part == "controls", meters=part == "meter")
        timing = study.compare(Study.batch if part == "batch" else Study.yearly, options.repeats)
        return [TITLES[part], feeder, f"{steps:,}", *speedups(timing, target)]

    warm_up()
    header = "Work", "Feeder", "Steps", "OpenDSS, a step", "With numba", "Without", "Target"
    print_table(
        [*header, "Difference, pu"],
        (row(part, feeder) for part in parts for feeder in MANY_SOLVES[part] if feeder in masters),
    )


def warm_up() -> None:
    """Load all of the compiled kernel, which a process does once. `start` times that."""
    circuit = dssflow.load(CASES / "ieee123.dss")
    circuit.run("New EnergyMeter.head Line.l115\nSolve Mode=yearly Number=2000 ControlMode=off")


def speedups(timing: Timing, target: float) -> list[str]:
    ours = [f"{duration(each)}, **{timing.opendss / each:.1f}x**" for each in timing[1:3]]
    verdict = "met" if timing.opendss / timing.with_numba >= target else "missed"
    return [duration(timing.opendss), *ours, f"{target}x: {verdict}", f"{timing.error:.0e}"]


def one_solve(masters: dict[str, Path]) -> None:
    rows = []
    for feeder, master in masters.items():
        theirs, ours, _, error = load_and_solve(master)
        verdict = "met" if ours / theirs <= LOAD_TARGET else "missed"
        times = duration(theirs), duration(ours), f"**{ours / theirs:.1f}x**"
        rows.append([feeder, *times, f"at most {LOAD_TARGET}x: {verdict}", f"{error:.0e}"])
    header = "Load and solve", "OpenDSS", "dssflow", "Of OpenDSS's time", "Target"
    print_table([*header, "Difference, pu"], rows)


def cold_start(masters: dict[str, Path], scratch: Path) -> None:
    rows = []
    for feeder, master in masters.items():
        commands = ("-m", "dssflow", "run", master), ("-c", OPENDSS_RUN, master)
        ours, theirs = (min(run_python(*each) for _ in range(3)) for each in commands)
        rows.append(
            [feeder, *(f"{duration(u.seconds)}, {u.peak_mb:.0f} MB" for u in (ours, theirs))]
        )
    print_table(["Whole process", "`dssflow run`", "Python with OpenDSSDirect.py"], rows)

    empty_cache = {"NUMBA_CACHE_DIR": str(scratch / "numba")}
    runs = {
        "numba, first time after installing": empty_cache,
        "numba, from then on": empty_cache,
        "without numba": {"DSSFLOW_NUMBA": "0"},
    }
    print_table(
        ["First batch of a process: 2,000 scenarios of IEEE 123", "Time"],
        [
            [
                name,
                duration(float(run_python("-c", FIRST_BATCH, CASES / "ieee123.dss", env=env)[2])),
            ]
            for name, env in runs.items()
        ],
    )


def peak_memory(master: Path, *, quick: bool) -> None:
    steps, script = 876 if quick else 8760, master.with_name("year.dss")
    loads = list(dssflow.load(master).loads)
    shapes = shape_script(master.parent / "shapes", loads, load_scale(steps, len(loads)))
    script.write_text(
        f'Redirect "{master}"\n{shapes}\nSet MaxIterations=200 MaxControlIter=200\nSolve\n'
        f"Solve Mode=yearly Number={steps} ControlMode=off\n"
    )
    runs = {
        "`from dssflow import load`": ("-c", "from dssflow import load"),
        f"batch of {steps // 10:,} scenarios, 10 nodes": ("-c", CHOSEN_NODES, master, steps // 10),
        f"batch of {steps:,} scenarios, 10 nodes": ("-c", CHOSEN_NODES, master, steps),
        f"yearly run of {steps:,} steps, a shape for each load": ("-m", "dssflow", "run", script),
    }
    rows = [[name, f"{run_python(*command).peak_mb:.0f} MB"] for name, command in runs.items()]
    print_table(["8500-node feeder, with numba", "Peak memory of the process"], rows)


def growth(scratch: Path, most: int) -> None:
    rows, nodes = [], 10_000
    while nodes <= most:
        script = write_feeder(scratch / "generated.dss", nodes)
        usage = run_python("-c", GROWTH, script)
        times = [float(each) for each in usage.output.split()]
        per_node = f"{sum(times) / nodes * 1e6:.0f} µs, {usage.peak_mb * 1e3 / nodes:.1f} kB"
        rows.append([f"{nodes:,}", *map(duration, times), f"{usage.peak_mb:.0f} MB", per_node])
        nodes *= 10
    print_table(["Nodes", "Load", "Solve", "Batch of 32", "Peak memory", "In all, a node"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time dssflow against OpenDSS.")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--feeders", nargs="+", choices=FEEDERS, default=list(FEEDERS))
    parser.add_argument("--repeats", type=int, default=2, help="the best time counts")
    parser.add_argument("--quick", action="store_true", help="fewer steps, up to 100,000 nodes")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    print(f"dssflow {dssflow.__version__} on {machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        every = copy_feeders(scratch) if set(options.parts) != {"growth"} else {}
        masters = {name: master for name, master in every.items() if name in options.feeders}
        if parts := [part for part in MANY_SOLVES if part in options.parts]:
            many_solves(masters, parts, options)
        if "load" in options.parts:
            one_solve(masters)
        if "start" in options.parts:
            cold_start(masters, scratch)
        if "memory" in options.parts:
            peak_memory(every["8500-node"], quick=options.quick)
        if "growth" in options.parts:
            growth(scratch, 100_000 if options.quick else 1_000_000)


if __name__ == "__main__":
    main()
