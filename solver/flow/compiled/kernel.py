"""The kernel that runs in machine code, and keeps its factors in step with a network."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.solver.flow.leaps import may_leap
from dssflow.solver.flow.network import Demands, Network, forced
from dssflow.solver.flow.zbus import Outcome, Stopping, remainder
from dssflow.solver.injections.bank import Bank, Stamping
from dssflow.solver.injections.inverters.inverter_law import InverterLegs
from dssflow.solver.injections.machines.generator_law import GeneratorLegs
from dssflow.solver.ybus.numbering import GROUND

from .factors import MAY_BE_SINGULAR, NEEDS_PIVOTING, NEW_ISLANDS, empty_factors, refactorise
from .iteration import EVERY_NODE, FOLLOWED_NODES, Results, Rule, iterate
from .lanes import WIDTH, work_array
from .legs import NO_LOADS, Laws, Legs, restamp, tabulate
from .matrix import empty_matrix, link, replace
from .ordering import analyse
from .product import product
from .secants import no_secants

_WITH_LAWS = (Load, PVSystem, Storage, Generator)
_RANKING_LEGS = 16
_VALUES_A_THREAD = 100_000
_NO_VALUES = np.empty((1, 0), complex)
_NO_INVERTERS, _NO_GENERATORS = InverterLegs().records(), GeneratorLegs().records()
_STAMPING = list(Stamping.__annotations__)


class NumbaKernel:
    """Call `refresh` after any change to the network. `iterate` may run in several threads."""

    product = staticmethod(product)

    def __init__(self) -> None:
        self._leg_ends: object = None
        self._node_bus: object = None
        self._load_law: object = None
        self._loads = NO_LOADS

    def _lay_out(self, network: Network) -> None:
        self._leg_ends = network.leg_ends
        by_kind = {kind: network.banks[kind] for kind in _WITH_LAWS if kind in network.banks}
        self.banks: list[Any] = list((by_kind | network.banks).values())
        blocks = [group.nodes for group in network.groups] + [bank.ends for bank in self.banks]
        # The first entry of each group and then of each bank, and the legs of each bank.
        self.starts = list(accumulate((each.size * each.shape[1] for each in blocks), initial=0))
        limits = list(accumulate((len(bank.owner) for bank in self.banks), initial=0))
        self.spans = dict(zip(self.banks, map(slice, limits, limits[1:]), strict=False))
        injected = network.leg_ends[network.leg_ends != GROUND]
        if not (self._node_bus is network.numbering.node_bus and self._link(blocks)):
            self._node_bus = network.numbering.node_bus
            self.pattern = analyse(blocks, network.numbering.node_bus, injected)
            self.factors = empty_factors(self.pattern)
            self._link(blocks)
        place = self.pattern.place
        if place[injected].min(initial=len(place)) < self.pattern.core:
            self.pattern = self.pattern._replace(core=0)
        self.sources = place[network.source_nodes].astype(np.intp)
        self._legs = legs = Legs(limits[-1]).records()
        for (bank, span), start in zip(
            self.spans.items(), self.starts[len(network.groups) :], strict=False
        ):
            own = legs[span]
            own["plus"], own["minus"], own["is_closed"] = (
                place[bank.plus],
                place[bank.minus],
                bank.closed,
            )
            own["entry"] = np.arange(start, start + 4 * len(own), 4)
        # What was last read: a primitive Y for each group, and the stamps and law of each bank.
        self._totals: list[object] = [None] * len(network.groups)
        self._stamps: dict[Bank[Any], object] = {}
        self._stampings: list[object] = []
        self.report = NEW_ISLANDS
        # For the stepper alone.
        self.lone_work, self.secants = self.work_for(1), no_secants(len(legs))

    def _link(self, blocks: list[Any]) -> bool:
        self.matrix = empty_matrix(self.pattern, self.starts[-1])
        pairs = zip(blocks, self.starts, strict=False)
        return all(link(self.pattern, self.matrix, nodes, start) for nodes, start in pairs)

    def take_in(self, network: Network) -> None:
        """Read what has changed, and leave the factors for later."""
        self.network = network
        if network.leg_ends is not self._leg_ends:
            self._lay_out(network)
        for index, group in enumerate(network.groups):
            if group.total is not self._totals[index]:
                self._totals[index] = group.total
                replace(self.matrix, self.starts[index], group.total.ravel())
        for bank, span in self.spans.items():
            if bank.stamped is not self._stamps.get(bank):
                self._stamps[bank] = bank.stamped
                restamp(self.matrix, self._legs, span.start, bank.stamped)
        if self._stampings != (stampings := [bank.stamping for bank in self.banks]):
            self._stampings = list(stampings)
            self._read_laws()
        if generators := network.banks.get(Generator):
            generators.law.records()  # type: ignore[attr-defined]
        if not network.is_checked:
            self.matrix.is_outdated[-1] = network.is_checked = True

    def _read_laws(self) -> None:
        for bank, span in self.spans.items():
            own, stamping = self._legs[span], bank.stamping
            for name in _STAMPING if not bank.is_source else ():
                own[name] = getattr(stamping, name)
        loads, pv, storage, generators = (
            getattr(self.network.banks.get(kind), "law", None) for kind in _WITH_LAWS
        )
        if loads is not self._load_law:
            self._load_law, self._loads = loads, tabulate(loads) if loads else NO_LOADS
        inverters = [each.records() for each in (pv, storage) if each] or [_NO_INVERTERS]
        self.laws = Laws(
            self._legs,
            self._loads,
            inverters[0]
            if len(inverters) == 1
            else np.concatenate(inverters, dtype=InverterLegs.dtype),
            len(self._loads.band),
            generators.records() if generators else _NO_GENERATORS,
        )

    def hand_back_stamps(self) -> None:
        """After compiled code has stamped the legs itself."""
        stamped = self._legs["stamped"].copy()
        taken = {bank: stamped[span] for bank, span in self.spans.items()}
        self._stamps.update(taken)
        self.network.take_stamps(taken)

    def refresh(self, network: Network) -> bool:
        """Take in what has changed. False when this Y-Bus needs pivoting, and so scipy."""
        if may_leap(network):  # only `zbus.iterate` has the stopping rule for that
            return False
        self.take_in(network)
        trusted = float(network.trusted_response)
        found = refactorise(self.pattern, self.matrix, self.factors, self.sources, trusted)
        report, self.report = self.report | found, 0
        if report & NEW_ISLANDS:
            network.note_islands(self.factors.is_dead[self.pattern.place[:-1]])
        if report & (MAY_BE_SINGULAR | NEEDS_PIVOTING):
            self.report = MAY_BE_SINGULAR
            network.require_regular()
            self.report = 0
        return not found & NEEDS_PIVOTING

    def work_for(self, scenarios: int) -> Any:
        return work_array(2 * (len(self.pattern.place) + len(self._legs)), scenarios)

    def direct_voltages(self, demands: Demands) -> Phasors:
        """As `Network.direct_voltages`."""
        given = {bank: forced(bank, demand) for bank, demand in demands.items()}
        laws = Laws(self._legs, NO_LOADS, _NO_INVERTERS, 0, _NO_GENERATORS)
        results = self._results(np.zeros((1, len(self.pattern.place)), complex), given)
        rule = Rule(0.0, 2, 1, 0, EVERY_NODE)
        self._run(
            laws, rule, self.network.base_volts, results.voltages, given, self.work_for(1), results
        )
        return results.voltages

    def iterate(
        self,
        start: Phasors,
        demands: Demands,
        stopping: Stopping,
        out: Phasors | None = None,
        *,
        threads: int = 1,
    ) -> Outcome:
        """A bank whose demand has an `extra` answers through numpy, between iterations."""
        pattern, laws = self.pattern, self.laws
        count = len(demands[self.banks[0]].value) if demands else len(start)
        power = {bank: demand.value for bank, demand in demands.items()}
        by_numpy = [
            bank
            for bank, demand in demands.items()
            if demand.extra is not None or not (bank.is_source or bank.kind in _WITH_LAWS)
        ]
        # They need ground among the voltages.
        voltages = (
            np.empty((count, len(pattern.place)), complex) if by_numpy or out is None else out
        )
        results, work = self._results(voltages, power), self.work_for(count)
        least, most = min(stopping.least, stopping.most), stopping.most
        first = 0 if stopping.everywhere else pattern.core
        rule = Rule(float(stopping.tolerance), least, most, first, EVERY_NODE)
        if by_numpy:
            kinds = {bank.kind for bank in by_numpy}
            laws = laws._replace(
                loads=NO_LOADS if Load in kinds else laws.loads,
                generators=_NO_GENERATORS if Generator in kinds else laws.generators,
            )
            voltages[:] = start
            voltages[:, pattern.node[self.factors.is_dead]] = 0.0
            for iteration in range(1, most + 1):
                power |= {
                    bank: remainder(bank, bank.across(voltages), demands[bank]) for bank in by_numpy
                }
                ending = EVERY_NODE if iteration == most else FOLLOWED_NODES
                once = rule._replace(least=1 + (iteration < least), most=1, on_failure=ending)
                self._run(laws, once, stopping.base_volts, voltages, power, work, results)
                if results.converged.all():
                    break
            if out is not None:
                out[:], voltages = voltages[:, :-1], out
        else:
            run = partial(self._run, laws, rule, stopping.base_volts, start, power)
            self._share_out(run, work, results, threads)
        outcome = Outcome(voltages, results.converged, int(results.taken.max()), results.taken)
        if count > 1:
            return outcome
        drawn, iterated = self.by_bank(results.currents[None])
        return outcome._replace(
            iterated=iterated, drawn={b: amps for b, amps in drawn.items() if b not in by_numpy}
        )

    def _share_out(self, run: Callable[..., None], work: Any, results: Results, most: int) -> None:
        """Threads take sets of lanes in turn, so that each has light and heavy ones."""
        order = results.order
        threads = min(most, len(order) // WIDTH, results.voltages.size // _VALUES_A_THREAD)
        if threads < 2:
            return run(work, results)
        turn = np.arange(len(order)) // WIDTH % threads
        parts = [results._replace(order=order[turn == each]) for each in range(threads)]
        with ThreadPoolExecutor(threads - 1) as pool:
            others = [pool.submit(run, self.work_for(WIDTH), part) for part in parts[1:]]
            run(work, parts[0])
            for each in others:
                each.result()

    def by_bank(
        self, currents: Phasors
    ) -> tuple[dict[Bank[Any], Phasors], dict[Bank[Any], Phasors]]:
        """Split the `currents` of some steps, as `Frame.know` takes them."""
        spans = self.spans.items()
        drawn = {bank: currents[:, 0, span] for bank, span in spans}
        return drawn, {bank: currents[:, 1, span] for bank, span in spans if bank.books_energy}

    def _results(self, voltages: Phasors, power: dict[Bank[Any], Phasors]) -> Results:
        count, currents = len(voltages), np.empty((2, len(self._legs)), complex)
        order = np.zeros(1, np.int64)
        if count > 1:
            # Lanes wait for their slowest, and like demands take like numbers of iterations.
            watts = power[self.banks[0]].real
            order = watts[:, :: watts.shape[1] // _RANKING_LEGS | 1].sum(axis=1).argsort()
        return Results(voltages, np.zeros(count, bool), np.zeros(count, np.intp), currents, order)

    def _run(
        self,
        laws: Laws,
        rule: Rule,
        base_volts: Any,
        start: Phasors,
        power: Any,
        work: Any,
        results: Results,
    ) -> None:
        # The first bank is the loads, if there are any, and too large to be copied.
        first, *others = [power[bank] for bank in self.banks] or [_NO_VALUES]
        rest = others[0] if len(others) == 1 else np.hstack(others or [_NO_VALUES])
        arrays = (np.require(each, complex, ("C", "W")) for each in (start, first, rest))
        grid = self.pattern, self.factors, laws
        iterate(*grid, rule, base_volts, *arrays, work, self.secants, results)
