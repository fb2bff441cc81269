"""One round of the controls in compiled code: what each measures, and whose law then runs."""

from __future__ import annotations

from typing import Any, NamedTuple

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.columns import Columns, Index, Phasor, Real
from dssflow.model.core.laws import magnitude
from dssflow.model.core.options import Clock
from dssflow.solver.controls import capcontrol_law, regcontrol_law
from dssflow.solver.controls.inverters import expcontrol_law, invcontrol_law, invcontrol_members
from dssflow.solver.controls.inverters.fleet_laws import (
    Controlled,
    each_member,
    move_fleets,
    sample_fleets,
)
from dssflow.solver.controls.storage import laws as storage_laws
from dssflow.solver.controls.storage.fleets import Fleets
from dssflow.solver.flow.compiled.compiler import internal
from dssflow.solver.flow.compiled.matrix import Matrix, set_entry

from .agenda import Agenda, first_due, remove
from .instruments import Bench, across, choose, current, power, read_amps, read_volts


class Windings(Columns):
    """For each regulator, where its transformer is in Y, and the conductors that its tap scales."""

    entry: Index
    size: Index
    first: Index
    stop: Index
    first_tap: Real
    coil: Index  # its first among the coils


class Coils(Columns):
    """The entries of those transformers, as `TapTable.parts` splits them."""

    scaled: Phasor
    fixed: Phasor


class Pickups(Columns):
    phase: Real
    ground: Real


class Controls(NamedTuple):
    """Their instruments follow each other in this order."""

    regulators: Any
    capacitors: Any
    pickups: Any
    dispatchers: Any
    inv: Controlled
    exp: Controlled
    windings: Any
    coils: Any
    fleets: Fleets
    column: int  # of the first signal; those of capacitors come before those of dispatchers
    power_scale: float
    capacitors_turn: int  # among dispatchers, InvControl and ExpControl, for the order of the log


@internal
def has_picked_up(controls: Controls, bench: Bench, voltages: Phasors) -> bool:
    """Whether a protective device has, which Python must look into."""
    row = len(controls.regulators) + len(controls.capacitors)
    for pickup in controls.pickups:
        residual = 0j
        for phase in range(bench.wiring[row].amps_among):
            phasor = current(bench, voltages, row, phase)
            residual += phasor
            if magnitude(phasor) >= pickup.phase:
                return True
        if magnitude(residual) >= pickup.ground:
            return True
        row += 1
    return False


@internal
def _sample_regulators(
    regulators: Any, scale: float, bench: Bench, voltages: Phasors, clock: Clock, agenda: Agenda
) -> None:
    for row in range(len(regulators)):
        r, phase = regulators[row], read_volts(bench, voltages, row)[0]
        volts, boost, is_out, is_wrong = regcontrol_law.read(
            r,
            across(bench, voltages, row, phase),
            current(bench, voltages, row, phase),
            magnitude(voltages[r.local_plus] - voltages[r.local_minus]) if r.is_remote else 0.0,
            power(bench, voltages, row, 0, 0).real * scale if r.reads_power else 0.0,
        )
        if is_out or is_wrong or regcontrol_law.is_busy(r):
            agenda.progress[0].has_regulated = True
            regcontrol_law.sample(r, clock, agenda, volts, boost, is_out, is_wrong)


@internal
def _sample_capacitors(
    controls: Controls,
    bench: Bench,
    voltages: Phasors,
    signals: Phasors,
    clock: Clock,
    agenda: Agenda,
) -> None:
    progress = agenda.progress[0]
    for index in range(len(controls.capacitors)):
        c, row = controls.capacitors[index], len(controls.regulators) + index
        volts, amps = read_volts(bench, voltages, row)[1], read_amps(bench, voltages, row)
        kva = power(bench, voltages, row, 0, 0) * (controls.power_scale / 1000.0)
        signal = signals[controls.column + index].real
        add, drop = capcontrol_law.wishes(c, volts, amps, kva, clock.hours, signal)
        if capcontrol_law.has_news(c, add, drop):
            queued, progress.has_armed = progress.actions, True
            capcontrol_law.sample(c, clock, agenda, volts, add, drop)
            if progress.actions > queued:
                agenda.actions[queued].is_for_python = True


@internal
def _measure(control: Any, bench: Bench, voltages: Phasors, row: int, scale: float) -> None:
    """As `gauge.measure`."""
    own = bench.wiring[row]
    control.amps = read_amps(bench, voltages, row)
    control.kw_per_amp = magnitude(across(bench, voltages, row, 0)) * own.amps_among / 1000.0
    first = stop = 0
    if not control.sums_phases:
        for phase in range(own.amps_among):
            bench.sizes[phase] = abs(power(bench, voltages, row, phase, phase + 1).real)
        first = choose(bench.sizes, own.amps_rule, own.amps_among)[0]
        stop, scale = first + 1, scale * own.amps_among
    control.kw = power(bench, voltages, row, first, stop).real * scale / 1000.0


@internal
def _sense(controls: Controls, bench: Bench, voltages: Phasors) -> None:
    inv, exp = controls.inv.members, controls.exp.members
    first = len(bench.wiring) - len(inv) - len(exp)
    for row in range(len(inv) + len(exp)):
        volts = read_volts(bench, voltages, first + row)[1]
        if row < len(inv):
            inv[row].sensed = volts
        else:
            exp[row - len(inv)].sensed = volts


@internal
def _sample_dispatchers(
    controls: Controls,
    bench: Bench,
    voltages: Phasors,
    signals: Phasors,
    clock: Clock,
    agenda: Agenda,
) -> None:
    first = len(controls.regulators) + len(controls.capacitors) + len(controls.pickups)
    for index in range(len(controls.dispatchers)):
        control = controls.dispatchers[index]
        column = controls.column + len(controls.capacitors) + 2 * index
        _measure(control, bench, voltages, first + index, controls.power_scale**2)
        storage_laws.sample(
            control, controls.fleets, clock, agenda, signals[column], signals[column + 1].real
        )
        agenda.progress[0].is_storage_stale |= control.has_moved


@internal
def sample(
    controls: Controls,
    bench: Bench,
    voltages: Phasors,
    signals: Phasors,
    clock: Clock,
    agenda: Agenda,
) -> None:
    agenda.progress[0].batch += 1
    _sample_regulators(controls.regulators, controls.power_scale, bench, voltages, clock, agenda)
    _sense(controls, bench, voltages)
    for turn in range(4):
        if turn == controls.capacitors_turn:
            _sample_capacitors(controls, bench, voltages, signals, clock, agenda)
        if turn == 0:
            _sample_dispatchers(controls, bench, voltages, signals, clock, agenda)
        elif turn == 1:
            sample_fleets(invcontrol_members.sample, controls.inv, clock, agenda)
        elif turn == 2:
            sample_fleets(expcontrol_law.sample, controls.exp, clock, agenda)


@internal
def _move_tap(own: Any, coils: Any, tap: float, matrix: Matrix) -> None:
    ratio = own.first_tap / tap
    for row in range(own.size):
        for column in range(own.size):
            factor = ratio if own.first <= row < own.stop else 1.0
            factor *= ratio if own.first <= column < own.stop else 1.0
            coil = coils[own.coil + row * own.size + column]
            set_entry(
                matrix, own.entry + row * own.size + column, coil.scaled * factor + coil.fixed
            )


@internal
def _row_of(table: Any, place: int) -> int:
    for row in range(len(table)):
        if table[row].place == place:
            return row
    return -1


@internal
def act(controls: Controls, matrix: Matrix, clock: Clock, agenda: Agenda, until: float) -> bool:
    """As `Simulation.do_control_actions`. False when no action was due."""
    progress, has_acted = agenda.progress[0], False
    while progress.actions:
        head = first_due(agenda)
        place, code = agenda.actions[head].control, agenda.actions[head].code
        if agenda.actions[head].due > until:
            break
        remove(agenda, head)
        progress.batch, has_acted = progress.batch + 1, True
        row, dispatcher = _row_of(controls.regulators, place), _row_of(controls.dispatchers, place)
        if row >= 0:
            regulator, tap = controls.regulators[row], controls.regulators[row].tap
            regcontrol_law.act(regulator, clock, agenda, code)
            progress.has_regulated = True
            if regulator.tap != tap:
                _move_tap(controls.windings[row], controls.coils, regulator.tap, matrix)
                progress.has_moved_taps = progress.is_restamp_due = True
                progress.is_pv_stale = progress.is_storage_stale = True
        elif dispatcher >= 0:
            storage_laws.act(controls.dispatchers[dispatcher], code)
        else:
            fleets = controls.inv.fleets
            if _row_of(controls.inv.members, place) >= 0:
                move_fleets(invcontrol_law.act, controls.inv, clock, agenda)
            else:
                move_fleets(expcontrol_law.act, controls.exp, clock, agenda)
                fleets = controls.exp.fleets
            for fleet in fleets:
                progress.is_storage_stale |= fleet.is_storage
                progress.is_pv_stale |= not fleet.is_storage
    return has_acted


@internal
def end_step(controls: Controls, bench: Bench, voltages: Phasors, clock: Clock) -> None:
    _sense(controls, bench, voltages)
    each_member(invcontrol_members.end_step, controls.inv, clock)
    each_member(expcontrol_law.end_step, controls.exp, clock)
