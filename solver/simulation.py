"""A model's compiled network, its present solution, and the loop of load flows and controls."""

from __future__ import annotations

from collections.abc import Callable
from operator import matmul
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.control import Control
from dssflow.model.core.element import CircuitElement, Conversion, Delivery, Element
from dssflow.model.core.errors import ModelError
from dssflow.model.core.model import Model
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller, controller_classes
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.kernel import Kernels
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import Outcome, Stopping, energised, iterate
from dssflow.solver.recorders.recorder import Recorder, recorder_classes
from dssflow.solver.recorders.records import Records

from .flow import acceleration

# In OpenDSS, resetting one of these rebuilds Y even if its switch does not move.
_SWITCHING_CONTROLS = ("CapControl", "SwtControl", "Fuse", "Recloser", "Relay")


class Simulation:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.context = ControlContext(model.options)
        self.records = Records(model)
        self.frame: Frame | None = None  # the last solution
        self.outcome: Outcome | None = None  # how its last load flow ended
        self.is_started = False  # whether the next load flow goes on from `frame`
        self.iterations = 0  # in all the load flows of the last snapshot
        self.most_iterations = 0
        self.controls_settled = True
        # The controls that acted in each round of the last snapshot.
        self.acted: list[list[CircuitElement]] = []
        self.solved_revision = -1  # of the model, when a Solve last ended
        self.kernels = Kernels()

        self._network: Network | None = None
        self._controllers: dict[type[Element], Controller[Any] | None] = {}
        self._recorders: dict[type[Element], Recorder[Any] | None] = {}
        self._demands: Demands = {}
        self._looked_up: Demands = {}  # those that control actions on branches leave as they are

    @property
    def converged(self) -> bool:
        return self.frame is not None and bool(self.frame.converged[-1])

    @property
    def network(self) -> Network:
        """The compiled network, brought up to date with every edit."""
        model, network = self.model, self._network
        if network and network.settings != Network.settings_of(model):
            model.rewired = True
        if network and not (model.rewired or model.edited):
            return network
        if not model.name:
            raise ModelError("there is no circuit yet", hint="begin with New Circuit.name")
        rewired, edited = model.take_edits()
        self._demands = {}
        try:
            if network and not rewired:
                self._update(network, edited)
            else:
                self.store()
                network = self._compile()
        except BaseException:
            model.rewired = True
            model.edited.update(edited)
            raise
        return network

    @np.errstate(all="ignore")
    def _update(self, network: Network, edited: dict[Element, bool]) -> None:
        network.update(edited)
        for kind in set(map(type, edited)):
            self._controllers.pop(kind, None)
            self._recorders.pop(kind, None)
            if not issubclass(kind, Delivery):
                self._looked_up = {}

    @np.errstate(all="ignore")
    def _compile(self) -> Network:
        self._network = network = Network(self.model)
        self._looked_up = {}
        self._controllers, self._recorders = {}, {}
        return network

    def restamp(self) -> None:
        """Have the next load flow stamp every load as it then stands, as OpenDSS's BuildY does."""
        if self._network:
            self._network.is_restamp_due = True

    @property
    def controllers(self) -> list[Controller[Any]]:
        return self._serving(
            controller_classes(), self._controllers, lambda: (self.network, self.context)
        )

    @property
    def recorders(self) -> list[Recorder[Any]]:
        return self._serving(recorder_classes(), self._recorders, lambda: (self.records,))

    def _serving(
        self, classes: dict[Any, Any], built: dict[type[Element], Any], handed: Callable[[], Any]
    ) -> list[Any]:
        """In the order of each class's first element, since OpenDSS samples in script order."""
        if len(built) < len(classes):
            firsts = {}
            for kind, server in classes.items():
                members = self.model.enabled(kind)
                if kind not in built:
                    built[kind] = server(members, *handed()) if members else None
                if members:
                    firsts[members[0]] = kind
            if len(firsts) > 1:
                for first in filter(firsts.__contains__, self.model.circuit_elements):
                    built[firsts[first]] = built.pop(firsts[first])
        return list(filter(None, built.values()))

    @property
    def base_volts(self) -> Reals:
        return self.network.base_volts

    def set_bases(self, kv_bases: dict[str, float]) -> None:
        self.model.kv_bases.update(kv_bases)
        if self._network:
            self._network.forget_bases()
        self.records.forget_zones()

    def demands(self) -> Demands:
        """What every bank is asked for now."""
        network, demands = self.network, self._demands
        for bank in network.banks.values():
            if bank.stale or bank not in demands:
                known = None if bank.stale else self._looked_up.get(bank)
                demand = known or bank.demand(np.array([self.model.options.hours]))
                # Frames hold on to the earlier one.
                self._demands = demands = {**demands, bank: demand}
                bank.stale = False
                if bank.stamp_is_stale:
                    network.restamp(bank)
        return demands

    def _stamped_demands(self) -> tuple[Network, Demands]:
        """The network and the demands for a load flow, with the stamps that it is to use."""
        demands, network = self.demands(), self.network
        if network.is_restamp_due:
            network.restamp_all(demands)
        return network, demands

    def stopping(self) -> Stopping:
        options = self.model.options
        return Stopping(
            options.tolerance, options.miniterations, options.maxiterations, self.base_volts
        )

    def present(self, voltages: Phasors, *, converged: bool, is_direct: bool = False) -> Frame:
        """Make these voltages the present solution."""
        hours, flags = np.array([self.model.options.hours]), np.array([converged])
        self.frame = Frame(
            self.network, voltages, hours, self.demands(), flags, is_direct=is_direct
        )
        return self.frame

    def _start(self, network: Network) -> Phasors:
        """Go on from the last solution, or start, as OpenDSS does, from the direct one."""
        last, banks = self.frame, network.banks.values()
        is_warm = self.is_started and not any(bank.needs_start for bank in banks)
        if is_warm and last is not None and last.can_start(network.numbering):
            return last.voltages[-1:]
        self.is_started = True
        unloaded = [bank.start(network.matrix) for bank in banks]
        solution = network.no_load_voltages if any(unloaded) else network.direct_voltages
        return solution(self.demands())

    def begin_snapshot(self) -> None:
        self.context.iteration = self.iterations = self.most_iterations = 0
        self.controls_settled = False
        self.acted, self._demands, self._looked_up = [], {}, {}

    def solve_direct(self) -> Frame:
        self.iterations += 1
        network, demands = self._stamped_demands()
        voltages = network.direct_voltages(demands)
        return self.present(voltages, converged=bool(np.isfinite(voltages).all()), is_direct=True)

    def solve_flow(self, *, fast: bool = False) -> Frame:
        """One load flow, with the controls as they stand. `fast` asks for the compiled kernel."""
        if self.model.options.loadmodel == "admittance":
            return self.solve_direct()
        network, _ = self._stamped_demands()
        start, demands, stopping = self._start(network), self.demands(), self.stopping()
        is_accelerated = self.model.options.algorithm == "newton"
        outcome = None
        if fast:
            outcome = self.kernels.of(network, fast=True).iterate(start, demands, stopping)
        if outcome is None or (is_accelerated and not outcome.converged[0]):
            method = acceleration.iterate if is_accelerated else iterate
            outcome = method(network, energised(network, start), demands, stopping)
        self.outcome = outcome
        self.iterations += outcome.iterations
        self.most_iterations = max(self.most_iterations, outcome.iterations)
        hours = np.array([self.model.options.hours])
        self.frame = Frame(network, outcome.voltages, hours, demands, outcome.converged)
        return self.frame

    def solve_snapshot(self, looked_up: Demands | None = None, *, fast: bool = False) -> Frame:
        """Alternate load flows and control actions until no control has more to do."""
        self.begin_snapshot()
        self._looked_up = looked_up or {}
        options = self.model.options
        while True:
            self.context.iteration += 1
            frame = self.solve_flow(fast=fast)
            if not self._looked_up:
                demands = frame.demands.items()
                self._looked_up = {bank: demand for bank, demand in demands if bank.is_scheduled}
            if options.controlmode == "off" or not frame.converged[0]:
                self.controls_settled = True
            elif self.context.iteration < options.maxcontroliter:
                self.sample_controls(frame)
                self.do_control_actions()
                for controller in self.controllers:
                    controller.after_actions(frame)
            else:
                self.controls_settled = not (self.controllers or self.context.queue.actions)
                break
            if self.controls_settled:
                break
        self._looked_up = {}
        return frame

    def solve_present(self) -> None:
        """Solve once, at the time on the clock: directly in that mode, and else with controls."""
        if self.model.options.mode == "direct":
            self.begin_snapshot()
            self.solve_direct()
            self.controls_settled = True
        else:
            self.solve_snapshot()

    def accept(self, frame: Frame) -> None:
        """Make the last of some steps, solved together and with no control acting, the present."""
        self.begin_snapshot()
        self.frame = last = frame.rows(slice(-1, None))
        last.product = matmul  # so that the circuit can be pickled without numba
        self.context.iteration, self.controls_settled = 1, True
        if last.iterations is not None:
            self.iterations = self.most_iterations = int(last.iterations[0])

    def sample_controls(self, frame: Frame) -> None:
        controllers, mark = self.controllers, self.context.queue.last_handle
        for controller in controllers:
            controller.sample(frame)
        if len(controllers) > 1 and self.context.queue.last_handle > mark + 1:
            self.context.queue.order_as_defined(mark, self.model.circuit_elements)

    def do_control_actions(self) -> None:
        """Run the actions that are due. In static and event modes, the nearest are due at once."""
        options, acted = self.model.options, list[CircuitElement]()
        if not self.context.queue.actions:
            self.controls_settled = True
            return
        until = options.clock_seconds
        if options.controlmode != "time":
            until = self.context.queue.actions[0].due
            if options.controlmode == "event":
                options.skip_to(until)
        controllers = {controller.kind: controller for controller in self.controllers}
        while action := self.context.queue.pop(until):
            acted.append(action.element)
            if action.element.enabled:
                controllers[type(action.element)].act(action.element, action.code)
            else:
                self._act_while_disabled(action.element, action.code)
        self.controls_settled = not acted
        if acted:
            self.acted.append(acted)
        if any(isinstance(element, Conversion) for element in self.model.edited):
            self.store()

    def _act_while_disabled(self, control: CircuitElement, code: int) -> None:
        control.warn("as in OpenDSS, it carries out the action it queued before it was disabled")
        controller_classes()[type(control)]([control], self.network, self.context).act(
            control, code
        )

    def end_step(self, frame: Frame) -> None:
        """Carry state over the time steps of a frame, after they were recorded."""
        for bank, demand in frame.demands.items():
            bank.pass_steps(frame.hours, demand)
            if bank.is_sequential:
                bank.end_step(bank.across(frame.voltages), frame.drawn(bank))
        for controller in self.controllers:
            controller.end_step(frame)

    def store(self) -> None:
        """Hand state back to the elements. Call it before anything else reads or edits them."""
        for bank in self._network.banks.values() if self._network else ():
            bank.store()
        for controller in filter(None, self._controllers.values()):
            controller.store()

    def restart_controls(self) -> None:
        for element in self.model.circuit_elements:
            if isinstance(element, Control) and element.enabled:
                element.restart()
                if element.kind in _SWITCHING_CONTROLS:
                    self.restamp()
        self._controllers = {}
