"""Every InvControl: its settings and curves as columns, and the traps that it warns of."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, cast

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Connected
from dssflow.model.inverters.invcontrol import AUTOMATIC, InvControl
from dssflow.model.inverters.storage import Storage
from dssflow.model.shapes.curve_table import CurveTable
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.instruments import Choice, Instrument
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.inverters.storage import StorageBank

from .fleet import FleetController
from .guard import Guards
from .invcontrol_law import act
from .invcontrol_members import (
    FIRST_FACTOR,
    FIRST_KVAR,
    FUNCTIONS,
    InvMembers,
    Remembered,
    end_step,
    sample,
)
from .sensing import local_potentials, nodes_by_bus, remote_potentials

_SETTINGS = """voltagechangetolerance varchangetolerance activepchangetolerance deltaq_factor
    deltap_factor lpftau risefalllimit dbvmin dbvmax argralowv argrahiv vsetpoint""".split()
_VAR_CURVES = {
    **dict.fromkeys(("voltvar", "vv_vw", "vv_drc"), "vvc_curve1"),
    **{"wattpf": "wattpf_curve", "wattvar": "wattvar_curve"},
}
_CAPS_WATTS = ("voltwatt", "vv_vw")
# Functions that go on from each other's kvar when the mode is edited share a number.
_KVAR_RECORD = {"dynamicreaccurr": 1, "vv_drc": 2, "avr": 3}


class InvControls(FleetController[InvControl]):
    kind = InvControl
    member_class = InvMembers
    remembered = tuple(Remembered.__annotations__)
    averages_each = 2
    sample_law, act_law, end_step_law = sample, act, end_step
    members: InvMembers

    def __init__(
        self, elements: Sequence[InvControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self.guards = Guards([each for each in elements if each.function == "gfm"], network)
        m, pairs = self.members, list(zip(self.controls, self.inverters, strict=True))
        record = np.array([_KVAR_RECORD.get(each.function, 0) for each in self.controls])
        m.kvar, m.kvar_record = np.where(m.kvar_record == record, m.kvar, FIRST_KVAR), record
        self._points: list[tuple[XYCurve, int, object, object]] | None = None
        for control, is_storage in dict.fromkeys((c, isinstance(i, Storage)) for c, i in pairs):
            _check(control, is_storage=is_storage)
        capped = {inverter for control, inverter in pairs if control.function == "voltwatt"}
        for control in elements if capped else ():
            if control.function == "voltvar" and not capped.isdisjoint(control.inverters):
                control.warn_at_definition(
                    "as in OpenDSS, it can undo the volt-watt control of the same inverter; use "
                    "one InvControl with CombiMode=VV_VW"
                )

    def prepare(self, control: InvControl) -> str:
        if not control.inverters:
            control.enlist()
            for inverter in control.inverters if control.ends_pf_priority else ():
                bank: Any = self.network.banks[type(inverter)]
                bank.units[bank.index[inverter]].pfpriority = inverter.pfpriority = False
        if not control.function:
            control.warn_at_definition("it has neither Mode nor CombiMode, so it does nothing")
        return "" if control.function == "gfm" else control.function

    @property
    def is_dormant(self) -> bool:
        return not (self.controls or self.guards.rows)

    def sample(self, frame: Frame) -> None:
        super().sample(frame)
        self.guards.sample(frame, self.context)

    def act(self, element: InvControl, code: int) -> None:
        if element.function == "gfm":
            self.guards.act(element)
        else:
            super().act(element, code)

    def outlasts(self, moved: Collection[Connected]) -> bool:
        is_guarding = any(each.function == "gfm" for each in self.elements)
        return not is_guarding and super().outlasts(moved)

    def unsettled(self) -> list[str]:
        return super().unsettled() + self.guards.unsettled()

    def connect(self) -> list[Instrument]:
        numbering = self.network.numbering
        distant = [each for each in dict.fromkeys(self.controls) if each.monbus]
        buses = nodes_by_bus(numbering) if distant else {}
        remote = {each: remote_potentials(each, buses) for each in distant}
        instruments = []
        for control, inverter in zip(self.controls, self.inverters, strict=True):
            read, rule = (
                remote.get(control) or local_potentials(control, inverter, numbering),
                control.monvoltagecalc,
            )
            instruments.append(
                Instrument(read, Choice(rule if isinstance(rule, str) else 1, len(read)))
            )
        return instruments

    def describe(self) -> None:
        m, number, has = self.members, self.setting, self.has
        m.read(_SETTINGS, self.controls)
        m.function = np.array([FUNCTIONS.index(each.function) for each in self.controls])
        m.caps_watts = has("function", "voltwatt") | has("function", "vv_vw")
        m.is_dynamic = has("function", "dynamicreaccurr") | has("function", "vv_drc")
        m.is_remote = np.array([bool(each.monbus) for each in self.controls])
        m.is_lagged = number("controlmodel") > 0
        m.adapts_vars = (m.deltaq_factor == AUTOMATIC) & ~m.is_lagged
        m.adapts_watts = m.deltap_factor == AUTOMATIC
        m.over_rated, m.over_average = (
            has("voltage_curvex_ref", each) for each in ("rated", "avg")
        )
        m.of_limits = has("refreactivepower", "varmax") | has("function", "wattpf")
        m.of_available, m.of_allowed, m.of_kva = (
            has("voltwattyaxis", axis) for axis in ("pavailablepu", "pctpmpppu", "kvaratingpu")
        )
        m.offset = self._working_offsets()
        m.is_filtered = has("rateofchangemode", "lpf") & (m.lpftau > 0.0)
        m.is_slowed = m.is_filtered | (has("rateofchangemode", "risefall") & (m.risefalllimit > 0))
        m.window = 2 * np.arange(len(m))
        lengths = np.column_stack([number("avgwindowlen"), number("dynreacavgwindowlen")])
        self.memory.averages.windows.seconds = np.floor(lengths).ravel()
        m.kvar, m.last_move = np.full(len(m), FIRST_KVAR), np.full(len(m), np.nan)
        m.var_factor = m.watt_factor = np.full(len(m), FIRST_FACTOR)

    def _working_offsets(self) -> Reals:
        """OpenDSS follows the trend of the voltage only for the first InvControl of a circuit."""
        first = next(iter(self.network.model.named(InvControl).values()))
        for control in dict.fromkeys(self.controls):
            if control.hysteresis_offset and control is not first:
                control.warn_at_definition(
                    "as in OpenDSS, only the first InvControl has hysteresis"
                )
        return np.array([each.hysteresis_offset * (each is first) for each in self.controls])

    def refresh(self) -> None:
        if self._points is not None and all(
            curve.npts == count and curve.xarray is xs and curve.yarray is ys
            for curve, count, xs, ys in self._points
        ):
            return
        used = list(zip(*map(_curves, self.controls), strict=True)) or [(), (), ()]
        distinct = dict.fromkeys(curve for column in used for curve in column if curve)
        for curve in distinct:
            if not len(curve.table()[0]):
                raise curve.invalid("an inverter control reads it, but it has no points")
        m, self.curves = self.members, CurveTable()
        m.var_curve, m.watt_curve, m.charging_curve = (
            np.array(self.curves.enter(each)) for each in used
        )
        self._points = [(curve, curve.npts, curve.xarray, curve.yarray) for curve in distinct]

    def sense(self, frame: Frame) -> None:
        super().sense(frame)
        if Storage in self.banks and (self.members.caps_watts & self.members.of_available).any():
            bank = cast(StorageBank, self.banks[Storage])
            bank.units.terminal_kw = bank.delivered(frame)[-1].real

    def remedy(self, control: InvControl, is_swinging: bool) -> str:
        m, sets_vars = self.members, control.function != "voltwatt"
        is_stuck = any(
            self.inverters[row].wattpriority
            and abs(m.seen_kw[row]) >= 0.9999 * self.inverters[row].kva
            for row in np.flatnonzero((m.place == control.place) & m.is_moving & ~m.of_limits)
        )
        if is_stuck and sets_vars and not is_swinging:
            return "WattPriority leaves no kVA for its kvar; set RefReactivePower=VARMAX"
        if not is_swinging or control.function in ("avr", "wattpf", "wattvar"):
            return (
                f"raise MaxControlIter (now {self.context.options.maxcontroliter}) or its "
                f"VoltageChangeTolerance (now {control.voltagechangetolerance:g})"
            )
        factors = [("DeltaQ_Factor", control.deltaq_factor)] * sets_vars
        factors += [("DeltaP_Factor", control.deltap_factor)] * (control.function in _CAPS_WATTS)
        return " and ".join(
            f"set {name}=0.1 (now automatic)" if now == AUTOMATIC else f"lower {name} (now {now:g})"
            for name, now in factors
        )


def _curves(control: InvControl) -> tuple[XYCurve | None, ...]:
    """Those that its function reads: for vars, for watts, and for watts while charging."""
    for_vars = getattr(control, _VAR_CURVES.get(control.function, ""), None)
    if control.function in _CAPS_WATTS:
        return for_vars, control.voltwatt_curve, control.voltwattch_curve
    return for_vars, None, None


def _check(control: InvControl, *, is_storage: bool) -> None:
    needed = [_VAR_CURVES[control.function]] if control.function in _VAR_CURVES else []
    caps_watts = control.function in _CAPS_WATTS
    if caps_watts and not (is_storage and control.voltwattch_curve):
        needed.append("voltwatt_curve")
    for attribute in needed:
        if not getattr(control, attribute):
            name = control.declaration(attribute).name
            raise control.invalid(f"its mode, {control.function}, needs {name}")
    if is_storage and control.function in ("wattpf", "wattvar"):
        control.warn_at_definition("as in OpenDSS, its curve is read at 0 kW for a Storage")
    if is_storage and caps_watts and control.voltwattyaxis == "pavailablepu":
        control.warn_at_definition(
            "as in OpenDSS, a Storage's available kW is its present kW, so each cap feeds on "
            "the last; choose another VoltWattYAxis"
        )
