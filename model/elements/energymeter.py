"""EnergyMeter: totals the energy of the zone beyond one terminal."""

from __future__ import annotations

from ..control import Watcher
from ..element import Connected
from ..properties import choice, integer, names, number, numbers, reference


class EnergyMeter(Watcher):
    """Its zone is all that it feeds, up to the next meter."""

    kind = "EnergyMeter"

    element: Connected | None = reference("Element", "", "Element at the head of the zone")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    action = choice("Action", "", "clear save take", "Do this now", is_action=True)
    option = names("Option", "Excess or total, radial or mesh, combined or voltage")
    kvanormal = number("kVANormal", 0.0, "kVA", "Normal rating of the zone")
    kvaemerg = number("kVAEmerg", 0.0, "kVA", "Emergency rating of the zone")
    peakcurrent = numbers("PeakCurrent", (400.0,) * 3, "A", "Measured currents, for AllocateLoads")
