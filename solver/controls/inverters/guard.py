"""InvControl's grid-forming mode: it holds units to AmpLimit, and stops overloaded ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices
from dssflow.model.inverters.invcontrol import InvControl
from dssflow.model.inverters.pv_laws import irradiate
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.converters.forming import protect, review
from dssflow.solver.injections.converters.tables import is_giving


class Guards:
    """The controls in that mode, and the rows of their units in the banks that have ports."""

    def __init__(self, controls: Sequence[InvControl], network: Network) -> None:
        self.rows: dict[InvControl, dict[Any, Indices]] = {}
        for control in controls:
            for kind in control.steers:
                bank: Any = network.banks.get(kind)
                own = [each for each in control.inverters if type(each) is kind and each.enabled]
                if rows := [bank.index[each] for each in own if each.can_form]:
                    self.rows.setdefault(control, {})[bank] = np.array(rows)
        self._banks = list(dict.fromkeys(bank for _, bank, _ in self._runs()))

    def _runs(self) -> Iterator[tuple[InvControl, Any, Indices]]:
        for control, banks in self.rows.items():
            for bank, rows in banks.items():
                yield control, bank, rows

    def covers(self, bank: Any) -> Flags:
        """For each unit of a bank, whether any of the controls has it."""
        covered = np.zeros(len(bank.elements), bool)
        for banks in self.rows.values():
            covered[banks.get(bank, [])] = True
        return covered

    def sample(self, frame: Frame, context: ControlContext) -> None:
        for bank in self._banks:
            bank.sense(frame)
        for control, bank, rows in self._runs():
            ports, converters = bank.ports, bank.ports.converters[rows]
            if ports.is_dynamic and not bank.units.is_storage[0]:
                # As in OpenDSS, the panels are judged without their shapes, and stay so.
                units = bank.units[rows[converters.forms & (converters.amplimit <= 0.0)]]
                irradiate(units, bank.table.curves, 1.0, units.temperature)
            calls, excess = review(bank.units[rows], converters)
            if not np.array_equal(excess, converters.excess_va):
                converters.excess_va, bank.stale = excess, True
            for _ in range(np.count_nonzero(calls)):
                context.push(0.0, control)

    def act(self, control: InvControl) -> None:
        for bank, rows in self.rows.get(control, {}).items():
            ports = bank.ports
            protect(bank.units[rows], ports.converters[rows], is_dynamic=ports.is_dynamic)
            bank.stale = True

    def unsettled(self) -> list[str]:
        sentences = []
        for control, bank, rows in self._runs():
            calls = review(bank.units, bank.ports.converters)[0]
            for row in rows[calls[rows]].tolist():
                unit = bank.elements[row]
                remedy = (
                    f"is past AmpLimit: lower AmpLimitGain (now {unit.amplimitgain:g})"
                    if is_giving(bank.units)[row]
                    else "cannot form the grid: set State=discharging or ControlMode=GFL"
                )
                sentences.append(f"{control.full_name} finds that {unit.full_name} {remedy}")
        return sentences
