"""What a monitor's mode selects: the names of its channels, and their values.

A monitor keeps phasors as they were solved. They become channels only when they are read.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.units import SQRT3

SEQUENCE, MAGNITUDE, COMBINED = 16, 32, 64

_A = complex(-0.5, SQRT3 / 2.0)
_TO_SEQUENCE = np.array([[1, 1, 1], [1, _A, _A**2], [1, _A**2, _A]]) / 3.0


class Quantity(IntEnum):
    """The low four bits of a mode."""

    VOLTAGES_AND_CURRENTS = 0
    POWERS = 1
    TAP = 2
    STATE_VARIABLES = 3
    FLICKER = 4
    SOLUTION = 5
    CAPACITOR_STEPS = 6
    STORAGE = 7
    WINDING_CURRENTS = 8
    LOSSES = 9
    WINDING_VOLTAGES = 10
    ALL_TERMINALS = 11
    LINE_TO_LINE = 12


_FIXED_NAMES = {
    Quantity.TAP: ("Tap (pu)",),
    Quantity.SOLUTION: tuple(
        """TotalIterations ControlIteration MaxIterations MaxControlIterations Converged IntervalHrs
        SolutionCount Mode Frequency Year SolveSnap_uSecs TimeStep_uSecs""".split()
    ),
    Quantity.STORAGE: ("kW output", "kvar output", "kW Stored", "%kW Stored", "State"),
    Quantity.LOSSES: ("watts", "vars"),
}
_IN_POLAR_FORM = (
    Quantity.FLICKER,
    Quantity.WINDING_CURRENTS,
    Quantity.WINDING_VOLTAGES,
    Quantity.ALL_TERMINALS,
    Quantity.LINE_TO_LINE,
)


class Channels(NamedTuple):
    mode: int
    phases: int
    conductors: int
    terminals: int
    is_polar: bool
    has_residual: bool
    power_scale: float
    states: tuple[str, ...]  # the names of state variables or of capacitor steps

    @property
    def quantity(self) -> Quantity:
        return Quantity(self.mode & 15)

    @property
    def width(self) -> int:
        """Numbers kept for each sample; a phasor is two."""
        return 4 * self.conductors if self.quantity <= Quantity.POWERS else len(self.names())

    @property
    def _is_sequence(self) -> bool:
        return bool(self.mode & SEQUENCE) and self.phases == 3

    def names(self) -> tuple[str, ...]:
        quantity, phases = self.quantity, range(1, self.phases + 1)
        terminals, conductors = range(1, self.terminals + 1), range(1, self.conductors + 1)
        if quantity is Quantity.VOLTAGES_AND_CURRENTS:
            return (*self._phasor_names("V", "volts"), *self._phasor_names("I", "amps"))
        if quantity is Quantity.POWERS:
            return tuple(self._power_names())
        if quantity is Quantity.FLICKER:
            return tuple(f"{name}{phase}" for phase in phases for name in ("Flk", "Pst"))
        if quantity not in _IN_POLAR_FORM:
            return _FIXED_NAMES.get(quantity, self.states)
        currents = [f"I{i}T{t}" for t in terminals for i in conductors]
        if quantity is Quantity.ALL_TERMINALS:
            names = [f"V{i}T{t}" for t in terminals for i in conductors] + currents
        elif quantity is Quantity.LINE_TO_LINE:
            names = [f"V{i}-{i % self.phases + 1}T{t}" for t in terminals for i in phases]
            names += currents
        else:
            names = [f"P{phase}W{winding}" for phase in phases for winding in terminals]
        return tuple(each for name in names for each in (name, "Deg"))

    def _labels(self) -> list[str]:
        if self.mode & COMBINED:
            return ["1"]
        first = 0 if self._is_sequence and not self.mode & MAGNITUDE else 1
        return [str(first + i) for i in range(3 if self._is_sequence else self.conductors)]

    def _phasor_names(self, letter: str, unit: str) -> list[str]:
        if self.mode & COMBINED and self.mode & MAGNITUDE:
            return [letter]
        if self.mode & MAGNITUDE:
            residual = [f"|{letter}N| ({unit})"] * self.has_residual
            return [f"|{letter}|{label} ({unit})" for label in self._labels()] + residual
        stems = {letter + label: f"{letter}Angle{label}" for label in self._labels()}
        if self.mode & COMBINED:
            stems = {f"{letter}1": f"{letter}1ang"}
        elif self.has_residual:
            stems[f"{letter}N"] = f"{letter}NAngle"
        if self.is_polar:
            return [name for pair in stems.items() for name in pair]
        return [stem + part for stem in stems for part in (".re", ".im")]

    def _power_names(self) -> list[str]:
        angle = "Ang" if self.mode & COMBINED else "Ang{}"
        pair = ("S{} (kVA)", angle) if self.is_polar else ("P{} (kW)", "Q{} (kvar)")
        parts = pair[:1] if self.mode & MAGNITUDE else pair
        return [part.format(label) for label in self._labels() for part in parts]

    def values(self, kept: Reals) -> Reals:
        """[sample, channel], from what was kept."""
        if self.quantity > Quantity.POWERS and self.quantity not in _IN_POLAR_FORM:
            return kept
        phasors = np.ascontiguousarray(kept).view(complex)
        if self.quantity in _IN_POLAR_FORM:
            return _parts(phasors, polar=True).reshape(kept.shape)
        volts, amps = np.hsplit(phasors, 2)
        if self._is_sequence:
            volts, amps = volts[:, :3] @ _TO_SEQUENCE, amps[:, :3] @ _TO_SEQUENCE
        if self.quantity is Quantity.POWERS:
            scale = 3.0 if self._is_sequence else self.power_scale
            return self._selected(volts * amps.conj() * (scale / 1000.0), is_power=True)
        return np.hstack([self._selected(each, is_power=False) for each in (volts, amps)])

    def _selected(self, phasors: Phasors, *, is_power: bool) -> Reals:
        if self.has_residual and not is_power:
            phasors = np.column_stack([phasors, phasors[:, : self.phases].sum(axis=1)])
        parts = _parts(phasors, polar=self.is_polar)
        if self.mode & COMBINED and self._is_sequence:
            parts = parts[:, 1:2]
        elif self.mode & COMBINED:
            # As in OpenDSS, the parts are summed as they stand, even where they are angles.
            parts = parts[:, : self.phases].sum(axis=1, keepdims=True)
            parts[:, :, 0] /= 1 if is_power else self.phases
        if self.mode & MAGNITUDE:
            return parts[:, :, 0]
        return parts.reshape(len(parts), 2 * parts.shape[1])


def _parts(phasors: Phasors, *, polar: bool) -> Reals:
    """[sample, phasor, part]"""
    if polar:
        # Adding zero turns -0 into 0, whose angle is 0 and not 180 degrees.
        return np.stack([np.abs(phasors), np.angle(phasors + 0j, deg=True)], axis=2)
    return np.stack([phasors.real, phasors.imag], axis=2)
