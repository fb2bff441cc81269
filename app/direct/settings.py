"""The options that are not about solving, and those of the interface itself."""

from __future__ import annotations

from typing import Any

from dssflow.dssparse.exchange.name_styles import NameStyle
from dssflow.dssparse.values import read_integer, split_list
from dssflow.model.core.options import Options

from . import enums
from .accessors import Call, numbered, option, switch, word_for
from .arrays import given_number, given_numbers
from .interface import GET, Interface


def _registers(name: str) -> Call:
    def access(self: Interface, value: Any = GET) -> Any:
        if value is not GET:
            numbers = " ".join(f"{number:.0f}" for number in given_numbers(value))
            return self._context.command("Set", **{name: f"[{numbers}]"})
        text = Options.declaration(name).get(self._context.model.options)
        return [read_integer(entry) for entry in split_list(text.strip("[]"))]

    return access


class Settings(Interface):
    AllowDuplicates = option("AllowDuplicates")
    AutoBusList = option("AutoBusList")
    CktModel = option("CktModel", numbered("multiphase positive", enums.CktModels))
    ControlTrace = option("TraceControl")
    EmergVmaxpu = option("EmergVmaxpu")
    EmergVminpu = option("EmergVminpu")
    NormVmaxpu = option("NormVmaxpu")
    NormVminpu = option("NormVminpu")
    LossWeight = option("LossWeight")
    UEWeight = option("UEweight")
    PriceCurve = option("PriceCurve")
    PriceSignal = option("PriceSignal")
    Trapezoidal = option("Trapezoidal")
    VoltageBases = option("VoltageBases")
    ZoneLock = option("ZoneLock")
    LossRegs = _registers("LossRegs")
    UERegs = _registers("UEregs")
    IterateDisabled = switch("IterateDisabled", 0)
    # OpenDSS skips a check for speed when this is off; results are the same either way.
    LoadsTerminalCheck = switch("LoadsTerminalCheck", True)

    def SetPropertyNameStyle(self, value: int) -> None:
        word = word_for(NameStyle.__members__, value)
        self._context.switches["NameStyle"] = NameStyle[word]

    def AllocationFactors(self, Value: float) -> None:
        self._context.command("Set", AllocationFactors=repr(given_number(Value)))
