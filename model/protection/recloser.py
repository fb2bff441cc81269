"""Recloser: an overcurrent breaker with fast and delayed curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.model.core.properties import integer, number, reference

from .device import BREAKER_STATE, Breaker
from .tcc_curve import TCCCurve

if TYPE_CHECKING:
    from dssflow.model.core.model import Model


class Recloser(Breaker):
    """Trips on its fast curves first, then on its delayed ones, then stays open."""

    kind = "Recloser"
    order = """monitoredobj monitoredterm switchedobj switchedterm numfast phasefast phasedelayed
        groundfast grounddelayed phasetrip groundtrip phaseinst groundinst reset shots
        recloseintervals delay action tdphfast tdgrfast tdphdelayed tdgrdelayed normal state
        basefreq enabled like"""
    not_copied = BREAKER_STATE | {"delay", "tdphfast", "tdgrfast", "tdphdelayed", "tdgrdelayed"}

    numfast = integer("NumFast", 1, "Shots that use the fast curves")
    phasefast: TCCCurve | None = reference("PhaseFast", "TCC_Curve", "Fast phase curve; A at first")
    phasedelayed: TCCCurve | None = reference("PhaseDelayed", "TCC_Curve", "Later one; D at first")
    groundfast: TCCCurve | None = reference("GroundFast", "TCC_Curve", "Fast ground curve")
    grounddelayed: TCCCurve | None = reference("GroundDelayed", "TCC_Curve", "Later ground curve")
    tdphfast = number("TDPhFast", 1.0, "", "Multiplies the time from PhaseFast")
    tdgrfast = number("TDGrFast", 1.0, "", "Multiplies the time from GroundFast")
    tdphdelayed = number("TDPhDelayed", 1.0, "", "Multiplies the time from PhaseDelayed")
    tdgrdelayed = number("TDGrDelayed", 1.0, "", "Multiplies the time from GroundDelayed")

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.phasefast, self.phasedelayed = model.find(TCCCurve, "a"), model.find(TCCCurve, "d")
