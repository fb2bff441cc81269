"""The layers of a fault study."""

from __future__ import annotations

from collections.abc import Iterator

from dssflow.dssparse.reports.faults import FAULT_KINDS, fault_columns
from dssflow.dssparse.reports.plots.layer import Layer
from dssflow.solver.simulation import Simulation

from .layers import page_layers


@page_layers
def fault_layers(simulation: Simulation) -> Iterator[Layer]:
    if simulation.fault_levels is None:
        return
    columns = fault_columns(simulation.fault_levels, simulation.model.kv_bases)
    for place, (name, kind) in enumerate(FAULT_KINDS.items()):
        yield Layer(
            f"{kind.capitalize()} fault current",
            "A",
            dict(zip(columns["bus"].tolist(), columns[name].tolist(), strict=True)),
            is_low_dark=False,
            is_logarithmic=True,
            table=None if place else columns,
            note="Of a bolted fault, in the phase that carries most. Impedances are in ohms.",
        )
