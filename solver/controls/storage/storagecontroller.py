"""Every StorageController: its settings and its fleet as columns, and the signals it follows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import cast

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Connected
from dssflow.model.core.units import SQRT3
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.model.inverters.units import Units
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.instruments import Instruments
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.inverters.storage import StorageBank
from dssflow.solver.injections.shapes import ShapeTable

from . import laws
from .fleets import Fleets, Members
from .gauge import SeasonalTargets, instrument, measure

_SETTINGS = """place eventlog kwtargetlow half_band_low pct_kwband holds_band kwthreshold resetlevel
    timedischargetrigger timechargetrigger inhibittime tup tflat tdn""".split()
_RUNNING = tuple(
    """fleet_direction is_inhibited is_exhausted last_rate shape_value kwneed kwtarget
    half_band pct_ratekw pct_ratecharge""".split()
)
# As in OpenDSS, in dynamics a unit goes on reporting these as they were in the load flow.
_OUTPUT = ("kw_out", "kvar_out", "is_at_rating")


class StorageControllers(Controller[StorageController]):
    kind = StorageController
    instruments: Instruments

    def __init__(
        self, elements: Sequence[StorageController], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        for control in elements:
            _check(control)
        if network.model.options.cktmodel == "positive":
            elements[0].warn_at_definition(
                "as in OpenDSS, in a positive-sequence circuit it reads three times the true power"
            )
        self.instruments = Instruments(network, [instrument(each, network) for each in elements])
        self.dispatchers = columns = laws.Dispatchers(len(elements))
        columns.read([*_SETTINGS, *_RUNNING], elements)
        self._stored = self._state()
        columns.discharge_mode = [laws.MODES[each.modedischarge] for each in elements]
        columns.charge_mode = [laws.MODES[each.modecharge] for each in elements]
        is_single = self.instruments.amps_of.among == 1
        columns.sums_phases = is_single | [each.monphase == "avg" for each in elements]
        self._has_targets = max(*columns.discharge_mode, *columns.charge_mode) >= laws.BY_KW
        self._follows_shapes = laws.SHAPE in columns.discharge_mode
        self._enlist()
        self._high = SeasonalTargets([each.seasontargets for each in elements])
        self._low = SeasonalTargets([each.seasontargetslow for each in elements])
        self._shapes: dict[str, ShapeTable] = {}
        self._revision = -1

    def _enlist(self) -> None:
        self._bank = bank = cast(StorageBank | None, self.network.banks.get(Storage))
        shares = [
            (number, bank.index[unit], unit.place, weight / each.total_weight * each.dispfactor)
            for number, each in enumerate(self.elements)
            for unit, weight in zip(each.elementlist, each.weights, strict=True)
            if bank and unit.enabled
        ]
        self.members = members = Members(len(shares))
        owner, members.row, members.place, members.share = np.array(shares).reshape(-1, 4).T
        self._owner = owner.astype(np.intp)
        limits = self._owner.searchsorted(np.arange(len(self.elements) + 1))
        self.dispatchers.first, self.dispatchers.stop = limits[:-1], limits[1:]

    def outlasts(self, moved: Collection[Connected]) -> bool:
        return super().outlasts(moved) and not any(isinstance(each, Storage) for each in moved)

    def refresh(self) -> None:
        if self._bank and self._revision != self.network.inputs_revision:
            self._revision, self._shapes = self.network.inputs_revision, {}
            rows, columns = self.members.row, self.dispatchers
            units, count = self._bank.units[rows], len(columns)
            columns.reserve_kwh = np.bincount(self._owner, units.reserve_kwh, count)
            columns.rated_kwh = np.bincount(self._owner, units.kwhrated, count)
            kv = [self._bank.elements[row].kv for row in rows.tolist()]
            self.members.kw_per_amp = np.where(units.phases == 1, 1.0, SQRT3) * kv

    def signals(self, hours: Reals) -> Phasors:
        """Two columns for each controller: its seasonal targets, and its shape."""
        model, options = self.network.model, self.context.options
        values = np.full((len(hours), 2 * len(self.elements)), complex(np.nan, np.nan))
        if options.seasonrating and self._has_targets and self._bank:
            values.real[:, ::2] = self._high.at(model, hours)
            values.imag[:, ::2] = self._low.at(model, hours)
        # As in OpenDSS, the value stays as it was in the other modes.
        if self._follows_shapes and options.mode in ("daily", "yearly", "duty", "peakday", "ld2"):
            if (mode := options.shape_class) not in self._shapes:
                self._shapes[mode] = ShapeTable([each.signal(mode) for each in self.elements])
            values[:, 1::2] = self._shapes[mode].at(hours)
        return values

    def sample(self, frame: Frame) -> None:
        self.refresh()
        measure(self.dispatchers, self.instruments, frame)
        clock, fleets = (
            self.context.clock,
            Fleets(self.members, self._bank.units if self._bank else Units()),
        )
        signals = self.signals(np.array([clock.hours]))[0].reshape(-1, 2).tolist()
        units, ports = fleets.units, self._bank.ports if self._bank else None
        before = {name: getattr(units, name) for name in _OUTPUT if ports and ports.is_dynamic}
        for row, (targets, shape) in enumerate(signals):
            laws.sample(self.dispatchers[row], fleets, clock, self.context, targets, shape.real)
        for name, values in before.items():
            assert ports
            setattr(
                units, name, np.where(ports.converters.is_started, values, getattr(units, name))
            )
        if self._bank and self.dispatchers.has_moved.any():
            self._bank.stale = True

    def act(self, element: StorageController, code: int) -> None:
        laws.act(self.dispatchers[self.elements.index(element)], code)

    def unsettled(self) -> list[str]:
        """Advice for each controller that was still moving its fleet in the last round."""
        need = np.abs(self.dispatchers.kwneed)
        return [
            f"{self.elements[number].full_name} was still {need[number]:.4g} kW off "
            "its target: widen kWBand and kWBandLow or lower DispFactor, and see that no unit is "
            "asked for more than its kVA or %kWRated allows"
            for number in np.flatnonzero(self.dispatchers.is_unsettled).tolist()
        ]

    def _state(self) -> list[tuple[object, ...]]:
        return list(self.dispatchers.part(_RUNNING).tolist())

    def store(self) -> None:
        before, self._stored = self._stored, self._state()
        for control, old, new in zip(self.elements, before, self._stored, strict=True):
            if old != new:
                changed = zip(_RUNNING, old, new, strict=True)
                vars(control).update((name, now) for name, then, now in changed if now != then)


def _check(control: StorageController) -> None:
    if not control.elementlist:
        raise control.invalid(
            "it has no storage to dispatch", hint="define it after its units, or give ElementList"
        )
    if not control.total_weight:
        raise control.invalid("its weights add up to zero")
    if not np.isclose(sum(control.weights), control.total_weight):
        control.warn_at_definition(
            f"as in OpenDSS, its weights are divided by {control.total_weight:g}, not by their "
            "sum; give Weights in the same statement as ElementList"
        )
    bands = (control.half_band, control.half_band_low)
    unset = (StorageController.half_band, StorageController.half_band_low)
    for half, default, band in zip(bands, unset, (control.kwband, control.kwbandlow), strict=True):
        if half == default and not np.isclose(band * np.array([1, 1000]), 2.0 * half).any():
            control.warn_at_definition("as in OpenDSS, like= copies no band; give the target anew")
    if control.modecharge == "loadshape" != control.modedischarge:
        control.warn_at_definition("ModeCharge=LoadShape needs ModeDischarge=LoadShape to charge")
