"""Capacitors, their controls, and reactors."""

from __future__ import annotations

from typing import Any

from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.shunts.capcontrol import CapControl

from . import enums
from .accessors import IS_DELTA, action, prop, reading
from .arrays import given_numbers
from .interface import GET, Collection
from .whole_setters import whole

_CONTROL_TYPES = dict(
    zip("current voltage kvar time powerfactor".split(), enums.CapControlModes, strict=True)
)
# OpenDSS has no number for the follow type, and reports it as voltage.
_CONTROL_TYPES["follow"] = enums.CapControlModes.Voltage
_SIZED_BY = {"kvar": 1, "ohms": 2, "matrix": 3, "sequence": 4}


def _put_states(bank: Capacitor, states: Any) -> None:
    bank.set_states(tuple(given_numbers(states, bank.numsteps).tolist()))


def _open(bank: Capacitor) -> None:
    _switch_all(bank, 0.0)


def _close(bank: Capacitor) -> None:
    bank.switch_terminal(1, closed=True)
    _switch_all(bank, 1.0)


def _switch_all(bank: Capacitor, state: float) -> None:
    """As in OpenDSS, the count of steps in service stays as it was."""
    bank.states = (state,) * bank.numsteps
    if bank.last_step == state * bank.numsteps or bank.model.options.controlmode == "off":
        return
    if any(control.capacitor is bank for control in bank.model.enabled(CapControl)):
        bank.warn("as in OpenDSS, its CapControl does not notice Open or Close; set States")


def _subtract_step(bank: Capacitor) -> bool:
    """True while a step is still in service."""
    return bank.switch_step(on=False) and bank.steps_in_service() > 0


class Capacitors(Collection):
    _kind = "Capacitor"
    _columns = "Name Idx kV NumSteps AvailableSteps IsDelta States kvar"

    kV = prop("kV")
    kvar = whole("kvar", call=prop("kvar", get=Capacitor.total_kvar))
    IsDelta = whole("Conn", IS_DELTA)
    NumSteps = prop("NumSteps")
    _states = prop("States", get=lambda bank: [int(on) for on in bank.states], put=_put_states)
    AvailableSteps = reading(lambda bank: bank.numsteps - bank.steps_in_service())
    AddStep = action(lambda bank: bank.switch_step(on=True))
    SubtractStep = action(_subtract_step)
    Open = action(_open)
    Close = action(_close)

    def States(self, value: Any = GET) -> Any:
        """As in OpenDSS, the states that it has already are no edit, and Y is not built anew."""
        bank = self._active
        if value is not GET and tuple(given_numbers(value, bank.numsteps)) == bank.states:
            return bank.set_states(bank.states)
        return self._states(value)


class CapControls(Collection):
    _kind = "CapControl"
    _columns = """Name Idx Capacitor CTRatio PTRatio DeadTime Delay DelayOff Vmin Vmax
        UseVoltOverride Mode MonitoredObj MonitoredTerm OFFSetting ONSetting"""

    Capacitor = prop("Capacitor")
    MonitoredObj = prop("Element")
    MonitoredTerm = prop("Terminal")
    Mode = prop("Type", _CONTROL_TYPES)
    CTRatio = prop("CTRatio")
    PTRatio = prop("PTRatio")
    ONSetting = prop("OnSetting")
    OFFSetting = prop("OffSetting")
    Delay = prop("Delay")
    DelayOff = prop("DelayOff")
    DeadTime = prop("DeadTime")
    UseVoltOverride = prop("VoltOverride")
    Vmin = prop("VMin")
    Vmax = prop("VMax")
    Reset = action(CapControl.restart)


class Reactors(Collection):
    _kind = "Reactor"
    _follows_later_scripts = True
    _columns = """Name Idx Phases Bus1 Bus2 SpecType kV kvar IsDelta Parallel LCurve RCurve R Rp X
        Z0 Z1 Z2 Z Rmatrix Xmatrix"""

    Bus1 = prop("Bus1", get=lambda reactor: reactor.bus_specs()[0])
    Bus2 = prop("Bus2", get=lambda reactor: (*reactor.bus_specs(), "")[1])
    IsDelta = whole("Conn", IS_DELTA)
    kV = whole("kV", matters=lambda reactor: reactor.sized_by == "kvar")
    Phases, kvar, X, Rp, Z, Z0, Z1, Z2 = map(whole, "Phases kvar X Rp Z Z0 Z1 Z2".split())
    Parallel = prop("Parallel")
    R = prop("R")
    LmH = prop("LmH")
    Rmatrix = prop("RMatrix")
    Xmatrix = prop("XMatrix")
    RCurve, LCurve = map(whole, ("RCurve", "LCurve"))
    SpecType = reading(lambda reactor: _SIZED_BY[reactor.sized_by])
