"""Transformers and the controls that move their taps."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.dssparse.exchange.reported import winding_currents_text
from dssflow.model.core.arrays import Phasors
from dssflow.model.core.errors import DSSError
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.analysis.windings import coil_currents, coil_end_voltages

from . import enums
from .accessors import IS_DELTA, action, numbered, prop
from .arrays import given_number, pairs
from .interface import GET, Collection
from .terminals import Terminals
from .whole_setters import whole

_ENDS = np.array([1.0, -1.0])
_CORES = numbered("shell 1-phase 3-leg 4-leg 5-leg core-1-phase", enums.CoreType)


class Transformers(Collection):
    """Calls such as kV and Tap concern the winding that Wdg has chosen."""

    _kind = "Transformer"
    _columns = """Name Idx XfmrCode IsDelta CoreType NumWindings Wdg NumTaps MinTap MaxTap Tap kV
        kVA R Xhl Xht Xlt Rneut Xneut RdcOhms WdgCurrents WdgVoltages LossesByType"""

    XfmrCode = prop("XfmrCode")
    CoreType = prop("Core", _CORES)
    NumWindings = whole("Windings")
    IsDelta = prop("Conn", IS_DELTA)
    kV = prop("kV")
    kVA = prop("kVA")
    R = prop("%R")
    RdcOhms = prop("RDCOhms")
    Rneut = prop("RNeut")
    Xneut = prop("XNeut")
    Tap = prop("Tap")
    MinTap = prop("MinTap")
    MaxTap = prop("MaxTap")
    NumTaps = prop("NumTaps")
    Xhl = prop("XHL")
    Xht = prop("XHT")
    Xlt = prop("XLT")

    def Wdg(self, number: int = GET) -> Any:
        """Choosing a winding is no edit, so Y stays as it is."""
        if number is GET:
            return self._active.wdg
        if not 1 <= given_number(number) <= self._active.windings:
            raise DSSError(f"{self._active.full_name} has no winding {number}")
        self._active.wdg = int(number)
        return None

    def WdgVoltages(self) -> list[float]:
        return pairs(self._coil_volts(self._active)[:, self._active.wdg - 1])

    def WdgCurrents(self) -> list[float]:
        """Into both ends of each coil, by phase and then by winding."""
        return pairs(
            coil_currents(self._active, coil_end_voltages(self._active, self._context.frame))
        )

    def strWdgCurrents(self) -> str:
        return winding_currents_text(self._active, self._context.frame)

    def LossesByType(self) -> list[float]:
        """Total, load and no-load losses, in volt-amperes."""
        return pairs(self._losses(self._active))

    def AllLossesByType(self) -> list[float]:
        units, is_listed = self._cursor.members, self._context.switches.get("IterateDisabled")
        losses = [self._losses(unit) for unit in units if unit.enabled or is_listed]
        return pairs(losses + [[0j] * 3] * (len(units) - len(losses))) or [0.0]

    def _coil_volts(self, unit: Transformer) -> Phasors:
        return np.asarray(coil_end_voltages(unit, self._context.frame) @ _ENDS)

    def _losses(self, unit: Transformer) -> list[complex]:
        total = complex(Terminals(self._context, unit).powers().sum())
        per_unit = np.abs(self._coil_volts(unit)[:, 1]) / (unit.winding_volts(2) * unit.taps[1])
        ratio = unit.model.options.frequency / unit.basefreq
        rated = 10.0 * unit.kvas[0] * complex(unit.pct_noloadloss, unit.pct_imag / ratio)
        no_load = rated * float(np.mean(per_unit**2))
        return [total, total - no_load, no_load]


class RegControls(Collection):
    _kind = "RegControl"
    _columns = """Name Idx Transformer Winding MonitoredBus CTPrimary PTRatio Delay IsInverseTime
        IsReversible MaxTapChange TapDelay TapNumber TapWinding VoltageLimit ForwardBand ForwardR
        ForwardX ForwardVreg ReverseBand ReverseR ReverseX ReverseVreg"""

    Transformer = prop("Transformer")
    Winding = prop("Winding")
    TapWinding = prop("TapWinding")
    TapNumber = prop("TapNum")
    MonitoredBus = prop("Bus")
    CTPrimary = prop("CTPrim")
    PTRatio = prop("PTRatio")
    Delay = prop("Delay")
    TapDelay = prop("TapDelay")
    IsInverseTime = prop("InverseTime")
    IsReversible = prop("Reversible")
    MaxTapChange = prop("MaxTapChange")
    VoltageLimit = prop("VLimit")
    ForwardVreg = prop("VReg")
    ForwardBand = prop("Band")
    ForwardR = prop("R")
    ForwardX = prop("X")
    ReverseVreg = prop("RevVReg")
    ReverseBand = prop("RevBand")
    ReverseR = prop("RevR")
    ReverseX = prop("RevX")
    Reset = action(RegControl.restart)
