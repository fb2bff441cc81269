"""Branches that lead nowhere, and those that cross their phases."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dssflow.model.core.element import Delivery
from dssflow.model.lines.line import Line
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.diagnosis.connectivity import Connectivity
from dssflow.solver.diagnosis.findings import Finding, about


def miswirings(connectivity: Connectivity) -> Iterator[Finding]:
    numbering = connectivity.numbering
    is_starved = ~connectivity.is_reached & ~connectivity.is_neutral
    starved_buses = set(numbering.node_bus[is_starved].tolist())
    for branch, span in numbering.spans.items():
        is_regulator = isinstance(branch, Transformer) and branch.is_step_regulator
        if not isinstance(branch, Delivery) or branch.is_shunt or len(branch.bus_specs()) != 2:
            continue
        width, phases = branch.conductors(), branch.phases
        buses = numbering.conductor_bus[span][::width].tolist()
        numbers = numbering.conductor_number[span].reshape(2, width)
        near, far = numbers[:, :phases].tolist()
        if buses[0] == buses[1] and np.array_equal(*numbers):
            yield about(
                branch,
                "self-loop",
                f"both its ends are on bus {numbering.buses[buses[0]]}, so it carries nothing",
                "give one end the name of the bus that it should reach",
            )
        elif near != far and (isinstance(branch, Line) or is_regulator) and buses[0] != buses[1]:
            # A lateral that renumbers its one phase is common, and harms nothing by itself.
            is_swapped = sorted(near) == sorted(far)
            is_shifted = connectivity.is_reached[numbering.nodes_of(branch)[:phases]].all() and (
                starved_buses.intersection(buses)
            )
            if all(1 <= number <= 3 for number in near + far) and (is_swapped or is_shifted):
                ends = [".".join(map(str, nodes)) for nodes in (near, far)]
                yield about(
                    branch,
                    "crossed-phases",
                    f"it joins nodes {ends[0]} of bus {numbering.buses[buses[0]]} to nodes "
                    f"{ends[1]} of bus {numbering.buses[buses[1]]}, so the phases change names",
                    "give both ends the same node numbers, in the same order",
                )
