"""Newton's method on the currents at the nodes, with the first source's bus as the slack."""

from __future__ import annotations

from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, diags_array
from scipy.sparse.linalg import splu

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.model.power.vsource import Vsource
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import Outcome, Stopping, energised, has_settled, per_unit_change

from .scope import check_scope
from .stations import Stations

_IMPEDANCE = 2


class _Equations:
    """Legs are those of all banks in a row. Those of loads and generators draw a `power` or have
    an `admittance`; the others keep their bank's law."""

    def __init__(self, network: Network, demands: Demands) -> None:
        self._demands = demands = {bank: demands[bank] for bank in network.banks.values()}
        limits = list(accumulate((len(bank.owner) for bank in demands), initial=0))
        self.spans = dict(zip(demands, map(slice, limits, limits[1:]), strict=False))
        self._branches = network.matrix(network.branch_stamps())
        self._incidence = -network.leg_incidence.real  # of the currents that leave each node
        self._power, self._admittance = np.zeros((2, limits[-1]), complex)
        self._others = [bank for bank in demands if bank.kind not in (Load, Generator)]
        self._sources = network.banks[Vsource]
        self.slack: Indices = self._sources.plus[: self._sources.elements[0].phases]
        is_live = np.append(~network.factor.dead, False)
        is_free = is_live.copy()
        is_free[self.slack] = False
        self.free: Indices = np.flatnonzero(is_free)
        self.stations: Stations | None = None

        bank: Any
        for bank, demand in demands.items():
            span, live = self.spans[bank], is_live[bank.ends].any(axis=1)
            if bank in self._others:
                self._admittance[span] = bank.stamped
                continue
            if bank.kind is Load:
                live &= bank.leg_share > 0.0
                by_power = bank.law.model != _IMPEDANCE
            else:
                live &= ~bank.law.is_out_of_fuel
                can_hold = is_free[bank.ends].any(axis=1)
                self.stations = Stations(bank, demand, live, can_hold, span.start)
                by_power = np.isin(np.arange(span.start, span.stop), self.stations.legs)
            self._power[span] = demand.value[0] * (live & by_power)
            self._admittance[span] = bank.admittance(demand) * (live & ~by_power)

    def slack_voltages(self, network: Network) -> Phasors:
        """The source's own, from its Norton equivalent."""
        (group, row), count = network.places[self._sources.elements[0]], len(self.slack)
        y = network.groups[group].total[row, :count, :count]
        return np.asarray(np.linalg.solve(y, -self._demands[self._sources].value[0, :count]))

    def across(self, voltages: Phasors) -> Phasors:
        return np.asarray(self._incidence.T @ voltages[0, :-1])

    def currents(self, voltages: Phasors) -> tuple[Phasors, Phasors]:
        """What each leg draws, and the sum of all that leaves each node."""
        volts = self.across(voltages)
        if self.stations:
            self._power.imag[self.stations.legs] = -self.stations.leg_vars
        amps = self._admittance * volts + _over(self._power, volts).conj()
        for bank in self._others:
            own, demand = volts[None, self.spans[bank]], self._demands[bank]
            bank.adjust(own, demand)
            amps[self.spans[bank]] = bank.drawn(own, demand)[0] * bank.closed
        return amps, np.asarray(self._branches @ voltages[0, :-1] + self._incidence @ amps)

    def step(self, voltages: Phasors) -> tuple[Phasors, Reals]:
        """The change of the free nodes' voltages, and of the vars at each site that holds."""
        mismatch, volts = self.currents(voltages)[1][self.free], self.across(voltages)
        ends, count = self._incidence[self.free], len(self.free)
        # A constant power's current moves with the conjugate of its voltage.
        direct = self._branches[self.free][:, self.free]
        direct = direct + ends @ diags_array(self._admittance) @ ends.T
        mirrored = ends @ diags_array(-_over(self._power, volts**2).conj()) @ ends.T
        plus, minus = direct + mirrored, direct - mirrored
        blocks: list[list[Any]] = [[plus.real, -minus.imag], [plus.imag, minus.real]]
        errors = [mismatch.real, mismatch.imag]
        if (stations := self.stations) and stations.is_holding.any():
            holding = stations.first_legs[stations.is_holding]
            per_var = ends[:, holding] @ diags_array(1j / volts[holding].conj())
            outward = (ends[:, holding] @ diags_array(volts[holding] / abs(volts[holding]))).T
            blocks[0].append(per_var.real)
            blocks[1].append(per_var.imag)
            blocks.append([outward.real, outward.imag, coo_array((len(holding), len(holding)))])
            errors.append(abs(volts[holding]) - stations.targets[stations.is_holding])
        change = -splu(block_array(blocks, format="csc")).solve(np.concatenate(errors))
        return change[:count] + 1j * change[count : 2 * count], change[2 * count :]

    def drawn(self, voltages: Phasors) -> dict[Any, Phasors]:
        """The currents of each bank, with the source supplying what the slack nodes need."""
        amps, mismatch = self.currents(voltages)
        amps[self.spans[self._sources]][: len(self.slack)] -= mismatch[self.slack]
        for bank, demand in self._demands.items():
            if bank.kind is Generator and demand.extra is not None:
                kvar = -self._power.imag[self.spans[bank]] / 1000.0
                demand.extra[0] = np.bincount(bank.owner, kvar)[bank.owner]
        return {bank: amps[None, span] for bank, span in self.spans.items()}


def _over(top: Phasors, bottom: Phasors) -> Phasors:
    return np.divide(top, bottom, out=np.zeros_like(top), where=top != 0.0)


def iterate(network: Network, start: Phasors, demands: Demands, stopping: Stopping) -> Outcome:
    """One scenario. It has not converged while a generator still switches."""
    check_scope(network)
    equations = _Equations(network, demands)
    voltages = energised(network, start).copy()
    voltages[0, equations.slack] = equations.slack_voltages(network)
    converged, iterations = np.array([not len(equations.free)]), 0
    with suppress(RuntimeError):  # a singular Jacobian, so there is no way on
        while not converged[0] and iterations < stopping.most and np.isfinite(voltages).all():
            iterations += 1
            previous, (change, more_vars) = voltages.copy(), equations.step(voltages)
            voltages[0, equations.free] += change
            before, after = np.abs(previous[:, :-1]), np.abs(voltages[:, :-1])
            moved = per_unit_change(before, after, stopping.base_volts)
            converged = has_settled(previous, voltages, moved, stopping)
            converged &= iterations >= min(stopping.least, stopping.most)
            if stations := equations.stations:
                converged &= stations.move(
                    more_vars, equations.across(voltages), stopping.tolerance
                )
    drawn = equations.drawn(voltages)
    booked = {bank: amps for bank, amps in drawn.items() if bank.books_energy}
    return Outcome(voltages, converged, iterations, None, booked, drawn)
