"""The quantities that the calls give at elements and buses, as flat arrays in their units.

Each is written once, for a part of the circuit, which is one element or bus or all of them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals

from .arrays import TO_SEQUENCE, in_polar
from .parts import AtElements, AtNodes

Quantity = Callable[[Any], Any]
QuantityT = TypeVar("QuantityT", bound=Quantity)

# What each quantity has values for, and how many floats make up one of those.
SHAPES: dict[Quantity, tuple[str, int]] = {}


def _per(unit: str, floats: int = 2) -> Callable[[QuantityT], QuantityT]:
    def register(quantity: QuantityT) -> QuantityT:
        SHAPES[quantity] = unit, floats
        return quantity

    return register


def _symmetrical(phases: Phasors) -> Phasors:
    """[row, 3]. A matrix product would round one row otherwise than many."""
    a, b, c = (phases[:, [n]] * TO_SEQUENCE[n] for n in range(3))
    return np.asarray(a + b + c)


@_per("conductor")
def volts(part: AtElements) -> Phasors:
    return part.volts()


@_per("conductor")
def polar_volts(part: AtElements) -> Phasors:
    return in_polar(part.volts())


@_per("conductor")
def amps(part: AtElements) -> Phasors:
    return part.amps()


@_per("conductor")
def polar_amps(part: AtElements) -> Phasors:
    return in_polar(part.amps())


@_per("conductor")
def kva(part: AtElements) -> Phasors:
    return part.volt_amperes() / 1e3


@_per("terminal")
def residuals(part: AtElements) -> Phasors:
    return in_polar(part.terminals.sums(part.amps()))


@_per("terminal")
def terminal_kva(part: AtElements) -> Phasors:
    return np.asarray(part.terminals.sums(kva(part)))


@_per("element")
def losses(part: AtElements) -> Phasors:
    """In volt-amperes."""
    terminals = part.terminals
    return np.asarray(np.add.reduceat(terminals.sums(part.volt_amperes()), terminals.first[:-1]))


def _has_sequences(part: AtElements) -> Flags:
    phases, is_positive = part.terminals.phases, part.frame.power_scale != 1.0
    return np.asarray((phases == 3) | (phases == 1) & is_positive)[:, None]


def _sequences(part: AtElements, values: Phasors) -> Phasors:
    """Zero, positive and negative sequence of each terminal, or -1 where there are none."""
    phases = part.terminals.three_phases(values)
    found = _symmetrical(phases)
    if part.frame.power_scale != 1.0:
        found = np.where(part.terminals.phases[:, None] == 1, phases[:, [1, 0, 2]], found)
    return np.where(_has_sequences(part), found, -1.0)


@_per("terminal", 6)
def sequence_volts(part: AtElements) -> Phasors:
    return _sequences(part, part.volts())


@_per("terminal", 3)
def sequence_volt_sizes(part: AtElements) -> Reals:
    return np.abs(sequence_volts(part))


@_per("terminal", 6)
def sequence_amps(part: AtElements) -> Phasors:
    return _sequences(part, part.amps())


@_per("terminal", 3)
def sequence_amp_sizes(part: AtElements) -> Reals:
    return np.abs(sequence_amps(part))


@_per("terminal", 6)
def sequence_kva(part: AtElements) -> Phasors:
    found = 0.003 * sequence_volts(part) * sequence_amps(part).conj()
    return np.where(_has_sequences(part), found, -1.0 - 1j) * part.is_enabled


@_per("node")
def node_volts(part: AtNodes) -> Phasors:
    return part.volts


@_per("node")
def node_pu(part: AtNodes) -> Phasors:
    return part.volts / part.bases()


@_per("node")
def polar_node_volts(part: AtNodes) -> Phasors:
    return in_polar(part.volts)


@_per("node")
def polar_node_pu(part: AtNodes) -> Phasors:
    """The magnitudes are those of `Circuit.AllBusMagPu` to the last bit."""
    polar = in_polar(part.volts)
    polar.real /= part.bases()
    return polar


@_per("bus", 6)
def bus_sequences(part: AtNodes) -> Phasors:
    """Every figure is -1 at a bus with fewer than three nodes."""
    phases, has_three = part.three_phases()
    return np.where(has_three[:, None], _symmetrical(phases), -1.0 - 1j)


@_per("bus", 3)
def bus_sequence_sizes(part: AtNodes) -> Reals:
    phases, has_three = part.three_phases()
    return np.where(has_three[:, None], np.abs(_symmetrical(phases)), -1.0)
