"""Run steps in compiled code, on the very arrays that banks and controllers keep their state in."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.columns import Columns
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.units import Units
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.model.shapes.curve_table import Segments
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.inverters.laws import Inverters
from dssflow.solver.flow.acceleration import PATIENCE
from dssflow.solver.flow.compiled.iteration import NOTHING, Rule
from dssflow.solver.flow.compiled.kernel import NumbaKernel
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import FORGETS_START
from dssflow.solver.injections.bank import Demand
from dssflow.solver.injections.load import Ratings

from .agenda import Progress, empty_agenda, hand_back, take_actions
from .devices import Layout
from .loop import POWER, Grid, History, Settings, run_steps
from .packing import Packing
from .signals import Signals

_HISTORY_BYTES = 8 << 20
# The last rounds before MaxControlIter are left to Python, which can tell who keeps acting.
_ROUNDS_WATCHED = 2
_NO_RATINGS, _NO_UNITS = Ratings().records(), np.empty((0, 0), Units.dtype)
_NO_INVERTERS: Any = Inverters(Units().records(), Segments().records())
_NO_TAPS = np.empty((0, 0))
_signal_options = attrgetter(
    *"""mode loadshapeclass stepsize loadmult genmult year pct_growth seasonrating seasonsignal
    pricesignal pricecurve defaultdaily defaultyearly""".split()
)
_rule_options = attrgetter(
    *"""tolerance miniterations maxiterations maxcontroliter controlmode algorithm
    interval_hours""".split()
)
_Progress = NamedTuple("_Progress", [(name, Any) for name in Progress.dtype.names or ()])  # type: ignore[misc]


class Run(NamedTuple):
    """The steps that were solved whole, and where the next one stands if it was begun."""

    frame: Frame | None
    counts: list[int]  # of the last of them, as `Simulation.accept` takes them
    progress: Any
    demands: Demands | None = None
    flow: Frame | None = None  # its last load flow


class Stepper:
    def __init__(self, kernel: NumbaKernel, context: ControlContext) -> None:
        self._kernel, self._context = kernel, context
        self._packing: Packing | None = None
        self._signal_key: object = None
        self._key: object = None
        self._is_ready = False
        self._layout: Layout | None = None
        self._agenda = empty_agenda(1)
        self._blank = self._agenda.progress.view(np.uint8)

    def forget(self) -> None:
        """Python has solved or acted, so look at everything again before the next run."""
        self._key = None

    def is_ready(
        self, network: Network, controllers: Sequence[Controller[Any]], *, ends_steps: bool
    ) -> bool:
        """Whether compiled code can take the next step, with these controllers."""
        options = self._context.options
        key = (
            *(network, network.revision, controllers, ends_steps),
            *(_signal_options(options), _rule_options(options)),
        )
        if key != self._key:
            self._key = None
            self._is_ready = self._prepare(network, controllers, ends_steps)
            self._key = key
        waiting = self._context.queue.actions
        if self._is_ready and waiting and self._settings.is_controlled:
            assert self._packing
            has_room = 2 * len(waiting) < len(self._agenda.actions)
            return has_room and all(each.element in self._packing.acting for each in waiting)
        return self._is_ready

    def _prepare(
        self, network: Network, controllers: Sequence[Controller[Any]], ends_steps: bool
    ) -> bool:
        options, kernel = self._context.options, self._kernel
        loads: Any = network.banks.get(Load)
        others = (
            bank for kind, bank in network.banks.items() if kind not in (Load, PVSystem, Storage)
        )
        if not all(
            bank.is_source or (bank.kind is Generator and bank.is_scheduled) for bank in others
        ):
            return False
        if not network.banks or (loads and loads.exponents(np.zeros(1)) is not None):
            return False
        kernel.take_in(network)
        is_controlled = options.controlmode != "off" and bool(
            controllers or self._context.queue.actions
        )
        active = [
            each
            for each in controllers
            if not each.is_dormant and (is_controlled or each.follows_steps)
        ]
        packing = self._packing
        key = active, kernel.starts[: len(network.groups) + 1], network.places
        if not packing or packing.key[:2] != key[:2] or packing.key[2] is not key[2]:
            packing = self._packing = Packing(active, kernel)
        if not packing.is_ready(kernel):
            return False
        if len(self._agenda.actions) != 4 * packing.round_size:
            self._agenda = empty_agenda(packing.round_size)
            self._blank = self._agenda.progress.view(np.uint8)

        signal_key = network, network.inputs_revision, _signal_options(options), packing, ends_steps
        if signal_key != self._signal_key:
            self._signals = Signals(
                [*kernel.banks, *packing.signalling], options, moves_on=ends_steps
            )
            self._signal_key, self._layout = signal_key, None
        self._ratings = loads.ratings.records() if loads else _NO_RATINGS
        self._pv: Any = network.banks.get(PVSystem)
        self._storage: Any = network.banks.get(Storage)
        self._inverters: list[Any] = [bank for bank in (self._pv, self._storage) if bank]
        self._columns: list[Columns] = packing.columns()
        self._columns += [bank.units for bank in self._inverters]
        self._memories = [each.memory for each in packing.fleets if each] if ends_steps else []
        self._controls: Any = None
        self._grid = Grid(
            *(kernel.pattern, kernel.matrix, kernel.factors, kernel.laws, kernel.sources),
            *(network.base_volts, kernel.work_for(1), np.zeros(1, bool), np.zeros(1, np.intp)),
        )
        most = (
            min(options.maxiterations, PATIENCE)
            if options.algorithm == "newton"
            else options.maxiterations
        )
        first = kernel.pattern.core if ends_steps and options.tolerance <= FORGETS_START else 0
        self._rule = Rule(
            float(options.tolerance), min(options.miniterations, most), most, first, NOTHING
        )
        self._settings = Settings(
            *(
                float(options.stepsize),
                float(options.interval_hours),
                options.shape_class != "none",
            ),
            *(options.controlmode == "static", is_controlled, ends_steps),
            *(options.maxcontroliter - _ROUNDS_WATCHED, packing.round_size),
            *(network.has_loose_legs, float(network.trusted_response)),
        )
        units = sum(len(bank.units) for bank in self._inverters)
        self._legs = len(kernel.laws.legs)
        step_bytes = (
            16 * (len(kernel.pattern.place) + 3 * self._legs) + Units.dtype.itemsize * units
        )
        self._most_steps = max(_HISTORY_BYTES // step_bytes, 8)
        return True

    def _lay_out(self) -> Layout:
        kernel, columns = self._kernel, self._signals.columns

        def start(*earlier: type) -> tuple[int, int]:
            """The first leg and the first column after those of some banks."""
            count = sum(bank.kind in earlier for bank in kernel.banks)
            return sum(len(bank.owner) for bank in kernel.banks[:count]), columns[count]

        pv, storage, scheduled = start(Load), start(Load, PVSystem), start(Load, PVSystem, Storage)
        sources = start(Load, PVSystem, Storage, Generator)
        return Layout(storage[0], scheduled[0], sources[0], pv[1], storage[1], scheduled[1])

    def run(self, start: Phasors, steps: int) -> Run:
        """From the time on the clock, which is left as it is."""
        kernel, context, agenda, packing = self._kernel, self._context, self._agenda, self._packing
        network, settings, queue = kernel.network, self._settings, context.queue
        assert packing
        times, signals = self._signals.from_now(min(steps, self._most_steps))
        count, pv, storage = len(times), self._pv, self._storage
        for memory in self._memories:
            if memory.reserve(count):
                self._controls = None
        if self._controls is None:
            self._layout = self._layout or self._lay_out()
            arrays, stores = (
                Inverters(bank.units.records(), bank.table.curves.records())
                if bank
                else _NO_INVERTERS
                for bank in (pv, storage)
            )
            self._controls = packing.controls(
                kernel, arrays, stores, self._signals.columns[len(kernel.banks)]
            )
            self._bench = packing.bench(kernel)
        for each in self._columns:
            each.records()
        history = History(
            np.empty((count, start.shape[1]), complex),
            np.empty((count, POWER + 1, self._legs), complex),
            np.empty((count, 3), np.intp),
            np.empty((count, len(packing.taps.units))) if packing.taps and count > 1 else _NO_TAPS,
            np.empty((count, len(pv.units)), Units.dtype)
            if pv and settings.ends_steps
            else _NO_UNITS,
            np.empty((count, len(storage.units)), Units.dtype)
            if storage and settings.ends_steps
            else _NO_UNITS,
        )
        self._blank.fill(0)
        state = agenda.progress[0]
        state["is_restamp_due"], state["last_handle"] = network.is_restamp_due, queue.last_handle
        has_actions = settings.is_controlled and bool(queue.actions)
        if has_actions:
            state["actions"] = len(queue.actions)
            take_actions(agenda, context)
        run_steps(
            *(self._grid, self._layout, self._ratings, self._controls, self._bench, agenda),
            *(self._rule, settings, times, signals, start, history),
        )
        progress: Any = _Progress._make(state.item())
        queue.last_handle = progress.last_handle
        if has_actions or progress.actions or progress.events:
            hand_back(agenda, context, progress.actions, progress.events)
        return self._finish(progress, history, times[:, 0] + times[:, 1] / 3600.0)

    def _finish(self, progress: Any, history: History, hours: Any) -> Run:
        kernel, done, taps = self._kernel, progress.step, self._packing and self._packing.taps
        network = kernel.network
        if progress.has_restamped:
            kernel.hand_back_stamps()
        if progress.has_sampled and taps:
            taps.has_changed = True
        if progress.has_moved_taps and taps:
            taps.move_taps()
            network.update(network.model.take_edits().edited)
        network.is_restamp_due = progress.is_restamp_due
        if self._pv:
            self._pv.exposed = (
                self._context.options.shape_class,
                float(hours[min(done, len(hours) - 1)]),
            )
        frame = self._frame(history, hours, slice(done)) if done else None
        if frame and self._settings.ends_steps:
            frame.iterations, frame.rounds = history.counts[:done, 0], history.counts[:done, 2]
            for bank, units in (self._pv, history.pv), (self._storage, history.storage):
                if bank:
                    frame.units[bank] = Units(units[:done])
            if progress.has_moved_taps and taps and len(history.taps):
                frame.taps = taps.history(history.taps[:done])
        counts = history.counts[done - 1].tolist()
        if done == len(hours):
            return Run(frame, counts, progress)
        kernel.report |= progress.report
        self.forget()
        flow = self._frame(history, hours, slice(done, done + 1))
        return Run(
            frame,
            counts,
            progress,
            flow.demands,
            flow if progress.has_flow or progress.iteration > 1 else None,
        )

    def _frame(self, history: History, hours: Any, steps: slice) -> Frame:
        kernel, legs = self._kernel, history.legs[steps]
        demands = {
            bank: Demand(legs[:, POWER, kernel.spans[bank]])
            for bank in kernel.network.banks.values()
        }
        converged = np.ones(len(legs), bool)
        frame = Frame(
            kernel.network,
            history.voltages[steps],
            hours[steps],
            demands,
            converged,
            product=kernel.product,
        )
        return frame.know(*kernel.by_bank(legs))
