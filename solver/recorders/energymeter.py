"""The registers of every energy meter, from the flows in all zones at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import Connected
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import DIVERGED_KW, REGISTER_COUNT
from dssflow.model.power.load import Load
from dssflow.solver.analysis.zones import Branch, Survey
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.bank import Bank

from .condensed import Condensed
from .flows import Flows, Steps
from .recorder import Recorder
from .records import Records
from .unserved import Overloads, Shortfalls
from .zone_sums import REGISTER, ZoneSums


def _places(*names: str) -> Indices:
    return np.array([REGISTER[name] for name in names])


_POWERS = _places("kWh", "Zone kWh", "Gen kWh")  # each is followed by kvarh, max kW and max kVA
_LOSSES = _places("Zone Losses kWh", "Zone Losses kvarh", "Load Losses kWh", "No Load Losses kWh")
_PEAK_LOSSES = _places(
    "Zone Max kW Losses", "Zone Max kvar Losses", "Max kW Load Losses", "Max kW No Load Losses"
)
_OVERLOAD = _places("Overload kWh Normal", "Overload kWh Emerg")
_UNSERVED = _places("Load EEN", "Load UE")
_SUMS = np.setdiff1d(np.arange(REGISTER_COUNT), [*_OVERLOAD, *_UNSERVED])
_FEWEST_CONDENSED = 16
_AGREEMENT = 1e-8


class MeterRecorder(Recorder[EnergyMeter]):
    kind = EnergyMeter
    is_meter = True

    def __init__(self, elements: Sequence[EnergyMeter], records: Records) -> None:
        super().__init__(elements, records)
        self._zones: ZoneRates | None = None

    def sample(self, frame: Frame) -> None:
        records, options = self.records, self.records.model.options
        survey = records.survey(frame.numbering)
        if self._zones is None or self._zones.survey is not survey:
            self._zones = ZoneRates(self.elements, survey, frame)
            if records.zones_ignore_switching():
                self.elements[0].warn_at_definition(
                    "as in OpenDSS, zones do not follow switches that were opened or closed "
                    "after the zones were traced; run CalcVoltageBases after switching"
                )
        rates = self._zones.rates(frame)
        if options.demandinterval and records.intervals:
            records.intervals.sample_meters(self.elements, survey, frame, rates)
        for meter, own in zip(self.elements, rates, strict=True):
            meter.registers.add(own, options.interval_hours, trapezoidal=options.trapezoidal)


class ZoneRates:
    """The rate at which each register runs, in kW or kvar."""

    def __init__(self, meters: Sequence[EnergyMeter], survey: Survey, frame: Frame) -> None:
        self.survey = survey
        self._meters = meters
        zones = [_in_service(survey.zones[meter].branches) for meter in meters]
        branches = [branch for zone in zones for branch in zone]
        meter = np.repeat(np.arange(len(zones)), np.array([len(zone) for zone in zones], np.intp))
        self._flows = Flows(frame, [branch.element for branch in branches])
        self._sums = ZoneSums(meters, meter, branches, self._flows, frame.power_scale)
        self._shortfalls = Shortfalls(meters, meter, branches, self._flows)
        self._of_cores = self._sums.of_cores()
        self._hung_on: dict[Connected, int] = {
            shunt: place for place, branch in enumerate(branches) for shunt in branch.shunts
        }
        self._legs: dict[Bank[Any], tuple[Indices, Indices, Any]] = {}
        self._condensed: Condensed | None = None
        self._layout: tuple[object, object] = None, None
        self._steps_alike = 0
        self._zone_ratings = np.array([(each.kvanormal, each.kvaemerg) for each in meters])
        self._is_local = np.array([each.localonly for each in meters])

    def rates(self, frame: Frame) -> Reals:
        """[meter, step, register]. A step that has diverged counts as zero."""
        rates = np.zeros((len(self._meters), REGISTER_COUNT, len(frame)))
        if self._flows.follow(frame):
            self._of_cores = self._sums.of_cores()
        if self._flows.branches:
            for steps, voltages in self._flows.windows(frame, self._condensed_rates(frame, rates)):
                rates[:, :, steps] = self._window(frame, steps, voltages)
        rates[:, _POWERS + 2] = rates[:, _POWERS]
        rates[:, _POWERS + 3] = np.hypot(rates[:, _POWERS], rates[:, _POWERS + 1])
        rates[:, _PEAK_LOSSES] = np.abs(rates[:, _LOSSES])
        if self._zone_ratings.any():
            self._apply_zone_ratings(rates)
        if not frame.converged.all():
            rates[:, :, ~(np.abs(rates).max(axis=(0, 1)) < DIVERGED_KW)] = 0.0
        return rates.transpose(0, 2, 1)

    def load_factors(self, frame: Frame) -> dict[Load, Reals]:
        """For each load past a limit in the last step, how far past the normal and emergency."""
        bank = frame.network.banks.get(Load)
        if bank is None:
            return {}
        self._flows.follow(frame)
        overloads = self._shortfalls.overloads(self._flows.amps(frame, frame.voltages[-1:].T))
        across = bank.across(frame.voltages[-1:]).T
        factors = self._shortfalls.load_factors(bank, self._branch_of(bank), across, overloads)
        if factors is None:
            return {}
        rows = np.flatnonzero(factors.any(axis=0)).tolist()
        return {bank.elements[row]: factors[:, row, 0] for row in rows}

    def _condensed_rates(self, frame: Frame, rates: Reals) -> Indices | None:
        """Fill in a long frame the short way, if there is one. Return the steps still to do."""
        if len(frame) < _FEWEST_CONDENSED or frame.taps or not frame.converged.all():
            return None
        layout = frame.groups, frame.network.leg_incidence
        if any(now is not before for now, before in zip(layout, self._layout, strict=True)):
            self._layout, self._steps_alike, self._condensed = layout, 0, None
        self._steps_alike += len(frame)
        if self._condensed is None:
            if not Condensed.pays(frame, self._flows, self._steps_alike):
                return None
            self._condensed = Condensed(frame, self._flows, self._sums, self._of_cores)
        sums, is_overloaded = self._condensed.sums(frame)
        rates[:] = sums.reshape(rates.shape)
        no_overloads = Overloads(np.empty(0, np.intp), np.empty((2, 0, len(frame))))
        self._add_legs(rates, frame, slice(None), no_overloads)
        # A badly conditioned network may lose digits this way, so one step is also done in full.
        full = self._window(frame, slice(1), frame.voltages[:1].T.copy())[:, :, 0]
        if np.abs(rates[:, _SUMS, 0] - full[:, _SUMS]).max() > _AGREEMENT * np.abs(full).max():
            return None
        return np.flatnonzero(is_overloaded)

    def _window(self, frame: Frame, steps: Steps, voltages: Phasors) -> Reals:
        flows, sums, shortfalls, product = self._flows, self._sums, self._shortfalls, frame.product
        volts, amps = voltages.take(flows.nodes, axis=0), flows.amps(frame, voltages, steps)
        conjugates = amps.conj()
        powers = volts * conjugates
        total = product(sums.of_branches, product(sums.gather, powers))
        summed = product(sums.phase_sums, volts) * product(sums.phase_sums, conjugates)
        total += product(sums.of_zero_sequence, summed)
        if len(flows.core_rows):
            cores = volts[flows.core_rows] * flows.core_amps(frame, voltages, steps).conj()
            total += product(self._of_cores, cores)
        rates: Reals = total.reshape(len(self._meters), REGISTER_COUNT, -1).real

        overloads = shortfalls.overloads(amps)
        if len(overloads.places):
            excess = shortfalls.excess_kw(overloads, powers) * frame.power_scale
            rates[:, _OVERLOAD] = excess.transpose(1, 0, 2)
        self._add_legs(rates, frame, steps, overloads)
        return rates

    def _add_legs(self, rates: Reals, frame: Frame, steps: Steps, overloads: Overloads) -> None:
        for bank in frame.demands:
            if bank.kind.kind not in ("Load", "Generator"):
                continue
            branch, weights = self._legs_of(bank)
            across = bank.across(frame.voltages[steps]).T
            drawn = across * frame.drawn(bank)[steps].T.conj()
            rates += (weights @ drawn).real.reshape(rates.shape)
            if bank.kind is Load:
                factors = self._shortfalls.load_factors(bank, branch, across, overloads)
                if factors is not None:
                    kw = np.add.reduceat(drawn.real, bank.first_leg[:-1]) * frame.power_scale / 1e3
                    unserved = self._shortfalls.unserved_kw(factors, kw, branch)
                    rates[:, _UNSERVED] = unserved.transpose(1, 0, 2)

    def _branch_of(self, bank: Bank[Any]) -> Indices:
        return np.array([self._hung_on.get(each, -1) for each in bank.elements], np.intp)

    def _legs_of(self, bank: Bank[Any]) -> tuple[Indices, Any]:
        """The branch that each element hangs on, and the weights of the legs."""
        if bank not in self._legs or self._legs[bank][0] is not bank.owner:
            branch = self._branch_of(bank)
            self._legs[bank] = bank.owner, branch, self._sums.of_legs(bank, branch)
        return self._legs[bank][1:]

    def _apply_zone_ratings(self, rates: Reals) -> None:
        """A zone with a rating of its own is overloaded by the kVA through its meter."""
        rating, kva = self._zone_ratings[:, :, None], rates[:, REGISTER["Max kVA"], None]
        kw = np.where(self._is_local[:, None], rates[:, 0], rates[:, REGISTER["Zone kWh"]])
        excess = np.where(kva > 0, np.maximum(kw[:, None] * (1.0 - rating / kva), 0.0), 0.0)
        rates[:, _OVERLOAD] = np.where(rating > 0, excess, rates[:, _OVERLOAD])


def _in_service(branches: list[Branch]) -> list[Branch]:
    """A locked zone may hold branches that were disabled since. Their loads move up the tree."""
    if all(branch.element.enabled for branch in branches):
        return branches
    kept: list[Branch] = []
    places: list[int] = []
    for branch in branches if branches[0].element.enabled else ():
        parent = places[branch.parent] if kept else -1
        places.append(len(kept) if branch.element.enabled else parent)
        if branch.element.enabled:
            kept.append(replace(branch, parent=parent, shunts=[]))
        kept[places[-1]].shunts += branch.shunts
    return kept
