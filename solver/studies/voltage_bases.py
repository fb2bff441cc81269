"""Give each bus the voltage base nearest to its no-load voltage."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.errors import ModelError
from dssflow.model.core.units import SQRT3
from dssflow.solver.flow.network import forming_legs
from dssflow.solver.simulation import Simulation


def calculate_voltage_bases(simulation: Simulation) -> None:
    model, network = simulation.model, simulation.network
    levels = np.array([kv for kv in model.options.voltagebases if kv > 0])
    if not len(levels):
        raise ModelError("VoltageBases lists no level")
    simulation.begin_snapshot()
    if _stamps_are_outdated(simulation):
        model.warn(
            "powers have changed since Y was built; after this line OpenDSS solves with the old "
            "ones mixed in, and dssflow with the present ones; put BuildY here and the two agree"
        )
    voltages = network.no_load_voltages(simulation.demands())
    if len(levels) > 1 and any(
        bank.stamped[forming_legs(bank)].any() for bank in network.banks.values()
    ):
        model.warn(
            "with an inverter that forms the grid, OpenDSS finds wrong bases at this line; give "
            "ControlMode=GFM after it and the two agree"
        )
    numbering = network.numbering
    has_nodes = np.diff(numbering.bus_start) > 0
    # OpenDSS looks at the first node alone, and rounds the square root of three.
    kv = np.abs(voltages[0, numbering.bus_start[:-1]]) * has_nodes * 0.001732
    chosen = levels[np.abs(1.0 - kv[:, None] / levels).argmin(axis=1)]
    simulation.set_bases(dict(zip(numbering.buses, (chosen / SQRT3).tolist(), strict=True)))
    simulation.present(voltages, converged=False)
    simulation.controls_settled, simulation.solved_revision = True, -1

    suspect = np.flatnonzero(np.abs(kv / chosen / SQRT3 - 1.0) < 0.1)
    if len(suspect):
        bus = suspect[0]
        model.warn(
            f"bus {numbering.buses[bus]} will read about 1.73 pu: VoltageBases takes line-to-line "
            f"kV, so write {chosen[bus] * SQRT3:.4g} in place of {chosen[bus]:g}"
        )


def _stamps_are_outdated(simulation: Simulation) -> bool:
    """OpenDSS then renews each device's own admittance, and leaves the old one in Y."""
    network = simulation.network
    if network.is_restamp_due:
        return False
    before = {bank: bank.stamped.copy() for bank in network.banks.values()}
    network.restamp_all(simulation.demands())
    return not all(np.allclose(bank.stamped, y, rtol=1e-9, atol=0.0) for bank, y in before.items())
