"""The rows of the demand-interval files, kept until the files are written."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.model import Model
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import DIVERGED_KW, REGISTER_COUNT, SYSTEM_REGISTERS
from dssflow.model.meters.samples import Samples
from dssflow.solver.analysis.seasons import season_amps, seasons_at
from dssflow.solver.analysis.zones import Survey, Zone
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import Numbering

from .flows import Flows, ranges
from .records import Records

# Below this a node is a neutral or is switched off.
_ENERGISED_PU = 0.1
_HIGHEST_LOW_VOLTAGE_KV = 1.0
# What OpenDSS writes as the lowest voltage of a phase that a level does not have.
_NO_MINIMUM = 9.999


class IntervalLog:
    """Names stand in the rows as places in `names`."""

    def __init__(self) -> None:
        self.year = 0
        self.names: dict[str, int] = {"": 0}
        self.system = Samples(len(SYSTEM_REGISTERS))
        self.totals = Samples(REGISTER_COUNT)
        self.zones: dict[EnergyMeter, Zone] = {}
        self.meters: dict[EnergyMeter, Samples] = {}
        # For each voltage level: the highest, lowest and mean voltage of phases 1, 2 and 3.
        self.phase_voltages: dict[EnergyMeter, Samples] = {}
        # The element, its two ratings and percentages, its kV base and three phase currents.
        self.overloads = Samples(9)
        # Above 1 kV, then below: buses under, lowest pu, buses over, highest pu, and both buses.
        self.voltage_exceptions = Samples(12)
        self._numbering: Numbering | None = None
        self._flows: Flows | None = None
        self._bus_names: Indices = np.empty(0, np.intp)
        self._branch_names: Indices = np.empty(0, np.intp)
        self._level_nodes: dict[Zone, list[Indices]] = {}

    def sample(self, records: Records, frame: Frame) -> None:
        """Record what concerns the whole circuit."""
        options = records.model.options
        self.year = options.year
        flows, losses = self._flows_of(frame), np.zeros(len(frame), complex)
        for steps, voltages in flows.windows(frame):
            amps = flows.amps(frame, voltages, steps)
            losses[steps] = (voltages[flows.nodes] * amps.conj()).sum(axis=0)
            if options.overloadreport:
                self._sample_overloads(frame.network, flows, frame.hours[steps], amps)
        kva, lost = frame.source_power() / 1000.0, losses * frame.power_scale / 1000.0
        columns = kva.real, kva.imag, kva.real, abs(kva), lost.real, lost.imag, lost.real
        rates = np.array(columns, float).T
        rates[~(np.abs(rates).max(axis=1) < DIVERGED_KW)] = 0.0
        self.system.append(frame.hours, records.system.interval_rows(rates))
        records.system.add(rates, options.interval_hours, trapezoidal=options.trapezoidal)
        if options.voltexceptionreport:
            self._sample_voltages(frame)

    def sample_meters(
        self, meters: Sequence[EnergyMeter], survey: Survey, frame: Frame, rates: Reals
    ) -> None:
        """Record rates [meter, step, register] that are about to be added to the registers."""
        self._flows_of(frame)
        self.zones |= survey.zones
        totals = np.zeros(rates.shape[1:])
        for meter, own in zip(meters, rates, strict=True):
            rows = meter.registers.interval_rows(own)
            totals += rows * meter.mask
            if meter.model.options.diverbose:
                _table(self.meters, meter, REGISTER_COUNT).append(frame.hours, rows)
                if meter.phasevoltagereport:
                    rows = self._phase_voltages(survey.zones[meter], frame)
                    _table(self.phase_voltages, meter, rows.shape[1]).append(frame.hours, rows)
        self.totals.append(frame.hours, totals)

    def _flows_of(self, frame: Frame) -> Flows:
        numbering = frame.numbering
        if self._flows is None or numbering is not self._numbering:
            branches = [e for e in numbering.spans if isinstance(e, Delivery) and not e.is_shunt]
            self._flows, self._numbering, self._level_nodes = Flows(frame, branches), numbering, {}
            self._bus_names = self._enter(numbering.buses)
            self._branch_names = self._enter([branch.full_name for branch in branches])
        self._flows.follow(frame)
        return self._flows

    def _enter(self, names: list[str]) -> Indices:
        return np.array([self.names.setdefault(name, len(self.names)) for name in names], np.intp)

    def _sample_overloads(
        self, network: Network, flows: Flows, hours: Reals, amps: Phasors
    ) -> None:
        seasonal = _seasonal_limits(network.model, flows, hours)
        if seasonal is None:
            places, highest = flows.overloaded(amps)
            limits = flows.ratings[:, places].min(axis=0)[:, None]
        else:
            places, limits = np.arange(len(flows.branches)), seasonal
            highest = flows.highest(amps, places)
        step, row = np.nonzero((highest > limits).T)
        if not len(step):
            return
        places, numbering = places[row], network.numbering
        ratings, phases = flows.ratings[:, places].T, np.minimum(flows.phases[places], 3)
        rows, event = ranges(flows.first[places], phases), np.repeat(np.arange(len(step)), phases)
        # Three phases stand in the order of their conductors; fewer, under their node numbers.
        numbers = np.append(numbering.node_number, 0)[flows.nodes[rows]]
        column = np.where(phases[event] == 3, rows - flows.first[places][event] + 1, numbers)
        currents = np.zeros((len(step), 5))
        currents[event, np.minimum(column, 4)] = np.abs(amps[rows, step[event]])
        columns = (
            self._branch_names[places],
            np.nan_to_num(ratings, posinf=0.0),
            100.0 * highest[row, step, None] / ratings,
            np.append(network.base_volts, 0.0)[flows.nodes[flows.first[places]]] / 1000.0,
            currents[:, 1:4],
        )
        self.overloads.append(hours[step], np.column_stack(columns))

    def _sample_voltages(self, frame: Frame) -> None:
        options, numbering = frame.network.model.options, frame.numbering
        kv, columns = frame.network.base_volts / 1000.0, list[object]()
        low, high, steps = options.normvminpu, options.normvmaxpu, np.arange(len(frame))
        for chosen in (kv > _HIGHEST_LOW_VOLTAGE_KV, (kv > 0) & (kv <= _HIGHEST_LOW_VOLTAGE_KV)):
            nodes = np.flatnonzero(chosen)
            pu = np.abs(frame.voltages[:, nodes]) / (1000.0 * kv[nodes])
            pu[~(pu > _ENERGISED_PU)] = np.nan
            # A bus counts once, by the first of its nodes that is out of range.
            step, node = np.nonzero((pu < low) | (pu > high))
            bus = step * len(numbering.buses) + numbering.node_bus[nodes[node]]
            first = np.diff(bus, prepend=-1) != 0
            step, is_under = step[first], pu[step[first], node[first]] < low
            under = np.column_stack([np.full(len(pu), high), np.nan_to_num(pu, nan=np.inf)])
            over = np.column_stack([np.full(len(pu), low), np.nan_to_num(pu, nan=0.0)])
            names = np.append(0, self._bus_names[numbering.node_bus[nodes]])
            lowest, highest = under.argmin(axis=1), over.argmax(axis=1)
            columns += [
                np.bincount(step[is_under], minlength=len(pu)),
                under[steps, lowest],
                np.bincount(step[~is_under], minlength=len(pu)),
                over[steps, highest],
                names[lowest],
                names[highest],
            ]
        self.voltage_exceptions.append(frame.hours, np.array(columns, float).T)

    def _phase_voltages(self, zone: Zone, frame: Frame) -> Reals:
        numbering = frame.numbering
        if zone not in self._level_nodes:
            self._level_nodes[zone] = _nodes_by_level_and_phase(zone, numbering)
        rows = np.zeros((len(frame), len(zone.levels), 3, 3))
        rows[:, :, 1] = _NO_MINIMUM
        for place, nodes in enumerate(self._level_nodes[zone]):
            level, phase = divmod(place, 3)
            if len(nodes):
                pu = np.abs(frame.voltages[:, nodes]) / (1000.0 * zone.levels[level])
                rows[:, level, :, phase] = np.transpose([pu.max(1), pu.min(1), pu.mean(1)])
        return rows.reshape(len(frame), 9 * len(zone.levels))


def _table(tables: dict[EnergyMeter, Samples], meter: EnergyMeter, width: int) -> Samples:
    if meter not in tables or tables[meter].width != width:
        tables[meter] = Samples(width)
    return tables[meter]


def _nodes_by_level_and_phase(zone: Zone, numbering: Numbering) -> list[Indices]:
    """As in OpenDSS, a bus counts once for each branch that leaves it."""
    groups: list[list[int]] = [[] for _ in range(3 * len(zone.levels))]
    for branch in zone.branches:
        if branch.level >= 0 and branch.from_bus in numbering.bus_index:
            for node in numbering.bus_nodes(branch.from_bus):
                if numbering.node_number[node] <= 3:
                    groups[3 * branch.level + numbering.node_number[node] - 1].append(node)
    return [np.array(group, np.intp) for group in groups]


def _seasonal_limits(model: Model, flows: Flows, hours: Reals) -> Reals | None:
    """Amperes [branch, step], where lines are rated by season."""
    seasons = seasons_at(model, hours)
    if seasons is None or not flows.branches:
        return None
    limits = np.repeat(flows.ratings.min(axis=0)[:, None], len(hours), axis=1)
    for season in np.unique(seasons).tolist():
        own = [isinstance(each, Line) and season_amps(each, season) for each in flows.branches]
        ratings = np.array([amps or 0.0 for amps in own])[:, None]
        limits = np.where((seasons == season) & (ratings > 0), ratings, limits)
    return limits
