"""The present solution of a circuit, and the loop of load flows and control actions."""

from __future__ import annotations

from operator import matmul
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import CircuitElement, Conversion
from dssflow.model.core.model import Model
from dssflow.model.core.options import TIME_SERIES_MODES
from dssflow.model.power.windgen import WindGen

from .analysis.short_circuit import FaultLevels
from .compilation import Compilation
from .controls.context import BEGUN, SAMPLED
from .controls.controller import controller_classes
from .controls.queue import OutsideControl
from .flow import acceleration
from .flow.carrying import carried
from .flow.frame import Frame
from .flow.ncim import iteration as ncim
from .flow.network import Demands, Network
from .flow.zbus import Outcome, Stopping, energised, iterate, step
from .machine_code import FLOW_OVERHEAD, Kernels, is_worth_it


class Simulation(Compilation):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.frame: Frame | None = None  # the last solution
        self.is_started = False  # whether the next load flow goes on from `frame`
        self.iterations = 0  # in all the load flows of the last snapshot
        self.most_iterations = self.last_iterations = 0  # in one of them
        self.controls_settled = True
        # The controls that acted in each round of the last snapshot that Python carried out.
        self.acted: list[list[CircuitElement]] = []
        self.solved_revision = -1  # of the model, when a Solve last ended
        self.fault_levels: FaultLevels | None = None  # of the last fault study
        self.refreshed_impedances: dict[str, Phasors] = {}  # by bus: of ZscRefresh since then
        self.kernels = Kernels()

    @property
    def converged(self) -> bool:
        return self.frame is not None and bool(self.frame.converged[-1])

    def _stamped_demands(self) -> tuple[Network, Demands]:
        """The network and the demands for a load flow, with the stamps that it is to use."""
        demands, network = self.demands(), self.network
        self._leave_stepper()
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

    def _warm_start(self, network: Network) -> Phasors | None:
        last = self.frame
        if not (self.is_started and last is not None and last.can_start(network.numbering)):
            return None
        return (
            None if any(bank.needs_start for bank in network.banks.values()) else last.voltages[-1:]
        )

    def _cold_start(self, network: Network, kernel: Any) -> Phasors:
        """As in OpenDSS, the direct solution, or for NCIM a flat one."""
        self.is_started = True
        wants_no_load = [bank.start(network.matrix) for bank in network.banks.values()]
        if any(wants_no_load) or self.model.options.algorithm == "ncim":
            return network.no_load_voltages(self.demands())
        start: Phasors = (kernel or network).direct_voltages(self.demands())
        return start

    def begin_snapshot(self) -> None:
        self.context.iteration = self.iterations = self.most_iterations = 0
        self.controls_settled = False
        self.acted, self._demands, self._looked_up = [], {}, {}

    def solve_direct(self) -> Frame:
        self.iterations += 1
        if self.model.options.is_harmonic and self.harmonics:
            self.frame = self.harmonics.solve(self, self.frame)
            return self.frame
        network, demands = self._stamped_demands()
        if self.has_dynamic_states and self.frame:
            # As in OpenDSS, machines keep their sources: it is one iteration from the present.
            is_same = self.frame.numbering.has_same_nodes(network.numbering)
            start = (self.frame if is_same else carried(self.frame, network, demands)).voltages[-1:]
            voltages = step(network, energised(network, start), demands)
            return self.present(voltages, converged=bool(np.isfinite(voltages).all()))
        voltages = network.direct_voltages(demands)
        return self.present(voltages, converged=bool(np.isfinite(voltages).all()), is_direct=True)

    def solve_flow(self) -> Frame:
        """One load flow, with the controls as they stand."""
        if self.model.options.loadmodel == "admittance" or self.model.options.is_harmonic:
            return self.solve_direct()
        turbines: Any = self.network.banks.get(WindGen)
        if turbines:
            self._sense_for(turbines)
        network, _ = self._stamped_demands()
        is_fast = is_worth_it(self.model, network.numbering.size + FLOW_OVERHEAD)
        kernel = self.kernels.compiled(network) if is_fast else None
        if (start := self._warm_start(network)) is None:
            start = self._cold_start(network, kernel)
            if turbines:
                turbines.sense(start)
        demands = self.demands()
        outcome = self._iterate(network, kernel, start, demands)
        self.last_iterations = outcome.iterations
        self.iterations += outcome.iterations
        self.most_iterations = max(self.most_iterations, outcome.iterations)
        hours = np.array([self.model.options.hours])
        frame = Frame(network, outcome.voltages, hours, demands, outcome.converged)
        self.frame = frame.know(outcome.drawn or {}, outcome.iterated or {})
        return frame

    def _sense_for(self, turbines: Any) -> None:
        """As in OpenDSS, they read their voltage when a snapshot begins and when Y is built."""
        last, network = self.frame, self.network
        is_due = self.context.iteration <= 1 or network.is_restamp_due
        if is_due and last and last.can_start(network.numbering):
            turbines.sense(last.voltages)

    def _iterate(self, network: Network, kernel: Any, start: Phasors, demands: Demands) -> Outcome:
        """Under Algorithm=newton, what the plain iteration does not soon end is accelerated."""
        stopping = plain = self.stopping()
        if self.model.options.algorithm == "ncim":
            return ncim.iterate(network, start, demands, stopping)
        is_accelerated = self.model.options.algorithm == "newton"
        if is_accelerated:
            plain = stopping._replace(most=min(stopping.most, acceleration.PATIENCE))
        if not (is_accelerated and acceleration.internal_states(demands)):
            outcome: Outcome = (
                kernel.iterate(start, demands, plain)
                if kernel
                else iterate(network, energised(network, start), demands, plain)
            )
            if outcome.converged[0] or not is_accelerated:
                return outcome
        return acceleration.iterate(network, energised(network, start), demands, stopping)

    def solve_snapshot(self, looked_up: Demands | None = None, *, watched: bool = False) -> Frame:
        """Alternate load flows and control actions until no control has more to do.

        If it is `watched`, Python carries out every round, and notes who acted.
        """
        self.begin_snapshot()
        self._looked_up = looked_up or {}
        return self._settle(None, watched=watched)

    def _settle(self, run: Any, *, watched: bool = False, mixed: bool = False) -> Frame:
        """The rounds that are left. `run` is one of compiled code that stopped within a round."""
        options, context = self.model.options, self.context
        while True:
            if not (run or watched) and (stepper := self.stepper()):
                assert self.frame
                counts = context.iteration, self.iterations, self.most_iterations
                run = stepper.settle(self.frame.voltages[-1:], counts, self._demands, mixed=mixed)
                if run.frame:
                    return self.accept(run.frame, run.counts)
            stage, run = self._take_over(run) if run else BEGUN, None
            if stage == BEGUN:
                context.iteration += 1
                self.solve_flow()
            frame = self.frame
            assert frame
            if not self._looked_up:
                demands = frame.demands.items()
                self._looked_up = {bank: demand for bank, demand in demands if bank.is_scheduled}
            if options.controlmode == "off" or not frame.converged[0]:
                self.controls_settled = True
            elif context.iteration < options.maxcontroliter:
                if stage != SAMPLED:
                    self.sample_controls(frame)
                self.do_control_actions()
                for controller in self.controllers:
                    controller.after_actions(frame)
            else:
                self.controls_settled = not (self.controllers or context.queue.actions)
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

    def stepper(self) -> Any:
        """What can take the next round in compiled code, if anything."""
        if not is_worth_it(self.model, 0):
            return None
        network, options = self.network, self.model.options
        if (
            options.loadmodel != "powerflow"
            or options.algorithm == "ncim"
            or options.controlmode == "event"
            or options.has_skipped
        ):
            return None
        if network.ties or self._warm_start(network) is None:
            return None
        if self.context.queue.actions and self.context.queue.has_outside_actions:
            return None
        stepper = self.kernels.stepper_for(self.context)
        takes_steps = options.mode in TIME_SERIES_MODES or options.mode == "m2"
        needs_controllers = options.controlmode != "off" or takes_steps
        return (
            stepper
            if stepper.is_ready(network, self.controllers if needs_controllers else [])
            else None
        )

    def _leave_stepper(self) -> None:
        if self.kernels.stepper:
            self.kernels.stepper.forget()

    def finish_step(self, run: Any, *, mixed: bool) -> Frame:
        """Finish, at the time on the clock, the step in which compiled code stopped."""
        self.begin_snapshot()
        return self._settle(run, mixed=mixed)

    def _take_over(self, run: Any) -> Any:
        """Stand where compiled code stopped, and say how much of that round is done."""
        progress = run.progress
        self.context.iteration = progress.iteration - (progress.stage == BEGUN)
        self.iterations, self.most_iterations = progress.iterations, progress.most_iterations
        self._demands, self.frame = run.demands, run.flow or self.frame
        return progress.stage

    def accept(self, frame: Frame, counts: list[int]) -> Frame:
        """Make the last of some settled steps the present.

        `counts` are its iterations, the most of one load flow, and its rounds.
        """
        self.acted, self._demands, self._looked_up, self.controls_settled = [], {}, {}, True
        is_plain = len(frame) == 1 and not frame.units and not frame.taps
        self.frame = frame if is_plain else frame.rows(slice(-1, None))
        self.frame.product = matmul  # so that the circuit can be pickled without numba
        self.iterations, self.most_iterations, self.context.iteration = counts
        return self.frame

    def sample_controls(self, frame: Frame) -> None:
        controllers, queue = self.controllers, self.context.queue
        mark = queue.last_handle
        self._leave_stepper()
        for controller in controllers:
            controller.sample(frame)
        if len(controllers) > 1 and queue.last_handle > mark + 1:
            queue.order_as_defined(mark)

    def do_control_actions(self, until: float | None = None) -> None:
        """Run the actions that are due. In static and event modes, the nearest are due at once."""
        options, queue, acted = self.model.options, self.context.queue, list[CircuitElement]()
        if not queue.actions:
            self.controls_settled = True
            return
        self._leave_stepper()
        if until is None:
            until = options.clock_seconds if options.controlmode == "time" else queue.actions[0].due
            if options.controlmode == "event":
                options.skip_to(until)
        controllers = {controller.kind: controller for controller in self.controllers}
        while action := queue.pop(until):
            acted.append(action.element)
            if isinstance(action.element, OutsideControl):
                queue.handed_over.append(action)
            elif action.element.enabled:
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
        controller = controller_classes()[type(control)]([control], self.network, self.context)
        controller.act(control, code)
        controller.store()

    def end_step(self, frame: Frame) -> None:
        """Carry state over the time steps of a frame, after they were recorded."""
        for bank in frame.demands:
            bank.end_step(frame)
        for controller in self.controllers:
            controller.end_step(frame)
