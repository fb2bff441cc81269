"""Reclosers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.protection.recloser import Recloser
from dssflow.model.protection.tcc_curve import NEVER, TCCCurve
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.network import Network

from .device import INSTANT, Breakers, Curves, curve_time, is_instant
from .poles import examine_poles, operate_pole


class Reclosers(Breakers[Recloser]):
    kind = Recloser

    def __init__(
        self, elements: Sequence[Recloser], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self._curves = list(map(Curves, zip(*(each.curves for each in elements), strict=True)))
        slow = self.column("phslowpickup"), self.column("gndslowpickup")
        self._pickups = np.array([self.phasetrip, slow[0], self.groundtrip, slow[1]])
        for each in elements:
            if each.is_later and not (any(each.curves) or each.has_named_curve):
                each.warn_at_definition("as in OpenDSS 10, it never trips without a curve")

    def pickups(self) -> tuple[Reals, Reals]:
        starts = np.array([curves.point(0) for curves in self._curves]) * self._pickups
        return self.sooner_if_instant(np.fmin(*starts[:2]), np.fmin(*starts[2:]))

    def operate(self, device: Recloser, code: int) -> None:
        if device.is_later:
            operate_pole(device, code, self.context)
        else:
            super().operate(device, code)

    def examine(self, device: Recloser, volts: Phasors, amps: Phasors, watts: float) -> None:
        if device.state == "open":
            return
        if device.is_later:
            examine_poles(device, amps, self.context)
            return
        if device.shot > device.numfast:
            curves = device.phasedelayed, device.grounddelayed
            dials = device.tdphdelayed, device.tdgrdelayed
        else:
            curves, dials = (
                (device.phasefast, device.groundfast),
                (device.tdphfast, device.tdgrfast),
            )
        residual = np.abs(amps.sum(keepdims=True))
        phase = _time(device, np.abs(amps), curves[0], dials[0], device.phasetrip, device.phaseinst)
        ground = _time(device, residual, curves[1], dials[1], device.groundtrip, device.groundinst)
        self.follow(device, phase, ground, device.delay)

    def opening(self, device: Recloser) -> str:
        if device.shot >= device.shots:
            return "Opened, Locked Out"
        return "Opened, Delayed" if device.shot > device.numfast else "Opened, Fast"

    def start_afresh(self, device: Recloser) -> None:
        if device.state == "closed" and not device.will_open:
            device.shot = 1


def _time(
    device: Recloser,
    amps: Reals,
    curve: TCCCurve | None,
    dial: float,
    pickup: float,
    instant: float,
) -> float:
    if curve is None:
        return NEVER
    if is_instant(device, amps, instant):
        return INSTANT + device.delay
    return curve_time(curve, amps, pickup, dial)
