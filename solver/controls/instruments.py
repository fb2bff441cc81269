"""What controls measure: a reading on each phase, reduced to the one figure that each acts on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Connected
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers
from dssflow.solver.ybus.numbering import GROUND

# A rule is the place of a phase, from 0, or one of these.
LOWEST, HIGHEST, MEAN = -1, -2, -3
_FIRST_PHASE = slice(None), slice(None), 0
_RULES = {"min": LOWEST, "max": HIGHEST, "avg": MEAN}


class Potential(NamedTuple):
    """A voltage between two nodes, and what to divide it by."""

    plus: int
    minus: int = GROUND
    base: float = 1.0


class Choice(NamedTuple):
    """A phase number, or the min, max or avg of the first few phases."""

    phase: int | str = "avg"
    among: int = 1

    def rule(self, width: int) -> int:
        return _RULES[self.phase] if isinstance(self.phase, str) else min(self.phase, width) - 1


class Instrument(NamedTuple):
    """The potential and current transformers of one control."""

    potentials: Sequence[Potential]
    volts_of: Choice
    terminal: tuple[Connected, int] | None = None
    amps_of: Choice = Choice()

    @property
    def conductors(self) -> int:
        return self.terminal[0].conductors() if self.terminal else 1


class PhaseSelection:
    """Magnitudes are [scenario, control, phase]."""

    def __init__(self, choices: Sequence[Choice], widths: Sequence[int]) -> None:
        self.rules: Indices = np.array(list(map(Choice.rule, choices, widths)), np.intp)
        self.among: Indices = np.minimum([each.among for each in choices], max(widths))
        self._rows, self._fixed = np.arange(len(choices)), np.maximum(self.rules, 0)
        self._counted = np.arange(max(widths)) < self.among[:, None]
        self._has_extremes = not {LOWEST, HIGHEST}.isdisjoint(self.rules.tolist())
        self._is_mixed = bool(self._fixed.any())
        self._has_means = MEAN in self.rules

    def index(self, values: Any) -> tuple[Any, ...]:
        """Picks the chosen phase, for a mean the first, by the magnitudes of these values."""
        if not self._has_extremes:
            return (slice(None), self._rows, self._fixed) if self._is_mixed else _FIRST_PHASE
        magnitudes = np.abs(values)
        lowest = np.where(self._counted, magnitudes, np.inf).argmin(axis=2)
        highest = np.where(self._counted, magnitudes, -np.inf).argmax(axis=2)
        phase = np.where(self.rules == HIGHEST, highest, self._fixed)
        scenarios = np.arange(len(magnitudes))[:, None]
        return scenarios, self._rows, np.where(self.rules == LOWEST, lowest, phase)

    def value(self, magnitudes: Reals) -> Reals:
        if magnitudes.shape[2] == 1:
            return magnitudes[_FIRST_PHASE]
        chosen: Reals = magnitudes[self.index(magnitudes)]
        if not self._has_means:
            return chosen
        mean = (magnitudes * self._counted).sum(axis=2) / self.among
        return np.asarray(np.where(self.rules == MEAN, mean, chosen))


class Instruments:
    """Those of all the controls of one class. Readings are [scenario, control, ...]."""

    def __init__(self, network: Network, each: Sequence[Instrument]) -> None:
        self.each = each
        widths = [len(one.potentials) for one in each]
        padding = [Potential(GROUND)] * max(widths)
        table = np.array([[*one.potentials, *padding][: len(padding)] for one in each])
        self.plus, self.minus = table[..., :2].astype(np.intp).transpose(2, 0, 1)
        self.base: Reals = table[..., 2]
        self.volts_of = PhaseSelection([one.volts_of for one in each], widths)
        self.amps_of = PhaseSelection(
            [one.amps_of for one in each], [one.conductors for one in each]
        )
        self._is_plain = bool((self.minus == GROUND).all() and (self.base == 1.0).all())
        self.terminals = [one.terminal for one in each if one.terminal]
        if self.terminals:
            self.transducers = Transducers(network, self.terminals)

    def across(self, frame: Frame) -> Phasors:
        """Each potential over its base."""
        volts: Phasors = frame.voltages.take(self.plus, 1)
        return volts if self._is_plain else (volts - frame.voltages.take(self.minus, 1)) / self.base

    def volts(self, frame: Frame) -> Reals:
        return self.volts_of.value(np.abs(self.across(frame)))

    def amps(self, frame: Frame) -> Reals:
        return self.amps_of.value(np.abs(self.transducers.currents(frame)))
