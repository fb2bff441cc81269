"""Every StorageController at once: which law each follows, and the state that the laws share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.storage_units import time_of_day
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.shapes import ShapeTable
from dssflow.solver.injections.storage import StorageBank

from . import laws
from .fleets import Fleets
from .gauge import FleetGauge, Reading, SeasonalTargets
from .log import FleetLog

_SOLVE_AGAIN, _END_INHIBIT = 0, 999
_RUNNING = """fleet_direction is_inhibited is_exhausted last_rate shape_value kwneed kwtarget
    half_band pct_ratekw pct_ratecharge""".split()


class Dispatchers(Controller[StorageController]):
    """As in OpenDSS, the fleets change while sampling; the queue only calls for a new load flow."""

    kind = StorageController

    # Of the round being sampled.
    reading: Reading
    may_charge: Flags

    def __init__(
        self, elements: Sequence[StorageController], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        for control in elements:
            _check(control)
        self._gauge, self.log = FleetGauge(elements, network), FleetLog(elements)
        self._unsettled: Flags = np.zeros(len(elements), bool)
        self._turns: list[Flags] = []
        if Storage in network.banks:
            self.fleets = Fleets(elements, cast(StorageBank, network.banks[Storage]))
            self._turns = self.fleets.turns()
        self._number = {control: number for number, control in enumerate(elements)}
        self._discharging = _by_mode([each.modedischarge for each in elements])
        self._charging = _by_mode([each.modecharge for each in elements])
        self._high = SeasonalTargets([each.seasontargets for each in elements])
        self._low = SeasonalTargets([each.seasontargetslow for each in elements])
        # The shapes in use, and the mode and revision of the model that they were read under.
        self._shapes: tuple[tuple[str, int], ShapeTable] | None = None
        self._read_columns()
        self._stored = {name: getattr(self, name).copy() for name in _RUNNING if self._turns}

    def _read_columns(self) -> None:
        column = self.column
        self.kwtarget, self.kwtargetlow = column("kwtarget"), column("kwtargetlow")
        self.half_band, self.half_band_low = column("half_band"), column("half_band_low")
        self.pct_kwband, self.holds_band = column("pct_kwband"), column("holds_band") > 0
        self.kwthreshold, self.resetlevel = column("kwthreshold"), column("resetlevel")
        self.timedischargetrigger = column("timedischargetrigger")
        self.timechargetrigger = column("timechargetrigger")
        self.pct_ratekw, self.pct_ratecharge = column("pct_ratekw"), column("pct_ratecharge")
        self.tup, self.tflat, self.tdn = column("tup"), column("tflat"), column("tdn")
        self.last_rate, self.shape_value = column("last_rate"), column("shape_value")
        self.kwneed = column("kwneed")
        self.is_inhibited: Flags = column("is_inhibited") > 0
        self.is_exhausted: Flags = column("is_exhausted") > 0

    @property
    def fleet_direction(self) -> Indices:
        return self.fleets.direction

    @property
    def time_of_day(self) -> float:
        return time_of_day(self.context.options)

    @property
    def step_hours(self) -> float:
        return self.context.options.stepsize / 3600.0

    @property
    def stored_kwh(self) -> Reals:
        return self.fleets.total(self.fleets.units.kwhstored)

    @property
    def reserve_kwh(self) -> Reals:
        return self.fleets.total(self.fleets.units.reserve_kwh)

    @property
    def rated_kwh(self) -> Reals:
        return self.fleets.total(self.fleets.units.kwhrated)

    def solve_again(self, chosen: Flags) -> None:
        self._unsettled |= chosen

    def inhibit(self, chosen: Flags) -> None:
        self.is_inhibited |= chosen
        for number in np.flatnonzero(chosen).tolist():
            control = self.elements[number]
            self.context.push(control.inhibittime * 3600.0, control, _END_INHIBIT)

    def sample(self, frame: Frame) -> None:
        self.reading = self._gauge.read(frame)
        self.may_charge, self._unsettled = np.zeros((2, len(self.elements)), bool)
        for turn in self._turns:
            for mode, chosen in self._discharging.items():
                self._discharge(mode, chosen & turn)
            for mode, chosen in self._charging.items():
                self._charge(mode, chosen & turn & self.may_charge)
        self.log.write(self.context)
        for number in np.flatnonzero(self._unsettled).tolist():
            self.fleets.bank.stale = True
            self.context.push(0.0, self.elements[number], _SOLVE_AGAIN)

    def _discharge(self, mode: str, chosen: Flags) -> None:
        if mode == "time":
            self.solve_again(laws.discharge_by_clock(self, chosen))
        elif mode == "schedule":
            laws.follow_schedule(self, chosen)
        elif mode == "loadshape":
            self._look_up_shapes()
            laws.follow_shape(self, chosen)
        else:
            if mode == "follow":
                laws.move_target(self, laws.discharge_by_clock(self, chosen))
            excess = laws.excess_over(self, self._target(mode), chosen & (mode == "i-peakshave"))
            laws.shave_peak(self, chosen, excess)

    def _target(self, mode: str) -> Reals:
        """Support mode keeps up a generator's output, which the measured terminal sends out."""
        if mode in ("follow", "support"):
            return self.kwtarget if mode == "follow" else -self.kwtarget
        return self._high.now(self.network.model, self.kwtarget)

    def _charge(self, mode: str, chosen: Flags) -> None:
        """In LoadShape mode the law of discharge charges too."""
        if mode == "loadshape" or not chosen.any():
            return
        if mode == "time":
            laws.charge_by_clock(self, chosen)
        else:
            target = self._low.now(self.network.model, self.kwtargetlow)
            in_amps = chosen & (mode == "i-peakshavelow")
            laws.fill_valley(self, chosen, laws.excess_over(self, target, in_amps))

    def _look_up_shapes(self) -> None:
        """As in OpenDSS, the value stays as it was in snapshot and time modes."""
        model = self.network.model
        options, key = model.options, (model.options.shape_class, model.revision)
        if options.mode == "time" or options.shape_class == "none":
            return
        if self._shapes is None or self._shapes[0] != key:
            self._shapes = key, ShapeTable([each.signal(key[0]) for each in self.elements])
        self.shape_value = self._shapes[1].at(np.array([options.hours])).real[0]

    def act(self, element: StorageController, code: int) -> None:
        if code == _END_INHIBIT and element.modedischarge != "follow":
            self.is_inhibited[self._number[element]] = False

    def unsettled(self) -> list[str]:
        """Advice for each controller that was still moving its fleet in the last round."""
        return [
            f"{self.elements[number].full_name} was still {abs(self.kwneed[number]):.4g} kW off "
            "its target: widen kWBand and kWBandLow or lower DispFactor, and see that no unit is "
            "asked for more than its kVA or %kWRated allows"
            for number in np.flatnonzero(self._unsettled).tolist()
        ]

    def store(self) -> None:
        for name, stored in self._stored.items():
            values = getattr(self, name)
            for number in (values != stored).nonzero()[0].tolist():
                setattr(self.elements[number], name, values[number].item())
            stored[:] = values


def _by_mode(modes: list[str]) -> dict[str, Flags]:
    return {mode: np.array(modes) == mode for mode in dict.fromkeys(modes)}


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
