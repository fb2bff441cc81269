"""What one solution or a whole time series comes to: extremes, energy and violations."""

from __future__ import annotations

from collections import Counter

import numpy as np

from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.flow.frame import Frame

from .limits import Course, Extremes, Limits
from .violations import UNITS, Violation

_MOST_PARTS = 256
_ENERGIES = ("source", "load", "loss", "unserved")


class Review:
    """It leaves out the steps that did not converge."""

    def __init__(self) -> None:
        self.steps = 0
        self.kwh = dict.fromkeys(_ENERGIES, 0.0)
        self.tap_moves = Counter[str]()  # in steps of the tap changer, after the first time step
        self._taps: dict[RegControl, float] = {}
        self._parts: list[Course] = []
        self._limits: Limits | None = None
        self._earlier: dict[tuple[str, str], Violation] = {}  # under other wirings
        self._earlier_extremes = Extremes({}, {}, {})

    def take(self, frame: Frame) -> None:
        model = frame.network.model
        if self._limits is None or self._limits.numbering is not frame.numbering:
            self._earlier_extremes = self.extremes()
            self._earlier, self._limits = self._worst(), Limits(frame)
        self.steps += len(frame)
        with np.errstate(all="ignore"):
            for part in self._limits.read(frame):
                self._parts.append(part)
                for name in _ENERGIES:
                    kw = getattr(part, f"{name}_kw")
                    self.kwh[name] += float(kw.sum()) * model.options.interval_hours
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.course()]
        for control in model.enabled(RegControl):
            self._count_moves(control, frame)

    def _count_moves(self, control: RegControl, frame: Frame) -> None:
        moved = frame.taps.get(control.unit)
        taps = [control.tap] if moved is None else moved[:, control.tapwinding - 1].tolist()
        travel = np.abs(np.diff([self._taps.get(control, taps[0]), *taps])).sum()
        step = control.unit.tap_step(control.tapwinding)
        self.tap_moves[control.name] += round(travel / step) if step else 0
        self._taps[control] = taps[-1]

    def course(self) -> Course:
        if not self._parts:
            return Course._make(np.empty(0) for _ in Course._fields)
        return Course._make(map(np.concatenate, zip(*self._parts, strict=True)))

    def extremes(self) -> Extremes:
        earlier = self._earlier_extremes
        return self._limits.extremes(earlier) if self._limits else earlier

    def violations(self) -> list[Violation]:
        """Each node and element once, at its worst: kind by kind, and the gravest first."""
        kinds = list(UNITS)
        return sorted(
            self._worst().values(), key=lambda each: (kinds.index(each.kind), -each.severity)
        )

    def _worst(self) -> dict[tuple[str, str], Violation]:
        worst = dict(self._earlier)
        for found in self._limits.violations() if self._limits else ():
            known = worst.setdefault((found.kind, found.name), found)
            if found.severity > known.severity:
                worst[found.kind, found.name] = found
        return worst


def review_of(frame: Frame) -> Review:
    review = Review()
    review.take(frame)
    return review
