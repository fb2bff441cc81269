"""One element's share of the Y-Bus."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.element import Admittance, Connected, Conversion
from dssflow.model.power.load import Load
from dssflow.solver.ybus.numbering import GROUND

from .harmonics.network import HarmonicNetwork
from .network import Network


def primitive_y(network: Network, element: Connected) -> Phasors:
    """Siemens between an enabled element's conductors. For a load, what is stamped for it."""
    span = network.numbering.spans[element]
    size = span.stop - span.start
    # The extra row and column stand for ground.
    y = np.zeros((size + 1, size + 1), complex)
    if isinstance(element, Admittance):
        group, row = network.places[element]
        y[:size, :size] = network.groups[group].total[row]
    if isinstance(element, Conversion):
        conductors, stamped = stamped_legs(network, element)
        for pair, siemens in zip(conductors, stamped, strict=True):
            ends = np.where(pair >= 0, pair - span.start, size)
            y[np.ix_(ends, ends)] += siemens * np.array([[1, -1], [-1, 1]])
    if isinstance(element, Load) and element.conn == "wye":
        _ground_neutral(y, element, network)
    return y[:size, :size]


def stamped_legs(network: Network, element: Conversion) -> tuple[Indices, Phasors]:
    """The conductors [leg, 2] of an element's legs, and their admittances."""
    if isinstance(network, HarmonicNetwork):
        return network.legs_of(element)
    bank = network.banks[type(element)]
    row = bank.index[element]
    legs = slice(bank.first_leg[row], bank.first_leg[row + 1])
    return bank.conductors[legs], bank.stamped[legs]


def _ground_neutral(y: Phasors, load: Load, network: Network) -> None:
    """A neutral on ground has no leg, since what OpenDSS puts there never reaches the Y-Bus."""
    neutral = load.phases
    if network.numbering.nodes_of(load)[neutral] == GROUND:
        ohms = complex(load.rneut, load.xneut)
        grounding = 1.0 / ohms if ohms else 1e6
        y[neutral, neutral] += 1e-6 * y[neutral, neutral] if load.rneut < 0 else grounding
