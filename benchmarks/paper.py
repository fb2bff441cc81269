"""Reproduce the numerical section of Bazrafshan and Gatsis's paper on the Y-Bus.

DSSFLOW_CORPUS=path/to/electricdss-tst python benchmarks/paper.py [--published CSV] [--plot FILE]
"""

from __future__ import annotations

import argparse
import csv
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dssflow
from common import copy_feeders, opendss, print_table
from dssflow.solver.analysis.partition import branch_stamps
from dssflow.solver.ybus.floating import floating_nodes

PAPER = {
    "IEEE 37": (0.0067, 0.0019, 0.0053),
    "IEEE 123": (0.0061, 0.0034, 0.0039),
    "8500-node": (0.0010, 0.0013, 0.0034),
    "European LV": (0.0048, 0.0055, 0.0021),
}
PAPER_IDEAL_37 = (0.0136, 0.0046, 0.0072)
PAPER_THRESHOLDS = {"IEEE 37": 1e-5, "IEEE 123": 1e-3, "8500-node": 1e-3, "European LV": 1e-3}
PUBLISHED_TAPS = {"1a": 7, "2a": -1, "3a": 0, "3c": -1, "4a": 8, "4b": 1, "4c": 5}
PUBLISHED_BUSES = {"rg1": "150r", "rg2": "9r", "rg3": "25r", "rg4": "160r", "xf1": "610"}
BUS_610 = ("610.1", "610.2", "610.3")
EPSILONS = [10.0**-power for power in range(2, 11)]
SETTLED_PU = 1e-3
SETTLE = ("set maxiterations=200 maxcontroliter=200", "solve", "set controlmode=off tolerance=1e-9")


class Feeder(NamedTuple):
    stock: dssflow.Circuit  # with its taps and capacitors settled, and its controls off
    opendss_pu: dict[str, complex]


def settled(name: str, script: Path) -> Feeder:
    circuit, engine = dssflow.load(script), opendss()
    circuit.run("\n".join(SETTLE))
    engine.Text.Commands([f'compile "{script}"', *SETTLE, "solve"])
    if not engine.Solution.Converged():
        raise SystemExit(f"OpenDSS did not solve {name}")
    volts, bases = np.array(engine.Circuit.AllBusVolts()).view(complex), circuit.solve().base_volts
    rows = zip(engine.Circuit.AllNodeNames(), volts, bases, strict=True)
    # The 8500-node feeder's 120 V nodes are legs, not phases. The paper has none of them.
    return Feeder(circuit, {node: value / base for node, value, base in rows if base > 200.0})


def with_paper_models(stock: dssflow.Circuit) -> dssflow.Circuit:
    """Epsilon grounding, and regulators that are ideal except on IEEE 37."""
    if stock.name == "ieee37":
        return with_open_delta(stock, ideal=False)
    circuit = stock.copy()
    circuit.run("Set IdealRegulators=yes Epsilon=1e-6")
    return circuit


def with_open_delta(stock: dssflow.Circuit, *, ideal: bool, kind: str = "A") -> dssflow.Circuit:
    """IEEE 37, with one Regulator for its two transformers and their jumper."""
    circuit, unit = stock.copy(), stock.transformers["reg1a"]
    taps = " ".join(str(stock.regcontrols[name].tapnum) for name in ("creg1a", "creg1c"))
    ohms_per_percent = 0.0 if ideal else 10.0 * unit.kvs[0] ** 2 / unit.kvas[0]
    circuit.run(f"""
        BatchEdit RegControl..* enabled=no
        BatchEdit Transformer.reg1. enabled=no
        Disable Line.jumper
        New Regulator.reg1 bus1=799 bus2=799r conn=opendelta type={kind} taps=[{taps}]
        ~ r={sum(unit.pct_rs) * ohms_per_percent} x={unit.xhl * ohms_per_percent}
        Set Epsilon=1e-6
    """)
    return circuit


def per_unit(circuit: dssflow.Circuit) -> dict[str, complex]:
    solution = circuit.solve()
    return dict(zip(solution.nodes, solution.voltages / solution.base_volts, strict=True))


def across_610(phasors: dict[str, complex]) -> dict[str, complex]:
    """IEEE 123's bus 610 is an unloaded delta winding, so only its line voltages are defined."""
    to_ground = np.array([phasors[node] for node in BUS_610])
    between_lines = (to_ground - np.roll(to_ground, -1)) / np.sqrt(3.0)
    return phasors | dict(zip(BUS_610, between_lines, strict=True))


def by_phase(found: dict[str, complex], reference: dict[str, complex]) -> list[float]:
    largest = [0.0, 0.0, 0.0]
    for node, value in reference.items():
        phase = int(node.rpartition(".")[2]) - 1
        largest[phase] = max(largest[phase], abs(abs(found[node]) - abs(value)))
    return largest


def against_opendss(circuit: dssflow.Circuit, feeder: Feeder) -> list[float]:
    found, reference = per_unit(circuit), feeder.opendss_pu
    if circuit.name == "ieee123":
        found, reference = across_610(found), across_610(reference)
    return by_phase(found, reference)


def shown(values: Sequence[float]) -> str:
    return " / ".join(f"{value:.4f}" if value >= 5e-5 else f"{value:.0e}" for value in values)


def compare_feeders(feeders: dict[str, Feeder]) -> None:
    print("Largest difference from OpenDSS on phases a / b / c, in per unit\n")
    print_table(
        ["Feeder", "The paper", "dssflow, the paper's models", "dssflow, the stock script"],
        [
            [
                name,
                shown(PAPER[name]),
                shown(against_opendss(with_paper_models(feeder.stock), feeder)),
                shown(against_opendss(feeder.stock, feeder)),
            ]
            for name, feeder in feeders.items()
        ],
    )


def compare_regulators(feeder: Feeder) -> None:
    print("IEEE 37: ideal and non-ideal regulators against OpenDSS\n")
    rows = []
    for label, ideal, paper in (
        ("Ideal", True, PAPER_IDEAL_37),
        ("Non-ideal", False, PAPER["IEEE 37"]),
    ):
        circuits = (with_open_delta(feeder.stock, ideal=ideal, kind=kind) for kind in "AB")
        rows.append([label, shown(paper), *(shown(against_opendss(c, feeder)) for c in circuits)])
    print_table(["Regulator", "The paper", "dssflow, type A", "dssflow, type B"], rows)


def read_published(path: Path) -> dict[str, complex]:
    """Per-unit phasors, by the script's name for each node."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    phasors = {}
    for row in rows:
        bus = PUBLISHED_BUSES.get(row["bus"].lower(), row["bus"].lower())
        phasors[f"{bus}.{row['phase']}"] = float(row["pu"]) * np.exp(
            1j * np.radians(float(row["degrees"]))
        )
    return phasors


def compare_published(stock: dssflow.Circuit, path: Path) -> bool:
    """Whether IEEE 123 stays within 0.002 pu of the IEEE report."""
    published, stock = read_published(path), stock.copy()
    for name, tap in PUBLISHED_TAPS.items():
        stock.regcontrols[f"creg{name}"].tapnum = tap
    rows, worst = [], 0.0
    for label, circuit in (
        ("The paper's models", with_paper_models(stock)),
        ("Stock script", stock),
    ):
        found = per_unit(circuit)
        between_lines = by_phase(across_610(found), across_610(published))
        without = {node: value for node, value in published.items() if node not in BUS_610}
        columns = between_lines, by_phase(found, without), by_phase(found, published)
        rows.append([label, *map(shown, columns)])
        worst = max(worst, *between_lines)
    print(f"IEEE 123 against the {len(published)} published voltages, at the published taps\n")
    print_table(["dssflow", "Bus 610 line-to-line", "Without bus 610", "Bus 610 to ground"], rows)
    return worst <= 0.002


def sweep(stock: dssflow.Circuit) -> list[float]:
    """The largest change of a magnitude from each epsilon to the next."""
    circuit, magnitudes = with_paper_models(stock), []
    for epsilon in EPSILONS:
        circuit.run(f"Set Epsilon={epsilon}")
        # Rounding limits the tolerance, the more the weaker the ground.
        magnitudes.append(circuit.solve(max(1e-9, 1e-16 / epsilon)).pu)
    return np.abs(np.diff(magnitudes, axis=0)).max(axis=1).tolist()


def without_epsilon(stock: dssflow.Circuit) -> list[str]:
    """What is singular: Y, which leaves out the slack bus, and the whole network's matrix."""
    circuit = with_paper_models(stock)
    circuit.run("Set Epsilon=0")
    try:
        solved = f"invertible; solves in {circuit.solve().iterations} iterations"
    except dssflow.SingularError as error:
        solved = f"singular: {error.message.partition(': ')[2].partition(' at ')[0]}"
    network = circuit._interpreter.simulation.network
    nothing_dead = np.zeros(network.numbering.size, bool)
    free = floating_nodes(branch_stamps(network, source=False), nothing_dead).any()
    return [solved, "singular" if free else "invertible"]


def compare_epsilon(feeders: dict[str, Feeder], plot: Path) -> None:
    changes = {name: sweep(feeder.stock) for name, feeder in feeders.items()}
    print("Largest change of a voltage when epsilon / |y_t| is divided by ten, in per unit\n")
    rows = [
        [f"{epsilon:.0e}", *(f"{each[row]:.1e}" for each in changes.values())]
        for row, epsilon in enumerate(EPSILONS[:-1])
    ]
    thresholds = (
        next(
            epsilon
            for row, epsilon in enumerate(EPSILONS)
            if max(each[row:], default=0) < SETTLED_PU
        )
        for each in changes.values()
    )
    rows.append([f"Below {SETTLED_PU} pu from", *(f"{each:.0e}" for each in thresholds)])
    rows.append(["The paper's threshold", *(f"{PAPER_THRESHOLDS[name]:.0e}" for name in changes)])
    print_table(["From epsilon", *changes], rows)
    print("With no epsilon and no ppm_antifloat\n")
    print_table(
        ["Feeder", "Y", "Y with the slack bus's rows"],
        [[name, *without_epsilon(feeder.stock)] for name, feeder in feeders.items()],
    )
    draw(changes, plot)


def draw(changes: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.0, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, values), marker in zip(changes.items(), "os^d", strict=True):
        axes.loglog(EPSILONS[:-1], values, marker=marker, label=name)
    axes.axhline(SETTLED_PU, color="grey", linestyle=":", label=f"{SETTLED_PU} pu")
    axes.invert_xaxis()
    axes.set_xlabel(r"$\epsilon\,/\,|y_t|$")
    axes.set_ylabel(r"Largest change of $|v|$ from $\epsilon$ to $\epsilon/10$ (pu)")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)
    print(f"Wrote {path}\n")


def compare_iterations(feeders: dict[str, Feeder]) -> None:
    print("Iterations to 1e-8 pu on heavy cases, from the stock solution with the controls off\n")
    constant = "BatchEdit Load..* model=1 vminpu=0 vlowpu=0 vmaxpu=2\nSet LoadMult={}"
    shaped = (
        "New LoadShape.peak npts=1 mult=[{}]\nBatchEdit Load..* daily=peak\nSolve\nSet Mode=daily"
    )
    # Set Mode resets each CapControl, which rebuilds Y at the shape's load.
    unswitched = f"BatchEdit CapControl..* enabled=no\n{shaped}"
    loads = {
        constant: "constant power, by LoadMult",
        shaped: "stock, by a daily shape",
        unswitched: "the same, with each CapControl disabled",
    }
    rows = []
    for name, scale, edit in (
        ("IEEE 123", 3.2, constant), ("8500-node", 1.14, constant),
        ("IEEE 123", 7.0, shaped), ("8500-node", 2.5, shaped), ("8500-node", 2.5, unswitched),
    ):  # fmt: skip
        row = [name, f"{scale:g} times; {loads[edit]}"]
        for algorithm in ("normal", "newton"):
            circuit = feeders[name].stock.copy()
            circuit.run(edit.format(scale))
            try:
                row.append(
                    str(circuit.solve(1e-8, max_iterations=1000, algorithm=algorithm).iterations)
                )
            except dssflow.ConvergenceError:
                row.append("none in 1000")
        rows.append(row)
    print_table(["Feeder", "Load", "Plain", "Accelerated"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--published", type=Path, help="IEEE 123's voltages: bus,phase,pu,degrees")
    parser.add_argument("--plot", type=Path, default=Path("epsilon.png"), help="where it goes")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    with tempfile.TemporaryDirectory() as scratch:
        scripts = copy_feeders(Path(scratch))
        scripts["IEEE 37"] = scripts["IEEE 123"].parents[1] / "37Bus/ieee37.dss"
        feeders = {name: settled(name, scripts[name]) for name in PAPER}
    compare_feeders(feeders)
    is_close = not options.published or compare_published(
        feeders["IEEE 123"].stock, options.published
    )
    compare_regulators(feeders["IEEE 37"])
    compare_epsilon(feeders, options.plot)
    compare_iterations(feeders)
    return 0 if is_close else 1


if __name__ == "__main__":
    raise SystemExit(main())
