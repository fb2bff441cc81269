"""What each StorageController measures, and the targets that it holds it to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.model import Model
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.solver.controls.phase_selection import PhaseSelection
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers


class Reading(NamedTuple):
    """For each controller."""

    kw: Reals
    amps: Reals
    kw_per_amp: Reals  # on every phase together


class FleetGauge:
    def __init__(self, controls: Sequence[StorageController], network: Network) -> None:
        terminals = [each.measured() for each in controls]
        for row, (control, (element, terminal)) in enumerate(zip(controls, terminals, strict=True)):
            if not isinstance(control.monphase, int) or element.phases == 1:
                continue
            if control.monphase > element.phases:
                raise control.invalid(f"{element.full_name} has no phase {control.monphase}")
            if terminal > 1:
                control.warn_at_definition("as in OpenDSS, a numbered MonPhase reads terminal 1")
                terminals[row] = element, 1
        if network.model.options.cktmodel == "positive":
            controls[0].warn_at_definition(
                "as in OpenDSS, in a positive-sequence circuit it reads three times the true power"
            )
        self._transducers = Transducers(network, terminals)
        self._first_nodes = Transducers(network, [(each, 1) for each, _ in terminals]).nodes[:, 0]
        phases = [element.phases for element, _ in terminals]
        choices = [each.monphase for each in controls]
        self._phases = np.array(phases, float)
        self._selection = PhaseSelection(choices, phases, self._transducers.nodes.shape[1])
        self._is_summed = (self._phases == 1) | np.array([each == "avg" for each in choices])

    def read(self, frame: Frame) -> Reading:
        """One phase's power counts as many times as there are phases; avg gives the true sum."""
        amps = self._transducers.currents(frame)
        kw = (self._transducers.voltages(frame) * amps.conj()).real * frame.power_scale**2 / 1000.0
        of_one_phase = kw[self._selection.index(np.abs(kw))] * self._phases
        return Reading(
            np.where(self._is_summed, kw.sum(axis=2), of_one_phase)[-1],
            self._selection.value(np.abs(amps))[-1],
            np.abs(frame.voltages[-1, self._first_nodes]) * self._phases / 1000.0,
        )


class SeasonalTargets:
    """One list of targets for each controller. A single season is no season."""

    def __init__(self, lists: Sequence[tuple[float, ...]]) -> None:
        self._table = np.full((max(map(len, lists)), len(lists)), np.nan)
        for column, targets in enumerate(lists):
            if len(targets) > 1:
                self._table[: len(targets), column] = targets

    def now(self, model: Model, usual: Reals) -> Reals:
        """Under SeasonRating, the targets of the season that SeasonSignal gives for the hour."""
        options = model.options
        if not options.seasonrating:
            return usual
        if not options.seasonsignal:
            model.warn("as in OpenDSS, SeasonRating without SeasonSignal makes storage targets 0")
            return np.zeros_like(usual)
        season = np.trunc(model.find(XYCurve, options.seasonsignal).y_at(options.hour))
        if not 0 <= season < len(self._table):
            return usual
        targets = self._table[int(season)]
        return np.where(np.isnan(targets), usual, targets)
