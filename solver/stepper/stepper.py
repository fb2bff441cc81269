"""Run steps in compiled code, on the very arrays that banks and controllers keep their state in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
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
from dssflow.solver.controls.context import BEGUN, ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.inverters.invcontrol import InvControls
from dssflow.solver.controls.inverters.laws import Inverters
from dssflow.solver.flow.acceleration import PATIENCE
from dssflow.solver.flow.compiled.iteration import NOTHING, Rule
from dssflow.solver.flow.compiled.kernel import NumbaKernel
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Demands, Network
from dssflow.solver.flow.zbus import FORGETS_START
from dssflow.solver.injections.load import Ratings

from .agenda import empty_agenda, hand_back, progress_of, take_actions
from .converters import NO_PORTS, Ported, Sources
from .devices import layout_of
from .history import Histories
from .loop import Grid, Outset, Settings, run_steps
from .packing import Packing
from .signals import Signals

# The last rounds before MaxControlIter are left to Python, which can tell who keeps acting.
_ROUNDS_WATCHED = 2
_NO_RATINGS, _NO_INVERTERS = Ratings().records(), Inverters(Units().records(), Segments().records())
_signal_options = attrgetter(
    *"""mode loadshapeclass stepsize loadmult genmult year pct_growth seasonrating seasonsignal
    pricesignal pricecurve defaultdaily defaultyearly""".split()
)
_rule_options = attrgetter(
    *"""tolerance miniterations maxiterations maxcontroliter controlmode algorithm
    interval_hours""".split()
)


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
        self._packing: Any = None
        self._key: object = None
        self._revision = -1
        self._signal_key: object = None
        self._is_ready = False
        self._agenda = empty_agenda(1)

    def forget(self) -> None:
        """Python has solved or acted, so look at everything again before the next run."""
        self._key = None

    def is_ready(self, network: Network, controllers: Sequence[Controller[Any]]) -> bool:
        """Whether compiled code can take the next round, with these controllers."""
        context, options = self._context, self._context.options
        key = network, controllers, _signal_options(options), _rule_options(options)
        if key != self._key or network.revision != self._revision:
            self._key = None
            self._is_ready = _has_laws(network) and self._prepare(network, controllers)
            self._key, self._revision = key, network.revision
        return self._is_ready and 2 * len(context.queue.actions) < len(self._agenda.actions)

    def _prepare(self, network: Network, controllers: Sequence[Controller[Any]]) -> bool:
        options, kernel = self._context.options, self._kernel
        kernel.take_in(network)
        has_controls = bool(controllers or self._context.queue.actions)
        is_controlled = options.controlmode != "off" and has_controls
        active = [
            each
            for each in controllers
            if not each.is_dormant and (is_controlled or each.follows_steps)
        ]
        guarding = next((each for each in active if isinstance(each, InvControls)), None)
        if guarding and not guarding.controls:
            active.remove(guarding)
        if not (self._packing and self._packing.holds_for(active, kernel)):
            self._packing, self._call = Packing(active, kernel), run_steps
        packing = self._packing
        if not packing.is_ready(kernel):
            return False
        if len(self._agenda.actions) != 4 * packing.round_size:
            self._agenda = empty_agenda(packing.round_size)

        signal_key = network, network.inputs_revision, _signal_options(options), packing
        if signal_key != self._signal_key:
            self._signals = Signals([*kernel.banks, *packing.signalling], options)
            self._layout = layout_of(kernel.banks, self._signals.columns)
            self._signal_key = signal_key
        self._pv: Any = network.banks.get(PVSystem)
        self._storage: Any = network.banks.get(Storage)
        self._columns: list[Columns] = packing.columns()
        for bank in filter(None, list[Any]((self._pv, self._storage))):
            self._columns.append(bank.units)
            if ports := bank.ports:
                ports.converters.is_guarded = guarding.guards.covers(bank) if guarding else False
                self._columns += ports.converters, ports.phases
        self._histories = Histories(kernel, len(packing.taps.units) if packing.taps else 0)
        self._gather_arrays()

        most = options.maxiterations
        most = min(most, PATIENCE) if options.algorithm == "newton" else most
        rule = Rule(float(options.tolerance), min(options.miniterations, most), most, 0, NOTHING)
        first = kernel.pattern.core if options.tolerance <= FORGETS_START else 0
        self._snapshot_rule, self._step_rule = rule, rule._replace(first=first)
        # A flow that mixing does not soon end is near collapse, and is done again plainly.
        self._mixed_rule = self._step_rule._replace(most=min(most, PATIENCE), is_mixed=True)
        self._settings = Settings(
            stepsize=float(options.stepsize),
            interval_hours=float(options.interval_hours),
            has_shapes=options.shape_class != "none",
            is_dynamic=options.is_dynamic,
            is_static=options.controlmode == "static",
            is_controlled=is_controlled,
            last_round=options.maxcontroliter - _ROUNDS_WATCHED,
            round_size=packing.round_size,
            has_loose_legs=network.has_loose_legs,
            trusted_response=float(network.trusted_response),
        )
        return True

    def _gather_arrays(self) -> None:
        kernel, packing = self._kernel, self._packing
        loads: Any = kernel.network.banks.get(Load)
        pv, storage = (
            Inverters(bank.units.records(), bank.table.curves.records()) if bank else _NO_INVERTERS
            for bank in (self._pv, self._storage)
        )
        self._arrays = (
            Grid(
                *(kernel.pattern, kernel.matrix, kernel.factors, kernel.laws, kernel.sources),
                *(kernel.network.base_volts, kernel.lone_work, kernel.secants),
                *(np.zeros(1, bool), np.zeros(1, np.intp), np.zeros(1, np.int64)),
            ),
            self._layout,
            loads.ratings.records() if loads else _NO_RATINGS,
            Sources(self._ported(self._pv, pv), self._ported(self._storage, storage)),
            packing.controls(kernel, pv, storage, self._signals.columns[len(kernel.banks)]),
            packing.bench(kernel),
            self._agenda,
        )

    def _ported(self, bank: Any, inverters: Inverters) -> Ported:
        if not (bank and (ports := bank.ports)):
            return Ported(*inverters, 0, *NO_PORTS)
        tables = (each.records() for each in (ports.converters, ports.phases, ports.legs))
        return Ported(*inverters, self._kernel.spans[bank].start, *tables)

    def take_steps(self, start: Phasors, most: int, *, mixed: bool = False) -> Run:
        """Solve and end some steps from the time on the clock, which is left as it is."""
        steps = min(most, self._histories.most_steps)
        if [each for each in self._packing.fleets if each and each.memory.reserve(steps)]:
            self._gather_arrays()
        rule = self._mixed_rule if mixed else self._step_rule
        return self._run(start, steps, True, rule, (0, 0, 0, True, True))

    def settle(
        self, start: Phasors, counts: tuple[int, int, int], known: Demands, *, mixed: bool
    ) -> Run:
        """Go on with a snapshot, given its rounds, iterations and most iterations so far, and the
        demands that still hold."""
        pv, storage = self._pv, self._storage
        stale = pv not in known or pv.stale, storage not in known or storage.stale
        rule = self._mixed_rule if mixed else self._snapshot_rule
        return self._run(start, 1, False, rule, (*counts, *stale))

    def _run(
        self, start: Phasors, steps: int, ends_steps: bool, rule: Rule, state: tuple[Any, ...]
    ) -> Run:
        context, agenda, settings = self._context, self._agenda, self._settings
        network, queue = self._kernel.network, context.queue
        times, hours, signals = self._signals.from_now(steps)
        for each in self._columns:
            each.records()
        if waiting := len(queue.actions) * settings.is_controlled:
            take_actions(agenda, context, self._packing.acting)
        outset = Outset(ends_steps, network.is_restamp_due, queue.last_handle, waiting, *state)
        history = self._histories.empty(len(times), with_units=ends_steps)
        start = np.ascontiguousarray(start, complex)
        self._call(*self._arrays, rule, settings, outset, times, signals, start, history)
        if self._call is run_steps:
            # Checking the types of so many arrays takes longer than a step of a small feeder, so
            # it is done only for the first run on each layout.
            self._call = _unchecked_steps()

        progress = progress_of(agenda)
        queue.last_handle, done = progress.last_handle, progress.step
        if waiting or progress.actions or progress.events:
            hand_back(agenda, context, progress.actions, progress.events)
        self._hand_back_network(progress)
        if self._pv:
            self._pv.exposed = context.options.shape_class, progress.hour + progress.sec / 3600.0
        frame = self._histories.frame(history, hours, slice(done)) if done else None
        if frame and ends_steps:
            self._histories.add_states(frame, history)
            if progress.has_moved_taps and len(history.taps):
                frame.taps = self._packing.taps.history(history.taps[:done])
        counts = history.counts[done - 1].tolist()
        if done == len(times):
            return Run(frame, counts, progress)
        self._kernel.report |= progress.report
        self.forget()
        flow = self._histories.frame(history, hours, slice(done, done + 1))
        # The rounds of this step that had a load flow here.
        flows = progress.iteration - (progress.stage == BEGUN) - (0 if done else outset.iteration)
        flows += progress.is_corrector
        return Run(frame, counts, progress, flow.demands, flow if flows else None)

    def _hand_back_network(self, progress: Any) -> None:
        network, taps = self._kernel.network, self._packing.taps
        if progress.has_restamped:
            self._kernel.hand_back_stamps()
        if progress.has_armed:
            self._packing.switches.hand_back()
        if progress.has_regulated:
            taps.has_changed = True
        if progress.has_moved_taps:
            # Steps that wait to be recorded know their own taps.
            model = network.model
            backlog, model.backlog = model.backlog, None
            taps.move_taps()
            model.backlog = backlog
            network.update(model.take_edits().edited)
            self._revision = network.revision  # compiled code has these taps already
        network.is_restamp_due = progress.is_restamp_due
        if self._pv:
            self._pv.stale = progress.is_pv_stale
        if self._storage:
            self._storage.stale = progress.is_storage_stale


@cache
def _unchecked_steps() -> Any:
    """Even to look it up takes a millisecond, since its signature is long."""
    return run_steps.get_overload(run_steps.signatures[0])


def _has_laws(network: Network) -> bool:
    """Whether compiled code knows all that the banks do."""
    is_dynamic = network.model.options.is_dynamic
    for kind, bank in network.banks.items():
        if kind in (PVSystem, Storage):
            is_known = not (is_dynamic and any(unit.dynamiceq for unit in bank.elements))
        elif is_dynamic and bank.has_dynamics:
            is_known = False
        else:
            is_known = bank.is_source or kind is Load or (kind is Generator and bank.is_scheduled)
        if not is_known:
            return False
    loads: Any = network.banks.get(Load)
    return bool(network.banks) and not (loads and loads.follows_cvr_curves)
