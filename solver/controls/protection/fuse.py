"""Fuses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.protection.fuse import Fuse
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.network import Network

from .device import Curves, Protector, curve_time


class Fuses(Protector[Fuse]):
    kind = Fuse

    def __init__(self, elements: Sequence[Fuse], network: Network, context: ControlContext) -> None:
        super().__init__(elements, network, context)
        self._curves = Curves([each.fusecurve for each in elements])
        self._rating = self.column("pickup")
        for fuse in elements:
            _check(fuse)

    def terminal(self, device: Fuse) -> int:
        """As in OpenDSS, whatever MonitoredTerm says."""
        return 1

    def pickups(self) -> tuple[Reals, Reals]:
        phase = self._rating * self._curves.point(0) * (1.0 - 1e-9)
        return np.nan_to_num(phase, nan=0.0, posinf=np.inf), np.full(len(phase), np.inf)

    def examine(self, device: Fuse, volts: Phasors, amps: Phasors, watts: float) -> None:
        melting, curve = dict(device.melting), device.fusecurve
        for phase, (state, current) in enumerate(zip(device.state, np.abs(amps), strict=False), 1):
            if state == "open":
                continue
            seconds = curve_time(curve, [current], device.pickup, 1.0) if curve else 0.0
            if seconds > 0.0 and phase not in melting:
                melting[phase] = self.context.push(seconds + device.delay, device, phase)
            elif seconds <= 0.0 and phase in melting:
                self.context.queue.cancel(melting.pop(phase))
        device.melting = tuple(melting.items())

    def operate(self, device: Fuse, code: int) -> None:
        if code in dict(device.melting) and device.state[code - 1] == "closed":
            device.switched.switch_terminal(device.switchedterm, code, closed=False)
            self.context.log(device.full_name, f"Phase {code} Blown")


def _check(fuse: Fuse) -> None:
    if not fuse.pickup:
        raise fuse.invalid("RatedCurrent must be above zero")
    if fuse.is_later and not fuse.fusecurve and "fusecurve" not in fuse.assigned:
        fuse.warn_at_definition("as in OpenDSS 10, it never blows without a FuseCurve")
    if fuse.is_later and fuse.fusecurve and "curvemultiplier" not in fuse.assigned:
        fuse.warn_at_definition(
            "as in OpenDSS 10, CurveMultiplier scales its curve, and RatedCurrent does not"
        )
