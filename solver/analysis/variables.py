"""The state variables of generators, inverters and machines, by name."""

from __future__ import annotations

from typing import Any

from dssflow.model.power.equation_user import variable_names
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network


def state_variables(network: Network, frame: Frame, element: Any) -> list[tuple[str, float]]:
    """In the frame's last step. A disabled element has none, and a name may come twice."""
    bank: Any = network.banks.get(type(element))
    if not element.enabled or not hasattr(bank, "variables"):
        return []
    values = bank.variables(frame, [bank.index[element]])[-1, 0]
    return list(zip(variable_names(element), values.tolist(), strict=True))
