"""Monitor: records one terminal at each time step."""

from __future__ import annotations

from ..control import Watcher
from ..element import Connected
from ..properties import choice, flag, integer, reference


class Monitor(Watcher):
    """Records voltages and currents, powers, taps or state variables."""

    kind = "Monitor"

    element: Connected | None = reference("Element", "", "Element that is recorded")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    mode = integer("Mode", 0, "What is recorded", least=0)
    action = choice(
        "Action", "", "clear|reset save takesample process", "Do this now", is_action=True
    )
    residual = flag("Residual", False, "Add the sums over the phases")
    vipolar = flag("VIPolar", True, "Voltages and currents as magnitude and angle")
    ppolar = flag("PPolar", True, "Powers as kVA and angle")
