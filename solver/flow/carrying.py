"""The last solution, laid over a circuit whose wiring has changed since."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.solver.injections.bank import Bank
from dssflow.solver.ybus.stamps import Group

from .frame import Frame
from .network import Demands, Network


def carried(solved: Frame, network: Network, demands: Demands) -> Frame:
    """What was there keeps its voltages and currents. New nodes and elements read zero."""
    known = dict(zip(solved.numbering.names, solved.voltages[-1].tolist(), strict=False))
    volts = np.array([[*(known.get(name, 0j) for name in network.numbering.names), 0j]])
    frame = Frame(network, volts, solved.hours[-1:], demands, solved.converged[-1:])
    frame.groups = tuple(_as_solved(group, solved) for group in network.groups)
    for bank in demands:
        frame.drawn(bank)[:] = _drawn_as_solved(bank, solved)
    return frame


def _as_solved(group: Group, solved: Frame) -> Group:
    total = np.zeros_like(group.total)
    for row, element in enumerate(group.elements):
        if place := solved.network.places.get(element):
            y = solved.groups[place[0]].total[place[1]]
            if y.shape == total.shape[1:]:
                total[row] = y
    return replace(group, total=total)


def _drawn_as_solved(bank: Bank[Any], solved: Frame) -> Phasors:
    amps = np.zeros(len(bank.owner), complex)
    earlier = next((each for each in solved.demands if each.kind is bank.kind), None)
    if earlier:
        by_element = np.split(solved.drawn(earlier)[-1], earlier.first_leg[1:-1])
        for element, legs in zip(earlier.elements, by_element, strict=True):
            row = bank.index.get(element)
            if row is not None and len(legs) == bank.first_leg[row + 1] - bank.first_leg[row]:
                amps[bank.first_leg[row] : bank.first_leg[row + 1]] = legs
    return amps
