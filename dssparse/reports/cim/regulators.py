"""Tap changers and their controls."""

from __future__ import annotations

from dssflow.model.transformers.regcontrol import RegControl

from .document import EP, FUN, SSH, Choice, part
from .feeder import Feeder, key_of, terminal_key

_CT_SECONDARY_AMPS = 0.2


def add_regulators(feeder: Feeder) -> None:
    for control in feeder.model.named(RegControl).values():
        if control.unit.enabled:
            _tap_changer(feeder, control)


def _tap_changer(feeder: Feeder, control: RegControl) -> None:
    unit, name, winding, tapped = control.unit, control.name, control.winding, control.tapwinding
    place, volts = part("XfLoc", unit.name), unit.winding_volts(winding)
    settings = feeder.add("TapChangerControl", part("TapCtrl", name), f"{name}_Ctrl").locate(place)
    settings.put(
        FUN,
        "RegulatingControl",
        mode=Choice("RegulatingControlModeKind", "voltage"),
        Terminal=terminal_key(unit, winding),
        monitoredPhase=Choice("PhaseCode", min(feeder.phases(unit, winding), default="A")),
        enabled=control.enabled,
    )
    settings.put(EP, "RegulatingControl", discrete=True, targetValue=control.vreg)
    settings.put(EP, "RegulatingControl", targetDeadband=control.band).put(
        EP,
        lineDropCompensation=bool(control.r or control.x),
        lineDropR=control.r,
        lineDropX=control.x,
        reversible=control.reversible,
        maxLimitVoltage=control.vlimit or unit.maxtaps[tapped - 1] * volts / control.ptratio,
        minLimitVoltage=unit.mintaps[tapped - 1] * volts / control.ptratio,
    )
    if control.reversible:
        settings.put(EP, reverseToNeutral=control.revneutral, reversingDelay=control.revdelay)
        settings.put(EP, reversingPowerThreshold=1000.0 * abs(control.revthreshold))
        settings.put(EP, reverseLineDropR=control.revr, reverseLineDropX=control.revx)
        settings.put(EP, "RegulatingControl", reverseTargetValue=control.revvreg)
        settings.put(EP, "RegulatingControl", reverseTargetDeadband=control.revband)
    changer = feeder.add("RatioTapChanger", key_of(control), name).locate(place)
    changer.put(FUN, TransformerEnd=part("Wdg", unit.name, tapped))
    changer.put(EP, stepVoltageIncrement=100.0 * unit.tap_step(tapped))
    changer.put(FUN, "TapChanger", TapChangerControl=settings.key)
    changer.put(SSH, "TapChanger", controlEnabled=control.enabled, step=control.get_tapnum()).put(
        EP,
        "TapChanger",
        highStep=unit.tap_counts[tapped - 1] // 2,
        lowStep=-(unit.tap_counts[tapped - 1] // 2),
        neutralStep=0,
        normalStep=0,
        neutralU=volts,
        initialDelay=control.delay,
        subsequentDelay=control.tapdelay,
        ltcFlag=True,
        ptRatio=control.ptratio,
        ctRatio=control.ctprim / _CT_SECONDARY_AMPS,
        ctRating=control.ctprim,
    )
