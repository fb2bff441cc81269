"""The Z-Bus iteration in parts, for a program that takes its steps itself."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import remainder


def injected(network: Network, demands: Demands, voltages: Phasors, *, sources: bool) -> Phasors:
    """Amperes into each node from the sources, or from all other devices beyond their stamps.

    `voltages` ends with ground, and so does the result.
    """
    amps = np.zeros(len(voltages), complex)
    for bank, demand in demands.items():
        if bank.is_source == sources:
            drawn = remainder(bank, bank.across(voltages[None]), demand)[0]
            np.subtract.at(amps, bank.plus, drawn)
            np.add.at(amps, bank.minus, drawn)
    return amps
