"""Generators and inverters at a harmonic: a voltage behind an impedance."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Conversion
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.matrices import at_frequency
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.power.generator import Generator
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network, forming_legs
from dssflow.solver.injections.bank import Bank
from dssflow.solver.ybus.numbering import GROUND

from .equivalents import NEARLY_OPEN, Equivalents, Norton, turned

Machine = Generator | Inverter
_CORRECTED = "Circuit.harmonics() corrects that"


class Machines(Equivalents):
    """The inner voltage is balanced, and follows from the first phase of the load flow.

    `as_opendss` keeps two faults of OpenDSS: a delta of fewer than three phases is tied to ground,
    and a wye's source counts from ground, less its neutral's voltage in the solution before.
    """

    def __init__(
        self, bank: Bank[Any], fundamental: Frame, off: Collection[Conversion], *, as_opendss: bool
    ) -> None:
        super().__init__(bank, fundamental)
        self._as_opendss = as_opendss
        units: list[Machine] = list(bank.elements)
        phases, spans = bank.column("phases"), [bank.numbering.spans[unit] for unit in units]
        first, last = np.array([(span.start, span.stop - 1) for span in spans]).T
        is_delta = np.array([unit.conn == "delta" for unit in units])
        if not as_opendss:
            is_delta &= phases > 1
        is_on = np.array([unit not in off for unit in units])
        ohms: Phasors = np.array([_inner_ohms(unit) for unit in units])
        self._y: Phasors = np.where(is_on, 1.0 / ohms, NEARLY_OPEN)
        self._y[is_delta] /= 3.0

        nodes, voltages = bank.numbering.conductor_node, fundamental.voltages[-1]
        neutral = np.where(is_delta, GROUND, nodes[last])
        terminal = voltages[nodes[first]] - voltages[neutral]
        self._emf = (terminal - fundamental.currents[-1, first] * ohms) * is_on
        self._weight = np.where(forming_legs(bank), 0.0, 1.0)
        if as_opendss:
            self._tie_odd_deltas(units, first)
            for row in np.flatnonzero(neutral != GROUND).tolist():
                units[row].warn_at_definition(
                    "its neutral is off ground, so as in OpenDSS the neutral's voltage at one "
                    f"frequency drives a false current at the next; {_CORRECTED}"
                )
        # [leg, 2]: the phase of each end from 0, and whether the inner voltage reaches it.
        self._phase = self.conductors - first[self.owner, None]
        is_phase = is_delta[self.owner, None] | (self._phase < phases[self.owner, None])
        self._is_driven = is_phase & (self.conductors >= 0)
        self._neutral = np.where(self._is_driven[:, 1], GROUND, self.ends[:, 1])

    def _tie_odd_deltas(self, units: list[Machine], first: Any) -> None:
        """OpenDSS joins every pair of phases, and gives each the diagonal of a closed delta."""
        added: list[tuple[int, int, int, int]] = []
        for row, unit in enumerate(units):
            if unit.conn == "delta" and (unit.phases, unit.conductors()) != (3, 3):
                if unit.phases != 3:
                    unit.warn_at_definition(
                        "as in OpenDSS, at harmonics a delta of other than three phases is tied "
                        f"to ground; {_CORRECTED}"
                    )
                self._weight[self.owner == row] = 0.0
                own = [first[row] + n for n in range(unit.phases) if n not in unit.opened]
                added += [(row, one, other, 1) for one in own for other in own if one < other]
                added += [(row, one, GROUND, 3 - unit.phases) for one in own]
        if added:
            table = np.array(added, np.intp)
            pairs, nodes = table[:, 1:3], self.bank.numbering.conductor_node
            self.owner = np.append(self.owner, table[:, 0])
            self.conductors = np.vstack([self.conductors, pairs])
            self.ends = np.vstack([self.ends, np.where(pairs >= 0, nodes[pairs], GROUND)])
            self._weight = np.append(self._weight, table[:, 3])

    def _inner_volts(self, frequency: float) -> Phasors:
        harmonic = frequency / self.base_frequency
        first = (self.spectra.at(harmonic) * turned(self._emf, harmonic))[self.owner]
        ends = np.exp(-2j * np.pi / 3.0 * harmonic * self._phase) * self._is_driven
        return np.asarray(first * (ends[:, 0] - ends[:, 1]))

    def at(self, frequency: float, network: Network, before: Phasors) -> Norton:
        # As in OpenDSS, it is the susceptance that falls with frequency.
        y = at_frequency(self._y, self.bank.column("basefreq") / frequency)
        y = y[self.owner] * self._weight
        return Norton(y, -y * (self._inner_volts(frequency) - self._lost(before)))

    def reported(self, norton: Norton, voltages: Phasors, frequency: float) -> Phasors:
        across = self.across(voltages)
        return np.asarray(norton.y * (across - self._inner_volts(frequency) + self._lost(voltages)))

    def _lost(self, voltages: Phasors) -> Phasors | float:
        return voltages[self._neutral] if self._as_opendss else 0.0


def _inner_ohms(unit: Machine) -> complex:
    if isinstance(unit, Inverter) and unit.controlmode == "gfm":
        message = f"{unit.full_name}: a grid-forming inverter is not supported in harmonics"
        raise UnsupportedError(message, unit.location)
    is_generator = isinstance(unit, Generator)
    pu = 1j * unit.xdpp if isinstance(unit, Generator) else complex(unit.pct_r, unit.pct_x) / 100.0
    if not (pu and unit.kva):
        names = "Xdpp" if is_generator else "%R or %X"
        raise unit.invalid("it has no impedance for harmonics", f"give it a kVA, and {names}")
    return pu * 1000.0 * unit.kv**2 / unit.kva
