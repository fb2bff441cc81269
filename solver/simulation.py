"""A model's compiled network, its present solution, and the loop of load flows and controls."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.arrays import Phasors, Reals
from ..model.control import Control
from ..model.element import CircuitElement, Conversion, Element
from ..model.errors import ModelError
from ..model.model import Model
from .controls.controller import Controller, controller_classes
from .controls.queue import ControlQueue, Event
from .frame import Frame
from .network import Demands, Network
from .recorders.recorder import Recorder, recorder_classes
from .zbus import Outcome, Stopping, iterate


class Simulation:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.queue = ControlQueue()
        self.events: list[Event] = []
        self.frame: Frame | None = None  # the last solution
        self.outcome: Outcome | None = None  # how its last load flow ended
        self.is_started = False  # whether the next load flow goes on from `frame`
        self.iterations = 0  # in all the load flows of the last snapshot
        self.most_iterations = 0
        self.control_iteration = 0
        self.controls_settled = True
        # The controls that acted in each round of the last snapshot.
        self.acted: list[list[CircuitElement]] = []
        self.solved_revision = -1  # of the model, when a Solve last ended

        self._network: Network | None = None
        self._controllers: dict[type[Element], Controller[Any] | None] = {}
        self._recorders: dict[type[Element], Recorder[Any] | None] = {}
        self._demands: Demands = {}
        self._base_volts: Reals | None = None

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
            with np.errstate(all="ignore"):
                if network and not rewired:
                    network.update(edited)
                else:
                    network = self._compile(edited)
        except BaseException:
            model.rewired = True
            model.edited.update(edited)
            raise
        for kind in {type(element) for element in edited}:
            self._controllers.pop(kind, None)
            self._recorders.pop(kind, None)
        return network

    def _compile(self, edited: dict[Element, bool]) -> Network:
        network = Network(self.model)
        if self._network:
            network.keep_stamps(self._network, edited)
        self._network, self._base_volts = network, None
        self._controllers, self._recorders = {}, {}
        return network

    @property
    def controllers(self) -> list[Controller[Any]]:
        return self._serving(controller_classes(), self._controllers)

    @property
    def recorders(self) -> list[Recorder[Any]]:
        return self._serving(recorder_classes(), self._recorders)

    def _serving(self, classes: dict[Any, Any], built: dict[type[Element], Any]) -> list[Any]:
        for kind, server in classes.items():
            if kind not in built:
                members = self.model.enabled(kind)
                built[kind] = server(members, self) if members else None
        return [built[kind] for kind in classes if built[kind]]

    @property
    def base_volts(self) -> Reals:
        """Line-to-neutral base of each node; 0 where there is none."""
        numbering = self.network.numbering
        if self._base_volts is None:
            self._base_volts = numbering.base_volts(self.model.kv_bases)
        return self._base_volts

    def set_bases(self, kv_bases: dict[str, float]) -> None:
        self.model.kv_bases.update(kv_bases)
        self._base_volts = None

    def demands(self) -> Demands:
        """What every bank is asked for now."""
        network, hours = self.network, np.array([self.model.options.hours])
        self._demands = {
            bank: bank.demand(hours)
            if bank.stale or bank not in self._demands
            else self._demands[bank]
            for bank in network.banks.values()
        }
        for bank in self._demands:
            bank.stale = False
        return self._demands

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

    def starting_voltages(self) -> Phasors:
        """Go on from the last solution, or start, as OpenDSS does, from the direct one."""
        network, last = self.network, self.frame
        needs_start = any(bank.needs_start for bank in network.banks.values())
        if self.is_started and not needs_start and last and last.can_start(network.numbering):
            start = last.voltages[-1:].copy()
            start[0, :-1][network.factor.dead] = 0.0
            return start
        self.is_started = True
        unloaded = [bank.start(network.matrix) for bank in network.banks.values()]
        solution = network.no_load_voltages if any(unloaded) else network.direct_voltages
        return solution(self.demands())

    def begin_snapshot(self) -> None:
        self.control_iteration = self.iterations = self.most_iterations = 0
        self.controls_settled = False
        self.acted, self._demands = [], {}

    def solve_direct(self) -> Frame:
        self.iterations += 1
        voltages = self.network.direct_voltages(self.demands())
        return self.present(voltages, converged=bool(np.isfinite(voltages).all()), is_direct=True)

    def solve_flow(self) -> Frame:
        """One load flow, with the controls as they stand."""
        if self.model.options.loadmodel == "admittance":
            return self.solve_direct()
        start = self.starting_voltages()
        self.outcome = outcome = iterate(self.network, start, self.demands(), self.stopping())
        self.iterations += outcome.iterations
        self.most_iterations = max(self.most_iterations, outcome.iterations)
        return self.present(outcome.voltages, converged=bool(outcome.converged[0]))

    def solve_snapshot(self) -> Frame:
        """Alternate load flows and control actions until no control has more to do."""
        self.begin_snapshot()
        options = self.model.options
        while True:
            self.control_iteration += 1
            frame = self.solve_flow()
            if options.controlmode == "off" or not self.converged:
                self.controls_settled = True
            elif self.control_iteration < options.maxcontroliter:
                self.sample_controls(frame)
                self.do_control_actions()
            else:
                self.controls_settled = not (self.controllers or self.queue.actions)
                return frame
            if self.controls_settled:
                return frame

    def sample_controls(self, frame: Frame) -> None:
        for controller in self.controllers:
            controller.sample(frame)

    def do_control_actions(self) -> None:
        """Run the actions that are due. In static and event modes, the nearest are due at once."""
        options, acted = self.model.options, list[CircuitElement]()
        until = options.clock_seconds
        if self.queue.actions and options.controlmode != "time":
            until = self.queue.actions[0].due
            if options.controlmode == "event":
                hour, options.sec = divmod(until, 3600.0)
                options.hour = int(hour)
        controllers = {controller.kind: controller for controller in self.controllers}
        while action := self.queue.pop(until):
            acted.append(action.element)
            if action.element.enabled:
                controllers[type(action.element)].act(action.element, action.code)
        self.controls_settled = not acted
        if acted:
            self.acted.append(acted)
        if any(isinstance(element, Conversion) for element in self.model.edited):
            self.store()

    def push(self, delay: float, element: CircuitElement, code: int = 0) -> int:
        """Queue an action `delay` seconds from now, and return its handle."""
        return self.queue.push(self.model.options.clock_seconds + delay, element, code)

    def log(self, element: str, action: str) -> None:
        options = self.model.options
        event = Event(options.hour, options.sec, self.control_iteration, element, action.upper())
        self.events.append(event)

    def end_step(self, frame: Frame) -> None:
        """Carry state over the time steps of a frame, after they were recorded."""
        for bank in frame.demands:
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
        self._controllers = {}
