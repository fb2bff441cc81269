"""The loop of `Simulation`, for steps in which nothing out of the ordinary happens.

It stops as soon as something does, between the parts of a round, and Python goes on from there.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.options import clock_at
from dssflow.solver.controls.context import BEGUN, SAMPLED, SOLVED
from dssflow.solver.controls.inverters.fleet_laws import Controlled
from dssflow.solver.controls.inverters.laws import Inverters
from dssflow.solver.controls.storage.fleets import Fleets
from dssflow.solver.flow.compiled.compiler import briefly_named, compiled, internal
from dssflow.solver.flow.compiled.factors import NEW_ISLANDS, Factors, refactorise
from dssflow.solver.flow.compiled.iteration import Results, Rule, iterate
from dssflow.solver.flow.compiled.legs import Laws
from dssflow.solver.flow.compiled.matrix import Matrix
from dssflow.solver.flow.compiled.ordering import Pattern
from dssflow.solver.flow.compiled.secants import Secants

from . import controls as control
from . import converters, devices
from .agenda import Agenda, first_due, is_pythons_turn
from .controls import Controls
from .converters import Ported, Sources
from .devices import Layout
from .history import POWER, History
from .instruments import Bench


class Settings(NamedTuple):
    stepsize: float
    interval_hours: float
    has_shapes: bool
    is_dynamic: bool
    is_static: bool
    is_controlled: bool
    last_round: int  # from this round on, Python samples the controls
    round_size: int
    has_loose_legs: bool
    trusted_response: float


class Grid(NamedTuple):
    pattern: Pattern
    matrix: Matrix
    factors: Factors
    laws: Laws
    sources: Indices
    base_volts: Reals
    work: Reals
    secants: Secants
    converged: Flags
    taken: Indices
    order: Indices


class Outset(NamedTuple):
    """Where a run takes up. Python may have done some rounds of its first step."""

    ends_steps: bool
    is_restamp_due: bool
    last_handle: int
    actions: int
    iteration: int
    iterations: int
    most_iterations: int
    is_pv_stale: bool
    is_storage_stale: bool


for _holder in (
    Grid,
    Matrix,
    Laws,
    Controls,
    Controlled,
    Inverters,
    Fleets,
    Bench,
    Agenda,
    History,
    Ported,
    Sources,
):
    briefly_named(_holder)


@internal
def _begin(progress: Any, outset: Outset) -> None:
    progress.step = progress.report = progress.events = progress.batch = 0
    progress.has_restamped = progress.has_regulated = progress.has_moved_taps = (
        progress.has_armed
    ) = False
    progress.is_restamp_due, progress.last_handle = outset.is_restamp_due, outset.last_handle
    progress.actions, progress.iteration = outset.actions, outset.iteration
    progress.iterations, progress.most_iterations = outset.iterations, outset.most_iterations
    progress.is_pv_stale, progress.is_storage_stale = outset.is_pv_stale, outset.is_storage_stale


@internal
def _has_loose_legs(legs: Any, is_dead: Flags) -> bool:
    for leg in legs:
        if max(leg.plus, leg.minus) < len(is_dead) and is_dead[leg.plus] != is_dead[leg.minus]:
            return True
    return False


@internal
def _has_room(agenda: Agenda, settings: Settings) -> bool:
    """For the actions and events of one more round."""
    progress = agenda.progress[0]
    room = min(len(agenda.actions) - progress.actions, len(agenda.events) - progress.events)
    return bool(room >= settings.round_size)


@internal
def _keep(units: Any, history: Any, step: int) -> None:
    for row in range(len(units) if len(history) else 0):
        history[step, row] = units[row]


@compiled
def run_steps(
    grid: Grid,
    layout: Layout,
    ratings: Any,
    inverters: Sources,
    controls: Controls,
    bench: Bench,
    agenda: Agenda,
    rule: Rule,
    settings: Settings,
    outset: Outset,
    times: Reals,
    signals: Phasors,
    start: Phasors,
    history: History,
) -> None:
    """Solve as many steps as the history has room for. `times` is [step, hour or second]."""
    pattern, matrix, factors, laws, sources, base_volts, work, secants, converged, taken, order = (
        grid
    )
    progress, pv, storage = agenda.progress[0], controls.inv.pv, controls.inv.storage
    is_dynamic = settings.is_dynamic
    has_ports = len(inverters.pv.legs) + len(inverters.storage.legs) > 0
    integrates = is_dynamic and outset.ends_steps
    _begin(progress, outset)
    for step in range(len(history.voltages)):
        signal, powers, voltages = signals[step], history.legs[step][POWER:], history.voltages[step]
        results = Results(
            history.voltages[step : step + 1], converged, taken, history.legs[step], order
        )
        progress.hour, progress.sec = int(times[step, 0]), times[step, 1]
        if step:
            progress.iteration = progress.iterations = progress.most_iterations = 0
            progress.is_pv_stale = progress.is_storage_stale = True
        devices.look_up(layout, ratings, signal, powers[0])
        if not is_dynamic:
            devices.expose_pv(layout, pv, signal)
        progress.is_corrector = False
        while True:
            if integrates and not progress.iteration:
                sunlight = signal[layout.pv_column :]
                converters.integrate(inverters, sunlight, settings.stepsize, progress.is_corrector)
            progress.iteration, progress.stage = progress.iteration + 1, BEGUN
            clock = clock_at(
                progress.hour,
                progress.sec,
                progress.hour + progress.sec / 3600.0,
                settings.stepsize,
                settings.has_shapes,
                settings.is_static,
                progress.iteration,
            )
            if is_dynamic:
                progress.is_pv_stale = progress.is_storage_stale = False
                converters.hold(inverters.storage)
            devices.operate_pv(layout, laws, pv, progress.is_pv_stale, powers[0])
            progress.is_restamp_due |= devices.operate_storage(
                layout, laws, storage.units, progress.is_storage_stale, signal, clock, powers[0]
            )
            is_arranged = not has_ports or converters.give(inverters, is_dynamic, powers[0])
            progress.is_pv_stale = progress.is_storage_stale = not is_arranged
            if not is_arranged:
                return
            if progress.is_restamp_due:
                devices.restamp_all(layout, laws, matrix, storage.units, powers[0])
                progress.is_restamp_due, progress.has_restamped = settings.has_loose_legs, True

            progress.report = refactorise(
                pattern, matrix, factors, sources, settings.trusted_response
            )
            if progress.report == NEW_ISLANDS and not settings.has_loose_legs:
                progress.report *= _has_loose_legs(laws.legs, factors.is_dead)
            if progress.report:
                return
            converged[0], taken[0] = False, 0
            iterate(
                pattern,
                factors,
                laws,
                rule,
                base_volts,
                start,
                powers,
                powers,
                work,
                secants,
                results,
            )
            if not converged[0]:
                return
            start, progress.stage = results.voltages, SOLVED
            progress.iterations += taken[0]
            progress.most_iterations = max(progress.most_iterations, taken[0])
            amps = history.legs[step]
            devices.meter_storage(
                layout, laws, storage.units, pattern.node, voltages, amps, controls.power_scale
            )
            if has_ports:
                converters.measure(inverters, voltages, amps[0])

            if settings.is_controlled:
                if progress.iteration >= settings.last_round or not _has_room(agenda, settings):
                    return
                if control.has_picked_up(controls, bench, voltages):
                    return
                if has_ports and converters.alarm_guards(inverters, is_dynamic):
                    return
                control.sample(controls, bench, voltages, signal, clock, agenda)
                progress.stage, until = SAMPLED, clock.seconds
                if clock.is_static and progress.actions:
                    until = agenda.actions[first_due(agenda)].due
                if is_pythons_turn(agenda, until):
                    return
                if control.act(controls, matrix, clock, agenda, until):
                    continue
            if progress.is_corrector or not integrates:
                break
            progress.is_corrector = True
            progress.iteration = progress.iterations = progress.most_iterations = 0

        history.counts[step, 0], history.counts[step, 1] = (
            progress.iterations,
            progress.most_iterations,
        )
        history.counts[step, 2] = progress.iteration
        for row in range(len(controls.regulators) if len(history.taps) else 0):
            history.taps[step, row] = controls.regulators[row].tap
        if outset.ends_steps:
            if has_ports:
                converters.publish(inverters)
            _keep(pv.units, history.pv, step)
            _keep(storage.units, history.storage, step)
            devices.carry_energy(inverters.storage, settings.interval_hours)
            control.end_step(controls, bench, voltages, clock)
        progress.step = step + 1
