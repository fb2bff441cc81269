"""Two cases in which OpenDSS ends its iteration on voltages that keep only their magnitudes."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.electronics.vccs import VCCS
from dssflow.model.electronics.vsconverter import VSConverter
from dssflow.solver.ybus.factor import dead_nodes
from dssflow.solver.ybus.numbering import GROUND

from .network import Network


def may_leap(network: Network) -> bool:
    return VCCS in network.banks or VSConverter in network.banks


def excuses_leap(network: Network) -> bool:
    """Whether such a case is at hand. Either is warned of."""
    converters: Any = network.banks.get(VSConverter)
    return bool(converters and converters.is_reversing) or _has_turning_island(network)


def _has_turning_island(network: Network) -> bool:
    """Where a VCCS alone feeds loads, each iteration turns the voltage by their angle."""
    if not (own := network.banks.get(VCCS)):
        return False
    others = (each.source_ends for each in network.banks.values() if each is not own)
    ends = np.concatenate([own.ends[:0], *others])
    is_alone = np.append(dead_nodes(network.factor.matrix, ends[ends != GROUND]), False)
    for row in np.unique(own.owner[is_alone[own.plus]]).tolist():
        own.elements[row].warn_at_definition(
            "it feeds an island alone; as in OpenDSS, the angles there turn with each iteration, "
            "and only the magnitudes mean anything"
        )
    return bool(is_alone[own.plus].any())
