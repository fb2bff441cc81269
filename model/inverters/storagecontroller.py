"""StorageController: dispatches a fleet of storage units."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_SEASONS
from dssflow.model.core.properties import (
    choice,
    integer,
    number,
    numbers,
    phase_choice,
    reference,
    references,
)
from dssflow.model.shapes.loadshape import LoadShape

from .storage import Storage
from .units import IDLING

_DISCHARGE_MODES = "peakshave follow support loadshape time schedule i-peakshave|ipeakshave"
_CHARGE_MODES = "loadshape time peakshavelow i-peakshavelow|ipeakshavelow"


class StorageController(Control):
    """Holds a measured power or current to a target, or follows the clock or a shape."""

    kind = "StorageController"
    order = """element terminal monphase kwtarget kwtargetlow pct_kwband kwband pct_kwbandlow
        kwbandlow elementlist weights modedischarge modecharge timedischargetrigger
        timechargetrigger pct_ratekw pct_ratecharge pct_reserve kwhtotal kwtotal kwhactual kwactual
        kwneed yearly daily duty eventlog inhibittime tup tflat tdn kwthreshold dispfactor
        resetlevel seasons seasontargets seasontargetslow basefreq enabled like"""
    not_copied = frozenset(
        """half_band half_band_low total_weight fleet_direction is_inhibited is_exhausted
        last_rate shape_value kwneed _is_listed _is_enrolled""".split()
    )

    element: Connected | None = reference("Element", "", "Element that is measured")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    monphase = phase_choice("MonPhase", "max", "min max avg", "Phase that stands for them all")
    kwtarget = number("kWTarget", 8000.0, "kW or kA", "Discharge to stay below this")
    kwtargetlow = number("kWTargetLow", 4000.0, "kW or kA", "Charge to stay above this")
    pct_kwband = number("%kWBand", 2.0, "%", "Width of the band around kWTarget")
    kwband = number("kWBand", 160.0, "kW or kA", "The same in the target's unit")
    pct_kwbandlow = number("%kWBandLow", 2.0, "%", "Width of the band around kWTargetLow")
    kwbandlow = number("kWBandLow", 80.0, "kW or kA", "The same in the target's unit")
    elementlist: tuple[Storage, ...] = references(
        "ElementList", "Storage", "The fleet; by default every unit that no controller has yet"
    )
    weights = numbers("Weights", (), "", "Each unit's share of a change in power")
    modedischarge = choice("ModeDischarge", "peakshave", _DISCHARGE_MODES, "When to discharge")
    modecharge = choice("ModeCharge", "time", _CHARGE_MODES, "When to charge")
    timedischargetrigger = number(
        "TimeDischargeTrigger", -1.0, "h", "Time of day to discharge; negative for none"
    )
    timechargetrigger = number("TimeChargeTrigger", 2.0, "h", "Time of day to charge, likewise")
    pct_ratekw = number("%RatekW", 20.0, "%", "Rate of discharge by the clock, of kWRated")
    pct_ratecharge = number("%RateCharge", 20.0, "%", "Rate of charge by the clock, of kWRated")
    pct_reserve = number("%Reserve", 25.0, "%", "Shown on the units; their own reserve holds")
    kwhtotal = number("kWhTotal", 0.0, "kWh", "The fleet's capacity; read only")
    kwtotal = number("kWTotal", 0.0, "kW", "The fleet's rated power; read only")
    kwhactual = number("kWhActual", 0.0, "kWh", "The fleet's stored energy; read only")
    kwactual = number("kWActual", 0.0, "kW", "The fleet's output; read only")
    kwneed = number("kWNeed", 0.0, "kW", "The change last found to be needed; read only")
    yearly: LoadShape | None = reference("Yearly", "LoadShape", "For yearly mode; else Daily")
    daily: LoadShape | None = reference("Daily", "LoadShape", "Rate in the LoadShape modes")
    duty: LoadShape | None = reference("Duty", "LoadShape", "For duty mode; else Daily")
    inhibittime = integer("InhibitTime", 5, "Hours without discharge after a timed charge begins")
    tup = number("TUp", 0.25, "h", "Length of the schedule's rise", least=0.0)
    tflat = number("TFlat", 2.0, "h", "Length of its plateau", least=0.0)
    tdn = number("TDn", 0.25, "h", "Length of its fall", least=0.0)
    kwthreshold = number("kWThreshold", 6000.0, "kW", "Lowest target that Follow mode sets")
    dispfactor = number("DispFactor", 1.0, "", "Share of the needed change made in one round")
    resetlevel = number("ResetLevel", 0.8, "pu", "Charge that a spent fleet needs to go on")
    seasons = integer("Seasons", 1, "Number of seasonal targets", least=0, most=MAX_SEASONS)
    seasontargets = numbers("SeasonTargets", (8000.0,), "kW or kA", "kWTarget by season")
    seasontargetslow = numbers("SeasonTargetsLow", (4000.0,), "kW or kA", "kWTargetLow by season")

    # In kW, or in amperes if the mode was one of current when the band was assigned.
    half_band, half_band_low = 80.0, 40.0
    holds_band = False  # rather than a share of a target that Follow mode moves
    total_weight = 1.0
    _is_listed = _is_enrolled = False

    # Its running state.
    fleet_direction = IDLING
    is_inhibited = False  # from discharging, after a timed charge began
    is_exhausted = False  # the fleet ran down to its reserve, and has not recovered
    last_rate = 0.0  # of the schedule
    shape_value = 0.0

    def measured(self) -> tuple[Connected, int]:
        return self.watched(self.element, self.terminal), self.terminal

    def signal(self, shape_class: str) -> LoadShape | None:
        return {"yearly": self.yearly, "duty": self.duty}.get(shape_class) or self.daily

    @property
    def _band_scale(self) -> float:
        return 1000.0 if self.modedischarge == "i-peakshave" else 1.0

    @property
    def _low_band_scale(self) -> float:
        return 1000.0 if self.modecharge == "i-peakshavelow" else 1.0

    def _as_percent(self, band: float) -> float:
        return band / self.kwtarget * 100.0 if self.kwtarget else self.pct_kwband

    def _derive_band(self) -> None:
        self.half_band = self.pct_kwband / 200.0 * self.kwtarget * self._band_scale
        self.kwband = 2.0 * self.half_band

    def set_kwtarget(self, target: float) -> None:
        self.kwtarget, self.kwthreshold = target, 0.75 * target * self._band_scale
        self._derive_band()
        self.pct_kwband = self._as_percent(self.kwband)

    def set_pct_kwband(self, percent: float) -> None:
        self.pct_kwband, self.holds_band = percent, False
        self._derive_band()

    def set_kwband(self, band: float) -> None:
        self.kwband, self.half_band, self.holds_band = band, band / 2.0 * self._band_scale, True
        self.pct_kwband = self._as_percent(band)

    def set_kwtargetlow(self, target: float) -> None:
        self.kwtargetlow = target
        self.set_pct_kwbandlow(self.pct_kwbandlow)

    def set_pct_kwbandlow(self, percent: float) -> None:
        self.pct_kwbandlow = percent
        self.half_band_low = percent / 200.0 * self.kwtargetlow * self._low_band_scale
        self.kwbandlow = 2.0 * self.half_band_low

    def set_kwbandlow(self, band: float) -> None:
        self.kwbandlow, self.half_band_low = band, band / 2.0 * self._low_band_scale
        # As in OpenDSS, it is the upper band's percentage that follows.
        self.pct_kwband = self._as_percent(band)

    def set_modedischarge(self, mode: str) -> None:
        self.modedischarge = mode
        if mode == "follow":
            if self.timedischargetrigger not in (12.0, StorageController.timedischargetrigger):
                self.warn("Follow moves TimeDischargeTrigger to noon; give the mode first")
            self.timedischargetrigger = 12.0

    def set_elementlist(self, units: tuple[Storage | None, ...]) -> None:
        if None in units:
            raise ScriptError(f"{self.full_name}: every entry of ElementList must name a Storage")
        self.elementlist, self.weights = tuple(filter(None, units)), (1.0,) * len(units)
        self._is_listed, self._is_enrolled = True, False

    def set_weights(self, weights: tuple[float, ...]) -> None:
        count = len(self.elementlist)
        if not count:
            self.warn("as in OpenDSS, Weights given before ElementList are ignored")
        elif len(weights) != count:
            self.warn(f"{len(weights)} weights for {count} units; a unit without one gets 0")
        self.weights = (weights + (0.0,) * count)[:count]

    def set_pct_reserve(self, percent: float) -> None:
        self.pct_reserve = percent
        self.warn("as in OpenDSS, %Reserve has no effect here; set it on each Storage")

    def set_inhibittime(self, hours: int) -> None:
        self.inhibittime = max(hours, 1)

    def set_dispfactor(self, factor: float) -> None:
        self.dispfactor = factor if 0.0 < factor <= 1.0 else 1.0

    def _by_season(self, targets: tuple[float, ...]) -> tuple[float, ...]:
        return (targets + (0.0,) * self.seasons)[: self.seasons]

    def _given_by_season(self, targets: tuple[float, ...]) -> tuple[float, ...]:
        if len(targets) != self.seasons:
            self.warn(f"{len(targets)} targets for {self.seasons} seasons; give Seasons first")
        return self._by_season(targets)

    def set_seasons(self, count: int) -> None:
        self.seasons = count
        self.seasontargets = self._by_season(self.seasontargets)
        self.seasontargetslow = self._by_season(self.seasontargetslow)

    def set_seasontargets(self, targets: tuple[float, ...]) -> None:
        self.seasontargets = self._given_by_season(targets)

    def set_seasontargetslow(self, targets: tuple[float, ...]) -> None:
        self.seasontargetslow = self._given_by_season(targets)

    def get_kwhtotal(self) -> float:
        return sum(unit.kwhrated for unit in self.elementlist)

    def get_kwtotal(self) -> float:
        return sum(unit.kwrated for unit in self.elementlist)

    def get_kwhactual(self) -> float:
        return sum(unit.kwhstored for unit in self.elementlist)

    def get_kwactual(self) -> float:
        return sum(unit.get_kw() for unit in self.elementlist)

    def set_kwneed(self, _: float) -> None:
        """It can only be read."""

    set_kwhtotal = set_kwtotal = set_kwhactual = set_kwactual = set_kwneed

    def restart(self) -> None:
        self.fleet_direction = IDLING
        for unit in self.elementlist:
            self.model.touch(unit, restamp=False)
            unit.direction = IDLING

    def _enrol(self) -> None:
        """As in OpenDSS, the weights are summed now, and not again when they are edited."""
        if not self._is_listed:
            free = [unit for unit in self.model.enabled(Storage) if unit.dispmode != "external"]
            self.elementlist, self.weights = tuple(free), (1.0,) * len(free)
        self.total_weight, self._is_enrolled = sum(self.weights), bool(self.elementlist)

    def finish(self) -> None:
        """Each statement takes the fleet over anew, and resets its rates."""
        if self.element:
            self.measured()
        if not self._is_enrolled:
            self._enrol()
        for unit in self.elementlist:
            if unit.enabled:
                self.model.touch(unit, restamp=False)
                unit.set_dispmode("external")
                unit.pct_charge, unit.pct_discharge = self.pct_ratecharge, self.pct_ratekw
                unit.pct_reserve = self.pct_reserve
