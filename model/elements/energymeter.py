"""EnergyMeter: totals the energy of the zone beyond one terminal."""

from __future__ import annotations

from ..control import Watcher
from ..element import Connected
from ..properties import choice, flag, integer, names, number, numbers, reference

_RELIABILITY = "For reliability studies; not used"


class EnergyMeter(Watcher):
    """Its zone is all that it feeds, up to the next meter."""

    kind = "EnergyMeter"

    element: Connected | None = reference("Element", "", "Element at the head of the zone")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    action = choice(
        "Action",
        "",
        "allocate clear reduce save takesample zonedump",
        "Do this now",
        is_action=True,
    )
    option = names("Option", "Excess or total, radial or mesh, combined or voltage")
    kvanormal = number("kVANormal", 0.0, "kVA", "Normal rating of the zone")
    kvaemerg = number("kVAEmerg", 0.0, "kVA", "Emergency rating of the zone")
    peakcurrent = numbers("PeakCurrent", (400.0,) * 3, "A", "Measured currents, for AllocateLoads")
    zonelist = names("ZoneList", "The zone's branches, in place of a search for them")
    localonly = flag("LocalOnly", False, "Take overloads from the metered element alone")
    mask = numbers("Mask", (1.0,) * 67, "", "Weight of each register in the circuit's totals")
    losses = flag("Losses", True, "Total the zone's losses")
    linelosses = flag("LineLosses", True, "Total those of its lines")
    xfmrlosses = flag("XfmrLosses", True, "Total those of its transformers")
    seqlosses = flag("SeqLosses", True, "Split line losses by sequence")
    threephaselosses = flag("3PhaseLosses", True, "Split line losses by number of phases")
    vbaselosses = flag("VBaseLosses", True, "Split losses and load by voltage base")
    phasevoltagereport = flag("PhaseVoltageReport", False, "Write phase voltages at each interval")
    int_rate = number("Int_Rate", 0.0, "1/year", _RELIABILITY)
    int_duration = number("Int_Duration", 0.0, "h", _RELIABILITY)
    saifi = number("SAIFI", 0.0, "", _RELIABILITY)
    saifikw = number("SAIFIkW", 0.0, "", _RELIABILITY)
    saidi = number("SAIDI", 0.0, "", _RELIABILITY)
    caidi = number("CAIDI", 0.0, "", _RELIABILITY)
    custinterrupts = number("CustInterrupts", 0.0, "", _RELIABILITY)
