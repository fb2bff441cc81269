"""Hold solved steps of one wiring against the limits of voltage, current and supply."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.power.load import Load
from dssflow.solver.analysis.operating_point import DEAD_VOLTS, ENERGISED_PU, ratio
from dssflow.solver.analysis.seasons import season_amps, seasons_at
from dssflow.solver.flow.frame import Frame
from dssflow.solver.recorders.flows import Flows, Steps, ranges

from .connectivity import Connectivity
from .violations import Places, Violation, Worst

Names = NDArray[np.object_]

# A load of constant power is served in full, but for the error of the iteration.
_LEAST_SHORTFALL = 0.01


class Course(NamedTuple):
    """How a run went: one value for each step."""

    hours: Reals
    lowest_pu: Reals  # NaN where no supplied node has a base
    lowest_node: Names
    highest_pu: Reals
    highest_node: Names
    loading: Reals  # of the most loaded branch, as a share of its rating
    source_kw: Reals
    load_kw: Reals
    loss_kw: Reals
    unserved_kw: Reals


class Extremes(NamedTuple):
    """Over all steps. NaN stands for a bus without a base or a supply, or an unrated branch."""

    lowest_pu: dict[str, float]  # by bus
    highest_pu: dict[str, float]
    loading: dict[str, float]  # by "Class.name", as a share of its rating


class Limits:
    def __init__(self, frame: Frame) -> None:
        self.numbering = numbering = frame.numbering
        self._flows = flows = Flows(frame, [e for e in numbering.spans if isinstance(e, Delivery)])
        self._is_series: Reals = np.array([not e.is_shunt for e in flows.branches], float)
        # A fault has no rating, and a capacitor's current follows from the voltage alone.
        self._is_rated: Flags = np.array(
            [each.kind not in ("Fault", "Capacitor") for each in flows.branches], bool
        )
        self._phases: Indices = np.flatnonzero(numbering.node_number <= 3)
        self._names: Names = np.array(numbering.names, object)[self._phases]
        bank = frame.network.banks.get(Load)
        self._loads = list(bank.elements) if bank else []
        self._nodes = {
            kind: Worst(numbering.size) for kind in ("dead", "undervoltage", "overvoltage")
        }
        self._overloads, self._shortfalls = Worst(len(flows.branches)), Worst(len(self._loads))
        self._lowest, self._highest = np.full((2, len(self._phases)), np.nan)
        self._peaks = np.full(len(flows.branches), np.nan)
        self._roles: tuple[bytes, Flags, Flags] | None = None

    def read(self, frame: Frame) -> Iterator[Course]:
        """Of the steps that converged, a few at a time."""
        self._flows.follow(frame)
        source_kw = frame.source_power().real / 1000.0
        load_kw, unserved_kw = self._supply(frame)
        solved = None if frame.converged.all() else np.flatnonzero(frame.converged)
        for steps, voltages in self._flows.windows(frame, solved):
            hours = frame.hours[steps]
            amps = self._amps(frame, voltages, steps)
            watts = (voltages[self._flows.nodes] * amps.conj()).real
            low, low_node, high, high_node = self._voltages(frame, voltages, hours)
            yield Course(
                hours,
                low,
                low_node,
                high,
                high_node,
                self._loading(frame, amps, hours),
                source_kw[steps],
                load_kw[steps],
                self._is_series[self._flows.owner] @ watts * (frame.power_scale / 1000.0),
                unserved_kw[steps],
            )

    def _amps(self, frame: Frame, voltages: Phasors, steps: Steps) -> Phasors:
        flows = self._flows
        if not flows.branches:
            return voltages[:0]
        if not frame.ties:
            return flows.amps(frame, voltages, steps)
        starts = np.array([self.numbering.spans[each].start for each in flows.branches], np.intp)
        return np.asarray(frame.currents[steps].T[ranges(starts, flows.size)])

    def _voltages(self, frame: Frame, voltages: Phasors, hours: Reals) -> list[Any]:
        """The lowest voltage of each step and its node, and likewise the highest."""
        options, phases = frame.network.model.options, self._phases
        volts, bases = np.abs(voltages[phases]), frame.network.base_volts[phases, None]
        pu = volts / np.where(bases > 0, bases, np.nan)
        is_low = (pu <= ENERGISED_PU) | (volts < DEAD_VOLTS)
        if is_low.any():
            is_dead, is_collapsed = self._roles_of(frame, is_low)
            is_dead = is_low & is_dead[:, None]
            self._nodes["dead"].take(
                phases, is_dead.astype(float), volts * 0.0, options.normvminpu, hours
            )
            pu[is_low & ~is_collapsed[:, None]] = np.nan
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(pu, axis=1))
        self._highest = np.fmax(self._highest, np.fmax.reduce(pu, axis=1))
        extremes = []
        for kind, sign, limit in (
            ("undervoltage", -1.0, options.normvminpu),
            ("overvoltage", 1.0, options.normvmaxpu),
        ):
            excess = np.fmax(sign * (pu - limit), -np.inf)
            self._nodes[kind].take(phases, excess, pu, limit, hours)
            rows = excess.argmax(axis=0)
            extremes += [pu[rows, np.arange(len(hours))], self._names[rows]]
        return extremes

    def _roles_of(self, frame: Frame, is_low: Flags) -> tuple[Flags, Flags]:
        """Which low nodes are cut off, and which have collapsed. The others are neutrals."""
        pattern = is_low.any(axis=1).tobytes()
        if not self._roles or self._roles[0] != pattern:
            connectivity = Connectivity(frame.network)
            is_phase = ~connectivity.is_grounded[self._phases]
            is_reached = connectivity.is_reached[self._phases]
            self._roles = pattern, is_phase & ~is_reached, is_phase & is_reached
        return self._roles[1:]

    def _loading(self, frame: Frame, amps: Phasors, hours: Reals) -> Reals:
        flows, places = self._flows, np.flatnonzero(self._is_rated)
        if not len(places):
            return np.zeros(len(hours))
        ratings = flows.ratings.min(axis=0)[places, None]
        if (seasons := seasons_at(frame.network.model, hours)) is not None:
            for season in np.unique(seasons).tolist():
                own = np.array([season_amps(e, season) or 0.0 for e in flows.branches])[places]
                ratings = np.where((seasons == season) & (own[:, None] > 0), own[:, None], ratings)
        highest = flows.highest(amps, places)
        loading = highest / ratings
        self._overloads.take(places, loading - 1.0, highest, ratings, hours)
        peaks = np.where(np.isfinite(ratings).any(axis=1), loading.max(axis=1), np.nan)
        self._peaks[places] = np.fmax(self._peaks[places], peaks)
        return np.asarray(loading.max(axis=0))

    def _supply(self, frame: Frame) -> tuple[Reals, Reals]:
        """The kW that loads draw, and what those below the emergency voltage go without."""
        bank = next((bank for bank in frame.demands if bank.kind is Load), None)
        if bank is None:
            return np.zeros(len(frame)), np.zeros(len(frame))
        across, scale = bank.across(frame.voltages), frame.power_scale / 1000.0
        drawn = (across * frame.drawn(bank).conj()).real * scale
        asked = frame.demands[bank].value.real * scale
        least = bank.per_leg("rated_volts") * frame.network.model.options.emergvminpu
        is_low = (np.abs(across) < least) & (asked > 0) & frame.converged[:, None]
        if not is_low.any():
            return drawn.sum(axis=1), np.zeros(len(frame))
        short, asked = (
            np.add.reduceat(each, bank.first_leg[:-1], axis=1).T
            for each in (np.where(is_low, asked - drawn, 0.0), np.broadcast_to(asked, drawn.shape))
        )
        short *= ratio(short, asked) > _LEAST_SHORTFALL
        self._shortfalls.take(np.arange(len(short)), short, asked - short, asked, frame.hours)
        return drawn.sum(axis=1), short.sum(axis=0)

    def extremes(self, earlier: Extremes) -> Extremes:
        """Those of this wiring, together with the earlier ones."""
        numbering = self.numbering
        buses = [numbering.buses[bus] for bus in numbering.node_bus[self._phases]]
        branches = [each.full_name for each in self._flows.branches]
        merged = Extremes._make(map(dict, earlier))
        for known, names, values, pick in (
            (merged.lowest_pu, buses, self._lowest, np.fmin),
            (merged.highest_pu, buses, self._highest, np.fmax),
            (merged.loading, branches, self._peaks, np.fmax),
        ):
            for name, value in zip(names, values.tolist(), strict=True):
                known[name] = float(pick(known[name], value)) if name in known else value
        return merged

    def violations(self) -> Iterator[Violation]:
        places = Places(self.numbering)
        for kind, worst in self._nodes.items():
            yield from (places.at_node(kind, node, found) for node, found in worst)
        for place, found in self._overloads:
            yield places.at_element("overload", self._flows.branches[place], found)
        for place, found in self._shortfalls:
            yield places.at_element("unserved", self._loads[place], found)
