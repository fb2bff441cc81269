"""Storage: a battery behind an inverter."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.properties import choice, number, unsupported
from dssflow.model.shapes.loadshape import LoadShape

from .inverter import DYNAMIC_VARIABLES, Inverter
from .storage_laws import dispatch, run_storage
from .unit_table import UnitTable
from .units import CHARGING, DISCHARGING, IDLING

_STATES = {"charging": CHARGING, "idling": IDLING, "discharging": DISCHARGING}


class Storage(Inverter):
    """Charges, idles or discharges, between its reserve and its rated energy."""

    kind = "Storage"
    order = """phases bus1 kv conn kw kvar pf kva pct_cutin pct_cutout effcurve varfollowinverter
        kvarmax kvarmaxabs wattpriority pfpriority pct_pminnovars pct_pminkvarmax kwrated
        pct_kwrated kwhrated kwhstored pct_stored pct_reserve state pct_discharge pct_charge
        pct_effcharge pct_effdischarge pct_idlingkw pct_idlingkvar pct_r pct_x flow_model vminpu
        vmaxpu balanced limitcurrent yearly daily duty dispmode dischargetrigger chargetrigger
        timechargetrig unit_class dynadll dynadata usermodel userdata debugtrace kvdc kp pitol
        safevoltage safemode dynamiceq dynout controlmode amplimit amplimitgain spectrum basefreq
        enabled like"""
    variable_names = (
        "kWh", "State", "kWOut", "kWIn", "kvarOut", "DCkW", "kWTotalLosses", "kWInvLosses",
        "kWIdlingLosses", "kWChDchLosses", "kWh Chng", "InvEff", "InverterON", "Vref", "Vavg (DRC)",
        "VV Oper", "VW Oper", "DRC Oper", "VV_DRC Oper", "WP Oper", "WV Oper", "kWDesired",
        "kW VW Limit", "Limit kWOut Function", "kVA Exceeded", *DYNAMIC_VARIABLES,
    )  # fmt: skip

    kw = number("kW", -0.25, "kW", "Sets the state and its rate; negative to charge")
    kwrated = number("kWRated", 25.0, "kW", "Rated power; also kVA unless given", least=0.0)
    pct_kwrated = number("%kWRated", 100.0, "%", "Ceiling on the power, of kWRated", least=0.0)
    kwhrated = number("kWhRated", 50.0, "kWh", "Capacity; it fills the unit", least=0.0)
    kwhstored = number("kWhStored", 50.0, "kWh", "Energy now held", least=0.0)
    pct_stored = number("%Stored", 100.0, "%", "The same, of kWhRated")
    pct_reserve = number("%Reserve", 20.0, "%", "Energy, of kWhRated, that is never discharged")
    state = choice("State", "idling", "charging idling discharging", "What it is doing")
    pct_discharge = number("%Discharge", 100.0, "%", "Rate of discharge, of kWRated")
    pct_charge = number("%Charge", 100.0, "%", "Rate of charge, of kWRated")
    pct_effcharge = number("%EffCharge", 90.0, "%", "Efficiency of charging", least=0.0)
    pct_effdischarge = number("%EffDischarge", 90.0, "%", "Of discharging", positive=True)
    pct_idlingkw = number("%IdlingkW", 1.0, "%", "Standing loss, of kWRated")
    pct_idlingkvar = number("%Idlingkvar", 0.0, "%", "Withdrawn from OpenDSS; does nothing")
    dispmode = choice(
        "DispMode", "default", "default loadlevel price external follow", "What decides its state"
    )
    dischargetrigger = number("DischargeTrigger", 0.0, "", "Discharge above this signal; 0 is off")
    chargetrigger = number("ChargeTrigger", 0.0, "", "Charge below this signal; 0 is off")
    timechargetrig = number("TimeChargeTrig", 2.0, "h", "Time of day to charge; negative for none")
    dynadll = unsupported("DynaDLL", "user-written libraries never run")
    dynadata = unsupported("DynaData", "user-written libraries never run")

    kva = kvarmax = kvarmaxabs = 25.0
    pct_x = 50.0

    # As in OpenDSS, there is none until kWhRated or %Reserve is assigned.
    reserve_kwh = 0.0
    # DispMode, as flags.
    follows_shape = follows_load = follows_price = False
    follows_triggers = True

    direction = desired_direction = IDLING
    kwh_before = 50.0  # the last time step
    shape_value = 1.0
    vw_reversed = False  # a negative volt-watt ceiling has turned it round
    is_at_rating = False
    _kw_assigned = _energy_assigned = False  # in the statement being run

    @property
    def rated_kw(self) -> float:
        return self.kwrated

    @np.errstate(all="ignore")
    def run(self, *, dispatched: bool = False) -> None:
        options, table = self.model.options, UnitTable.of(self)
        if dispatched:
            shape = self.signal(options.shape_class)
            value = shape.at(np.array([options.hours])).real if shape else np.ones(1)
            level = options.loadmult * options.growth_factor
            dispatch(table.units, options.clock(), value, level, options.pricesignal)
        run_storage(table.units)
        table.write_back()

    def signal(self, shape_class: str) -> LoadShape | None:
        own = {"yearly": self.yearly, "duty": self.duty}.get(shape_class)
        return None if shape_class == "none" else own or self.daily

    def set_dispmode(self, mode: str) -> None:
        self.dispmode = mode
        self.follows_shape, self.follows_triggers = mode == "follow", mode == "default"
        self.follows_load, self.follows_price = mode == "loadlevel", mode == "price"

    def get_kw(self) -> float:
        return self.delivered_kva().real

    def set_kw(self, kw: float) -> None:
        self.direction, self._kw_assigned = int(np.sign(kw)), kw != 0.0
        if kw and not self.kwrated:
            self.warn("with kWRated=0 it gives no kW here; OpenDSS has no finite answer")
        elif kw > 0.0:
            self.pct_discharge = kw / self.kwrated * 100.0
        elif kw < 0.0:
            self.pct_charge = -kw / self.kwrated * 100.0

    def get_state(self) -> str:
        return list(_STATES)[self.direction - CHARGING]

    def set_state(self, state: str) -> None:
        self.direction = _STATES[state]

    def set_kwrated(self, kw: float) -> None:
        if self._kw_assigned and kw != self.kwrated:
            self.warn("the kW before it was kept as a share of the old rating; give kWRated first")
        self.kwrated = kw
        if not self.kva_given:
            self.kva = kw

    def get_pct_kwrated(self) -> float:
        return self.kw_share * 100.0

    def set_pct_kwrated(self, percent: float) -> None:
        if not percent:
            self.warn("as in OpenDSS, %kWRated=0 lifts the ceiling; use State=idling to stop it")
        self.kw_share = percent / 100.0

    def set_kwhrated(self, kwh: float) -> None:
        if self._energy_assigned and self.kwhstored not in (self.kwhrated, kwh):
            self.warn("kWhRated fills the unit, whatever was stored; give it first")
        self.kwhrated = self.kwhstored = self.kwh_before = kwh
        self.set_pct_reserve(self.pct_reserve)

    def get_pct_stored(self) -> float:
        return self.kwhstored / self.kwhrated * 100.0 if self.kwhrated else 0.0

    def set_pct_stored(self, percent: float) -> None:
        self.set_kwhstored(percent * 0.01 * self.kwhrated)

    def set_kwhstored(self, kwh: float) -> None:
        self.kwhstored, self._energy_assigned = kwh, True

    def set_pct_reserve(self, percent: float) -> None:
        self.pct_reserve, self.reserve_kwh = percent, self.kwhrated * percent * 0.01

    def set_pct_idlingkvar(self, percent: float) -> None:
        if percent:
            self.warn("as in OpenDSS, %Idlingkvar does nothing; give kvar or PF instead")

    def _needs_the_whole_law(self) -> bool:
        """Whether anything but the stored energy can change its state, or is remembered."""
        has_shapes = self.model.options.shape_class != "none"
        if self.follows_shape and (has_shapes or self.direction):
            return True
        listens = self.follows_load or self.follows_price or (self.follows_triggers and has_shapes)
        if listens and (self.chargetrigger or self.dischargetrigger):
            return True
        return bool(self.pct_cutout or self.vw_mode or not self.inverter_on)

    def finish(self) -> None:
        """As in OpenDSS, each statement can change the state: a full unit stops charging."""
        super().finish()
        self._kw_assigned = self._energy_assigned = False
        if self.model.options.is_dynamic or not self._needs_the_whole_law():
            is_full, is_empty = self.kwhstored >= self.kwhrated, self.kwhstored <= self.reserve_kwh
            if is_full if self.direction == CHARGING else is_empty:
                self.direction = IDLING
            return
        self.run(dispatched=True)
