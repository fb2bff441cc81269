"""How much rooftop solar the IEEE 123 node feeder takes before a voltage passes 1.05 pu.

    python examples/hosting_capacity.py [--out hosting_capacity.png] [--deployments 100]

A deployment adds PV to the loads one by one, in a random order. Each stage of each deployment is
a scenario at light load and full sun. The regulators stay at the taps that they had without PV, as
they do for the first seconds after a cloud has passed.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dssflow

FEEDER = Path(__file__).parents[1] / "cases" / "ieee123.dss"
LIGHT_LOAD = 0.4
LIMIT_PU = 1.05


def feeder_with_pv() -> tuple[dssflow.Circuit, np.ndarray]:
    """The circuit at light load, with a PV system as large as each load, and their kW."""
    circuit = dssflow.load(FEEDER)
    circuit.run(f"Set LoadMult={LIGHT_LOAD}")
    circuit.solve(1e-8)
    for load in circuit.loads.values():
        circuit.run(
            f"New PVSystem.{load.name} phases={load.phases} bus1={load.bus1} conn={load.conn} "
            f"kv={load.kv} kva={load.kw} pmpp={load.kw} vmaxpu=1.5"
        )
    return circuit, np.array([system.pmpp for system in circuit.pvsystems.values()])


def study(deployments: int) -> tuple[np.ndarray, np.ndarray]:
    """The installed kW and the highest voltage at a customer, both as [deployment, stage]."""
    circuit, sizes = feeder_with_pv()
    rng, count = np.random.default_rng(0), len(sizes)
    turns = np.array([rng.permutation(count) for _ in range(deployments)])
    is_installed = turns[:, None, :] < np.arange(count + 1)[:, None]  # [deployment, stage, system]
    customers = sorted({load.bus1.partition(".")[0] for load in circuit.loads.values()})
    batch = circuit.solve_batch(pv_scale=is_installed.reshape(-1, count), nodes=customers)
    if not batch.converged.all():
        raise SystemExit("a scenario did not converge")
    return is_installed @ sizes, batch.pu.max(axis=1).reshape(deployments, -1)


def capacities(installed: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """For each deployment, the kW at the last stage before the limit is first passed."""
    is_within = np.logical_and.accumulate(highest <= LIMIT_PU, axis=1)
    return (installed * is_within).max(axis=1)


def plot(installed: np.ndarray, highest: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes, hosted = figure.subplots(), capacities(installed, highest)
    axes.scatter(installed, highest, s=3, alpha=0.3, linewidths=0, label="one scenario")
    axes.axhline(LIMIT_PU, color="tab:red", label=f"limit, {LIMIT_PU} pu")
    for kw, style, name in ((hosted.min(), "--", "every"), (np.median(hosted), ":", "the median")):
        axes.axvline(kw, color="black", linestyle=style, label=f"{name} deployment: {kw:,.0f} kW")
    axes.set(
        title=f"PV hosting capacity of the IEEE 123 node feeder: {highest.size:,} scenarios",
        xlabel="Installed PV (kW)",
        ylabel="Highest voltage at a customer (pu)",
    )
    axes.legend(loc="lower right", markerscale=3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description="PV hosting capacity of the IEEE 123 node feeder.")
    parser.add_argument("--out", type=Path, default=Path("hosting_capacity.png"))
    parser.add_argument("--deployments", type=int, default=100)
    options = parser.parse_args()
    installed, highest = study(options.deployments)
    hosted = capacities(installed, highest)
    print(
        f"Hosting capacity: {hosted.min():,.0f} kW at worst, {np.median(hosted):,.0f} kW at the "
        f"median, {hosted.max():,.0f} kW at best"
    )
    plot(installed, highest, options.out)


if __name__ == "__main__":
    main()
