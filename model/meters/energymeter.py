"""EnergyMeter: totals the energy of the zone beyond one terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.model.core.control import Allocating, Watcher
from dssflow.model.core.element import Connected, Delivery
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.properties import choice, flag, integer, names, number, numbers, reference

from .registers import METER_REGISTERS, REGISTER_COUNT, Registers

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

# The first letter of each option, the attribute that it sets, and the value.
_OPTIONS = {
    "e": ("counts_excess", True), "t": ("counts_excess", False),
    "r": ("is_radial", True), "m": ("is_radial", False),
    "v": ("voltage_only", True), "c": ("voltage_only", False),
}  # fmt: skip
# What OpenDSS shows for a peak before the first sample.
_NO_PEAK = -1e50


class EnergyMeter(Allocating, Watcher):
    """Its zone is all that it feeds, up to the next meter."""

    kind = "EnergyMeter"
    not_copied = frozenset({"_registers", "mask", "peakcurrent", "is_radial"})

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
    mask = numbers(
        "Mask", (1.0,) * REGISTER_COUNT, "", "Weight of each register in the circuit's totals"
    )
    losses = flag("Losses", True, "Total the zone's losses")
    linelosses = flag("LineLosses", True, "Total those of its lines")
    xfmrlosses = flag("XfmrLosses", True, "Total those of its transformers")
    seqlosses = flag("SeqLosses", True, "Split line losses by sequence")
    threephaselosses = flag("3PhaseLosses", True, "Split line losses by number of phases")
    vbaselosses = flag("VBaseLosses", True, "Split losses and load by voltage base")
    phasevoltagereport = flag("PhaseVoltageReport", False, "Write phase voltages at each interval")
    int_rate = number("Int_Rate", 0.0, "1/year", "Interruptions from upstream of the zone")
    int_duration = number("Int_Duration", 0.0, "h", "How long each of those lasts")
    saifi = number("SAIFI", 0.0, "1/year", "Interruptions per customer, from RelCalc")
    saifikw = number("SAIFIkW", 0.0, "1/year", "The same, weighted by the loads' kW")
    saidi = number("SAIDI", 0.0, "h/year", "Time without supply per customer, from RelCalc")
    caidi = number("CAIDI", 0.0, "h", "SAIDI over SAIFI")
    custinterrupts = number("CustInterrupts", 0.0, "1/year", "Interruptions of all customers")

    counts_excess = True  # of a load's power, only the share past the limit counts as unserved
    is_radial = True
    voltage_only = False  # overloads upstream do not make a load unserved

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self._registers = Registers(METER_REGISTERS, (REGISTER_COUNT,), _NO_PEAK)

    @property
    def registers(self) -> Registers:
        self.model.catch_up()
        return self._registers

    def get_option(self) -> tuple[str, ...]:
        return tuple(
            key.upper() for key, (name, on) in _OPTIONS.items() if getattr(self, name) == on
        )

    def set_option(self, words: tuple[str, ...]) -> None:
        for word in words:
            if word[:1].lower() not in _OPTIONS:
                raise ScriptError(
                    f"Option takes excess, total, radial, mesh, combined or voltage; not '{word}'"
                )
            setattr(self, *_OPTIONS[word[0].lower()])

    def set_mask(self, weights: tuple[float, ...]) -> None:
        self.mask = (weights + EnergyMeter.mask)[:REGISTER_COUNT]

    def set_action(self, action: str) -> None:
        self.model.requests.append((self, action))

    def finish(self) -> None:
        if self.element is not None:
            self.head()

    def head(self) -> Delivery:
        """The metered element."""
        if self.element is None:
            raise self.invalid("it names no Element")
        element = self.watched(self.element, self.terminal)
        if not isinstance(element, Delivery):
            raise ModelError(
                f"{self.full_name}: {element.full_name} is not a line, transformer or other branch"
            )
        return element
