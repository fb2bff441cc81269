"""What each StorageController measures, and the targets that it holds it to."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.model import Model
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.solver.controls.instruments import Choice, Instrument, Instruments, Potential
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND

from .laws import Dispatchers


def instrument(control: StorageController, network: Network) -> Instrument:
    element, terminal = control.measured()
    if isinstance(control.monphase, int) and element.phases > 1:
        if control.monphase > element.phases:
            raise control.invalid(f"{element.full_name} has no phase {control.monphase}")
        if terminal > 1:
            control.warn_at_definition("as in OpenDSS, a numbered MonPhase reads terminal 1")
            terminal = 1
    first_node = Potential(int(next(iter(network.numbering.nodes_of(element)), GROUND)))
    phase = Choice(control.monphase, element.phases)
    return Instrument([first_node], Choice(1), (element, terminal), phase)


def measure(controls: Dispatchers, instruments: Instruments, frame: Frame) -> None:
    """One phase's power counts as many times as there are phases; avg gives the true sum."""
    transducers, selection = instruments.transducers, instruments.amps_of
    amps = transducers.currents(frame)
    kw = (transducers.voltages(frame) * amps.conj()).real * frame.power_scale**2 / 1000.0
    of_one_phase = kw[selection.index(kw)] * selection.among
    controls.kw = np.where(controls.sums_phases, kw.sum(axis=2), of_one_phase)[-1]
    controls.amps = selection.value(np.abs(amps))[-1]
    controls.kw_per_amp = np.abs(instruments.across(frame)[-1, :, 0]) * selection.among / 1000.0


class SeasonalTargets:
    """One list of targets for each controller. A single season is no season."""

    def __init__(self, lists: Sequence[tuple[float, ...]]) -> None:
        self._table = np.full((max(map(len, lists)) + 1, len(lists)), np.nan)
        for column, targets in enumerate(lists):
            if len(targets) > 1:
                self._table[: len(targets), column] = targets

    def at(self, model: Model, hours: Reals) -> Reals | float:
        """[time, controller]: the targets of the season that SeasonSignal gives, or else NaN."""
        if not model.options.seasonsignal:
            model.warn("as in OpenDSS, SeasonRating without SeasonSignal makes storage targets 0")
            return 0.0
        season = np.trunc(model.find(XYCurve, model.options.seasonsignal).y_at(np.floor(hours)))
        is_known = (season >= 0) & (season < len(self._table))
        return self._table[np.where(is_known, season, -1).astype(np.intp)]
