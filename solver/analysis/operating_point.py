"""What reports and tables say of one solution: flows, sequences, loading and losses."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import Connected, Delivery
from dssflow.model.core.model import Model
from dssflow.model.shunts.reactor import Reactor
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.numbering import GROUND

from .seasons import present_season, season_amps
from .terminals import Terminals

# Below this a node is a neutral or is switched off.
ENERGISED_PU = 0.1
# A node with fewer volts has no path to a source.
DEAD_VOLTS = 1e-3
_TO_SEQUENCES = np.exp(2j * np.pi / 3.0 * np.outer(range(3), range(3))) / 3.0


def ratio(part: Reals, whole: Reals | float, otherwise: float = 0.0) -> Reals:
    """A quotient, or a stated value where the divisor is not positive."""
    quotient: Reals = np.full(np.shape(part), otherwise)
    np.divide(part, whole, out=quotient, where=np.greater(whole, 0))
    return quotient


def nema_unbalance(phases: Phasors) -> Reals:
    """The largest departure of three magnitudes from their mean, in percent of it."""
    sizes = np.abs(phases)
    mean = sizes.mean(axis=1)
    return 100.0 * ratio(np.abs(sizes - mean[:, None]).max(axis=1), mean)


class Tap(NamedTuple):
    control: str
    transformer: str
    winding: int
    tap: float
    lowest: float
    highest: float
    step: float
    position: int
    is_reversed: bool
    is_cogen: bool


def tap_of(control: RegControl) -> Tap:
    unit, winding = control.unit, control.tapwinding
    return Tap(
        control.name,
        unit.name,
        winding,
        control.tap,
        unit.mintaps[winding - 1],
        unit.maxtaps[winding - 1],
        unit.tap_step(winding),
        control.get_tapnum(),
        control.is_reversed and not control.cogen,
        control.is_reversed and control.cogen,
    )


class OperatingPoint:
    """The last step of a frame, in volts, amperes and volt-amperes into each element.

    What later edits could change is copied at once, and the rest is worked out when asked for.
    """

    def __init__(self, frame: Frame, model: Model, base_volts: Reals) -> None:
        options = model.options
        self.frame = frame
        self.numbering = frame.numbering
        self.base_volts = base_volts
        self.voltages: Phasors = frame.voltages[-1].copy()  # ends with ground
        self.normal_band = options.normvminpu, options.normvmaxpu
        self.emergency_band = options.emergvminpu, options.emergvmaxpu
        self.taps = [tap_of(control) for control in model.named(RegControl).values()]
        self._ratings = [group.ratings for group in frame.groups]
        self._seasonal = _seasonal_ratings(model)
        self._core_ohms = {
            each: each.rp for each in model.enabled(Reactor) if each.is_shunt and each.rp
        }

    @cached_property
    def terminals(self) -> Terminals:
        return Terminals(self.numbering)

    @cached_property
    def branches(self) -> list[Delivery]:
        """The delivery elements, shunt ones included. OpenDSS does not count a fault among them."""
        return [
            each
            for each in self.numbering.spans
            if isinstance(each, Delivery) and each.kind != "Fault"
        ]

    # By node and by bus.

    @cached_property
    def pu(self) -> Reals:
        """NaN where a bus has no base."""
        return ratio(np.abs(self.voltages[:-1]), self.base_volts, np.nan)

    @cached_property
    def bus_bases(self) -> Reals:
        bases = np.zeros(len(self.numbering.buses))
        bases[self.numbering.node_bus] = self.base_volts
        return bases

    @cached_property
    def phase_nodes(self) -> Indices:
        """[bus, 3]: its nodes 1, 2 and 3, with GROUND for those it lacks."""
        numbering = self.numbering
        nodes = np.full((len(numbering.buses), 3), GROUND, np.intp)
        phases = np.flatnonzero(numbering.node_number <= 3)
        nodes[numbering.node_bus[phases], numbering.node_number[phases] - 1] = phases
        return nodes

    @cached_property
    def line_voltages(self) -> Phasors:
        """[bus, 3]: from node 1 to 2, 2 to 3 and 3 to 1."""
        volts = self.voltages[self.phase_nodes]
        return np.asarray(volts - np.roll(volts, -1, axis=1))

    @cached_property
    def bus_sequences(self) -> Reals:
        """[bus, 3]: magnitudes of the zero, positive and negative sequence."""
        counts = np.diff(self.numbering.bus_start)
        volts = self.voltages[self.phase_nodes]
        volts[counts == 1, 0] = self.voltages[self.numbering.bus_start[:-1][counts == 1]]
        return np.abs(self._sequences(volts, counts >= 3, counts == 1))

    def _sequences(self, phases: Phasors, has_three: Flags, stands_alone: Flags) -> Phasors:
        sequences = phases @ _TO_SEQUENCES * has_three[:, None]
        if self.frame.power_scale != 1.0:
            sequences[stands_alone, 1] = phases[stands_alone, 0]
        return np.asarray(sequences)

    # By conductor.

    @cached_property
    def volts(self) -> Phasors:
        return self.voltages[self.numbering.conductor_node]

    @property
    def amps(self) -> Phasors:
        return np.asarray(self.frame.currents[-1])

    @property
    def powers(self) -> Phasors:
        return np.asarray(self.frame.powers[-1])

    # By terminal.

    @cached_property
    def terminal_powers(self) -> Phasors:
        return self.terminals.sums(self.powers)

    @cached_property
    def peak_amps(self) -> Reals:
        return self.terminals.highest_phase(self.amps)

    def terminal_sequences(self, values: Phasors) -> Phasors:
        """[terminal, 3]: the zero, positive and negative sequence of a value of each conductor."""
        has_three = self.terminals.phases >= 3
        return self._sequences(self.terminals.three_phases(values), has_three, ~has_three)

    @cached_property
    def sequence_powers(self) -> Phasors:
        return 3.0 * self.terminal_sequences(self.volts) * self.terminal_sequences(self.amps).conj()

    # By element.

    @cached_property
    def ratings(self) -> Reals:
        """[element, 2]: normal and emergency amperes at the first terminal; 0 for none."""
        ratings = np.zeros((len(self.terminals.elements), 2))
        for group, rated in zip(self.frame.groups, self._ratings, strict=True):
            ratings[[self.terminals.row[element] for element in group.elements]] = rated
        return ratings

    @cached_property
    def seasonal_ratings(self) -> Reals:
        ratings = self.ratings.copy()
        for element in self._seasonal.keys() & self.terminals.row.keys():
            ratings[self.terminals.row[element]] = self._seasonal[element]
        return ratings

    @cached_property
    def excess_powers(self) -> Phasors:
        """[element, 2]: the part of the first terminal's power that is above each rating."""
        leading = self.terminals.first[:-1]
        within = ratio(self.ratings, self.peak_amps[leading, None], 1.0)
        share = np.where(self.ratings > 0, np.maximum(1.0 - within, 0.0), 0.0)
        return np.asarray(self.terminal_powers[leading, None] * share)

    @cached_property
    def losses(self) -> Phasors:
        return np.add.reduceat(self.terminal_powers, self.terminals.first[:-1])

    @cached_property
    def no_load_losses(self) -> Phasors:
        """In transformers' cores, and in the parallel resistance of shunt reactors."""
        terminals, scale = self.terminals, self.frame.power_scale
        losses = np.zeros(len(terminals.elements), complex)
        for group in self.frame.groups:
            if isinstance(group.elements[0], TappedTransformer):
                volts = self.voltages[group.nodes]
                amps = np.einsum("eij,ej->ei", group.total - group.series, volts)
                rows = [terminals.row[element] for element in group.elements]
                losses[rows] = (volts * amps.conj()).sum(axis=1) * scale
        for reactor in self._core_ohms.keys() & terminals.row.keys():
            volts = self.volts[self.numbering.spans[reactor]][: reactor.phases]
            losses[terminals.row[reactor]] = (
                (np.abs(volts) ** 2).sum() * scale / self._core_ohms[reactor]
            )
        return losses


def _seasonal_ratings(model: Model) -> dict[Connected, float]:
    """The rating in the present season, of each element that has several."""
    if (season := present_season(model)) < 0:
        return {}
    branches = (each for each in model.circuit_elements if isinstance(each, Delivery))
    return {each: amps for each in branches if (amps := season_amps(each, season)) is not None}
