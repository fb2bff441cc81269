"""InvControl: what each inverter reads, and when it must act. How it acts is in `Action`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.inverters.invcontrol import AUTOMATIC, InvControl
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.storage import Storage
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network

from .curves import Curves
from .fleet import Fleet, FleetController
from .invcontrol_action import Action
from .invcontrol_state import FIRST_FACTOR, FUNCTIONS, InvMemory, Reading, Settings
from .laws import Sided
from .sensing import Voltmeter, local_taps, nodes_by_bus, remote_taps


class InvFleet(Fleet[InvControl]):
    reading: Reading

    def __init__(
        self,
        pairs: Sequence[tuple[InvControl, Inverter]],
        network: Network,
        context: ControlContext,
    ) -> None:
        super().__init__(pairs, network, context)
        self.function = FUNCTIONS[self.controls[0].function]
        self.is_storage = isinstance(self.inverters[0], Storage)
        self.settings = Settings(self)
        self.memory = InvMemory(len(pairs))
        self.recall(self.memory)
        self.memory.enter(self.function)
        self._is_remote = np.array([bool(control.monbus) for control in self.controls])
        self._voltmeter = self._connect()
        self._curves: dict[str, Curves] = {}
        self._curves_revision = -1
        for control in dict.fromkeys(self.controls):
            self._check(control)

    def _connect(self) -> Voltmeter:
        numbering = self.network.numbering
        buses = nodes_by_bus(numbering) if self._is_remote.any() else {}
        remote = {
            each: remote_taps(each, buses) for each in dict.fromkeys(self.controls) if each.monbus
        }
        taps = [
            remote.get(control) or local_taps(control, inverter, numbering)
            for control, inverter in zip(self.controls, self.inverters, strict=True)
        ]
        return Voltmeter(taps, [control.monvoltagecalc for control in self.controls])

    def _check(self, control: InvControl) -> None:
        for needed in self.function.curves:
            has_other = self.is_storage and needed == "voltwatt_curve" and control.voltwattch_curve
            if not (getattr(control, needed) or has_other):
                name = control.declaration(needed).name
                raise control.invalid(f"its mode, {control.function}, needs {name}")
        if self.is_storage and control.function in ("wattpf", "wattvar"):
            control.warn_at_definition("as in OpenDSS, its curve is read at 0 kW for a Storage")
        if self.is_storage and self.function.caps_watts and control.voltwattyaxis == "pavailablepu":
            control.warn_at_definition(
                "as in OpenDSS, a Storage's available kW is its present kW, so each cap feeds on "
                "the last; choose another VoltWattYAxis"
            )

    def curves(self, attribute: str) -> Curves:
        revision = self.network.model.revision
        if revision != self._curves_revision:
            self._curves = {key: old for key, old in self._curves.items() if not old.is_outdated()}
            self._curves_revision = revision
        if attribute not in self._curves:
            self._curves[attribute] = Curves([getattr(each, attribute) for each in self.controls])
        return self._curves[attribute]

    def _volts(self, frame: Frame, rated: Reals) -> Reals:
        """Remote voltages are scaled as if they were at the inverter."""
        return self._voltmeter.read(frame.voltages[-1]) * np.where(self._is_remote, rated, 1.0)

    def sample(self, frame: Frame) -> None:
        memory, settings, function = self.memory, self.settings, self.function
        is_first = self.context.iteration == 1
        if is_first:
            memory.acted_at[:], memory.acted_at_rated[:] = memory.volts, memory.rated_volts
        rated = self.read("rated_volts")
        volts, before = self._volts(frame, rated), memory.rated_volts
        memory.volts = memory.rated_volts = volts / rated
        if settings.reads_average:
            average = memory.average.mean
            relative = np.where(settings.over_average, volts / average, average / rated)
            memory.volts = np.where(settings.over_rated | (average == 0.0), memory.volts, relative)
        self.reading = Reading(
            self.read("kw_out"),
            self.read("kvar_out"),
            Sided(self.read("kvar_limit"), self.read("kvar_limit_abs")),
            self._source_kw(frame),
        )
        self._report(rated)

        active = self.read("inverter_on")
        if function.sets_vars:
            active = active | ~self.read("varfollowinverter")
        if function.caps_watts:
            self.write("vw_mode", True, active)
        if function.bank_flag:
            self.write(function.bank_flag, True, active)
        self.call(active if is_first else active & self._is_astray(), memory.rated_volts - before)

    def _source_kw(self, frame: Frame) -> Reals:
        if not self.is_storage:
            return np.asarray(self.read("panel_kw"))
        if self.function.caps_watts and self.settings.watt_bases["pavailablepu"].any():
            bank: Any = self.bank
            return np.asarray(bank.dc_kw(frame)[self.rows])
        return np.zeros(len(self.rows))

    def _is_astray(self) -> Flags:
        """Whether the voltage has moved since the last action, or that fell short of its target."""
        memory, settings, function = self.memory, self.settings, self.function
        astray = np.zeros(len(self.rows), bool)
        if function.name != "dynamicreaccurr":
            astray |= np.abs(memory.volts - memory.acted_at) > settings.volt_tolerance
        if function.is_dynamic:
            astray |= np.abs(memory.rated_volts - memory.acted_at_rated) > settings.volt_tolerance
        if function.name == "avr":
            astray |= np.abs(memory.volts - memory.reachable_volts) > settings.volt_tolerance
        if function.sets_vars:
            astray |= memory.var_shortfall > settings.var_tolerance
        if function.caps_watts:
            astray |= memory.watt_shortfall > settings.watt_tolerance
        return astray

    def _report(self, rated: Reals) -> None:
        """Set the state variables that monitors record."""
        memory, function = self.memory, self.function
        if function.name != "avr":
            self.write("vreg", memory.volts)
        if function.is_dynamic:
            self.write("vavg", memory.dynamic_average.mean / rated)
        if function.caps_watts:
            self.write("vw_operation", memory.watt_operation)
        if function.operation:
            shares_one = self.is_storage and function.bank_flag
            self.write("vv_operation" if shares_one else function.operation, memory.var_operation)

    def act(self) -> None:
        getattr(Action(self), self.function.action)()

    def end_step(self, frame: Frame) -> None:
        memory, settings, step = self.memory, self.settings, self.options.stepsize
        volts = self._volts(frame, self.read("rated_volts"))
        memory.average.add(volts, step, settings.window)
        memory.dynamic_average.add(volts, step, settings.dynamic_window)
        memory.trend, memory.step_volts = volts - memory.step_volts, volts
        memory.last_step_vars[:], memory.last_step_watts[:] = memory.slow_vars, memory.slow_watts
        memory.is_curtailing[:] = False
        memory.sensitivity[:] = memory.var_operation[:] = memory.watt_operation[:] = 0.0
        memory.watt_factor[:] = FIRST_FACTOR
        self.write("vw_mode", False)

    def remedy(self, control: InvControl, is_swinging: bool) -> str:
        mine = np.array([each is control for each in self.controls]) & self.moving
        has_no_room = np.abs(self.reading.kw) >= 0.9999 * self.read("kva")
        is_stuck = (mine & has_no_room & self.read("wattpriority") & ~self.settings.of_limits).any()
        if is_stuck and self.function.sets_vars and not is_swinging:
            return "WattPriority leaves no kVA for its kvar; set RefReactivePower=VARMAX"
        if not is_swinging or control.function in ("avr", "wattpf", "wattvar"):
            return (
                f"raise MaxControlIter (now {self.options.maxcontroliter}) or its "
                f"VoltageChangeTolerance (now {control.voltagechangetolerance:g})"
            )
        factors = [("DeltaQ_Factor", control.deltaq_factor)] * self.function.sets_vars
        factors += [("DeltaP_Factor", control.deltap_factor)] * self.function.caps_watts
        return " and ".join(
            f"set {name}=0.1 (now automatic)" if now == AUTOMATIC else f"lower {name} (now {now:g})"
            for name, now in factors
        )


class InvControls(FleetController[InvControl]):
    kind = InvControl
    fleet_class = InvFleet

    def __init__(
        self, elements: Sequence[InvControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        capped = {
            each
            for fleet in self.fleets
            if fleet.controls[0].function == "voltwatt"
            for each in fleet.inverters
        }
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
                bank.units.pfpriority[bank.index[inverter]] = inverter.pfpriority = False
        if not control.function:
            control.warn_at_definition("it has neither Mode nor CombiMode, so it does nothing")
        return control.function
