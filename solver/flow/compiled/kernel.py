"""The kernel that runs in machine code. Other banks than the loads answer through numpy."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import Outcome, Stopping, per_unit_change, remainder
from dssflow.solver.injections.bank import Bank
from dssflow.solver.injections.load import LoadBank
from dssflow.solver.injections.load_law import LoadLaw
from dssflow.solver.ybus.stamps import LEG_BLOCK

from .factors import factorise, lay_out, replace
from .iteration import GivenLegs, iterate
from .lanes import work_array
from .loads import NO_LOADS, tabulate
from .product import product

_NO_VALUES = np.empty((1, 0), complex)
_NO_CHANGE = np.empty((0, 0))
_LEG_ENTRIES = LEG_BLOCK.reshape(1, 4)


class NumbaKernel:
    """Call `refresh` after any change to the network. `iterate` may run in several threads."""

    product = staticmethod(product)

    def __init__(self, network: Network) -> None:
        self._network = network
        self._banks = list(network.banks.values())
        self._load_bank = next((each for each in self._banks if type(each) is LoadBank), None)
        self._lay_out()

    def _lay_out(self) -> None:
        network = self._network
        self._incidence = network.leg_incidence
        legs = [np.column_stack([bank.plus, bank.minus]) for bank in self._banks]
        blocks = [group.nodes for group in network.groups] + legs
        injected = np.concatenate([np.empty((0, 2), np.intp), *legs])
        self._pattern, self._entries, self._factors = lay_out(
            blocks, network.numbering.node_bus, injected
        )
        self._starts = np.cumsum([0, *(each.size * each.shape[1] for each in blocks)]).tolist()
        # What the entries were last read from: a primitive Y for each group, a stamp for each bank.
        self._sources: list[Phasors | None] = [None] * len(blocks)
        self._all_legs = self._given_legs(self._banks)
        self._others = [bank for bank in self._banks if bank is not self._load_bank]
        self._other_legs = self._given_legs(self._others)
        self._loads = NO_LOADS
        self._law: LoadLaw | None = None
        self._is_stable = self._knows_islands = False

    def _given_legs(self, banks: list[Bank[Any]]) -> GivenLegs:
        place, none = self._pattern.place, np.empty(0, np.intp)
        return GivenLegs(
            place[np.concatenate([none, *(bank.plus for bank in banks)])],
            place[np.concatenate([none, *(bank.minus for bank in banks)])],
        )

    def refresh(self) -> bool:
        """Take in what has changed. False when this Y-Bus needs pivoting, and so scipy."""
        network = self._network
        if network.leg_incidence is not self._incidence:
            self._lay_out()
        entries, factors = self._entries, self._factors
        sources = [group.total for group in network.groups] + [bank.stamped for bank in self._banks]
        is_changed = False
        for index, source in enumerate(sources):
            if source is not self._sources[index]:
                is_leg = source.ndim == 1
                values = source[:, None] * _LEG_ENTRIES if is_leg else source
                is_changed = True
                if replace(values.ravel(), self._starts[index], *entries[:3], factors.is_outdated):
                    self._knows_islands = False
        self._sources[:] = sources
        if not (self._knows_islands and network.is_checked):
            self._is_stable = False
            factors.is_dead[:] = network.factor.dead[self._pattern.node]
            factors.is_outdated[:] = is_changed = self._knows_islands = True
        if is_changed:
            if not self._is_stable:
                factors.is_outdated[:] = True
            self._is_stable = factorise(self._pattern, entries, factors)
        if bank := self._load_bank:
            if bank.law is not self._law:
                self._law = bank.law
                self._loads = tabulate(bank.law, *self._given_legs([bank]), bank.stamped)
            elif is_changed:
                self._loads.stamped[:] = bank.stamped
        return self._is_stable

    def iterate(
        self, start: Phasors, demands: Demands, stopping: Stopping, out: Phasors | None = None
    ) -> Outcome:
        pattern, size = self._pattern, len(self._pattern.node)
        count = len(demands[self._banks[0]].value) if demands else len(start)
        loads, given, others, power = NO_LOADS, self._all_legs, self._banks, _NO_VALUES
        if self._load_bank and (demand := demands[self._load_bank]).extra is None:
            loads, given, others, power = self._loads, self._other_legs, self._others, demand.value
        first = 0 if stopping.everywhere else pattern.core
        work = work_array(2 * size + 2 + len(loads.plus) + len(given.plus), count)
        is_all_compiled = all(bank.is_source for bank in others)
        # The banks that answer through numpy need ground among the voltages.
        voltages = (
            out if is_all_compiled and out is not None else np.empty((count, size + 1), complex)
        )
        converged, taken = np.zeros(count, bool), np.zeros(count, np.intp)
        start, power = np.ascontiguousarray(start), np.ascontiguousarray(power)

        def run(start: Phasors, amps: list[Phasors], least: int, most: int, is_final: bool) -> None:
            given_amps = amps[0] if len(amps) == 1 else np.hstack(amps or [_NO_VALUES])
            iterate(
                *(pattern, self._factors, loads, given),
                *(start, power, np.ascontiguousarray(given_amps)),
                *(stopping.base_volts, float(stopping.tolerance), least, most, first, is_final),
                *(work, voltages, converged, taken),
            )

        least, most = min(stopping.least, stopping.most), stopping.most
        if is_all_compiled:
            run(start, [demands[bank].value for bank in others], least, most, True)
        else:
            voltages[:] = start
            voltages[:, pattern.node[self._factors.is_dead]] = 0.0
            for iteration in range(1, most + 1):
                amps = [remainder(bank, bank.across(voltages), demands[bank]) for bank in others]
                run(voltages, amps, 1 + (iteration < least), 1, iteration == most)
                if converged.all():
                    break
            if out is not None:
                out[:], voltages = voltages[:, :-1], out
        if count > 1:
            return Outcome(voltages, converged, int(taken.max()), _NO_CHANGE, taken)
        change = _NO_CHANGE if converged[0] else self._last_change(work, first, stopping)
        return Outcome(voltages, converged, int(taken[0]), change, taken)

    def _last_change(self, work: Reals, first: int, stopping: Stopping) -> Reals:
        """The work array of a lone scenario begins with its last two iterates."""
        size = len(self._pattern.node)
        nodes: Indices = self._pattern.node[first:].astype(np.intp)
        one, other = np.hypot(*work[: 2 * size + 2].T).reshape(2, -1)[:, first:-1]
        change = np.zeros((1, size))
        change[0, nodes] = per_unit_change(one, other, stopping.base_volts[nodes])
        return change
