"""The control queue and the event log, as compiled code keeps them during a run."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Container
from typing import Any, NamedTuple

from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.solver.controls import context as laws
from dssflow.solver.controls.context import ControlContext, Event, worded
from dssflow.solver.controls.queue import Action
from dssflow.solver.flow.compiled.compiler import compiled_form, internal

_EVENTS_AT_ONCE = 4096


class Progress(Columns):
    """One row: how far a run has come."""

    step: Index
    hour: Index
    sec: Real
    iteration: Index  # the round of this step
    stage: Index  # how much of this round is done
    iterations: Index
    most_iterations: Index
    report: Index  # of `refactorise`
    is_corrector: Flag  # in dynamics, which of the two snapshots of this step
    is_restamp_due: Flag
    has_restamped: Flag
    has_regulated: Flag
    has_moved_taps: Flag
    has_armed: Flag  # a capacitor control, or called one off
    is_pv_stale: Flag
    is_storage_stale: Flag
    actions: Index
    events: Index
    last_handle: Index
    batch: Index  # actions pushed in one round of sampling share a number


class Actions(Columns):
    due: Real
    batch: Index
    control: Index
    handle: Index
    code: Index
    is_for_python: Flag


class Events(Columns):
    hour: Index
    sec: Real
    iteration: Index
    message: Index
    control: Index
    unit: Index
    first: Real
    second: Real
    third: Real


class Agenda(NamedTuple):
    progress: Any
    actions: Any
    events: Any


def empty_agenda(round_size: int) -> Agenda:
    """`round_size` is the most actions, or events, that one round can add."""
    actions, events = (
        Actions(4 * round_size).records(),
        Events(_EVENTS_AT_ONCE + round_size).records(),
    )
    return Agenda(Progress(1).records(), actions, events)


_Figures: Any = namedtuple("_Figures", Progress.dtype.names or ())  # type: ignore[misc]


def progress_of(agenda: Agenda) -> Any:
    """As plain numbers."""
    return _Figures._make(agenda.progress.item(0))


def take_actions(agenda: Agenda, context: ControlContext, compiled: Container[object]) -> None:
    """Only the actions of the `compiled` controls can be carried out here."""
    for row, each in enumerate(context.queue.actions):
        agenda.actions[row] = (
            each.due,
            -row,
            each.element.place,
            each.handle,
            each.code,
            each.element not in compiled,
        )


def hand_back(agenda: Agenda, context: ControlContext, actions: int, events: int) -> None:
    waiting = sorted(agenda.actions[:actions].tolist(), key=lambda a: (a[0], -a[1], -a[2], -a[3]))
    context.queue.actions = [
        Action(due, handle, context.elements[control], code)
        for due, _, control, handle, code, _ in waiting
    ]
    context.events += [
        Event._make((*row[:3], *worded(context, *row[3:])))
        for row in agenda.events[:events].tolist()
    ]


@compiled_form(laws.push)
def _push(context: Agenda, due: float, control: int, code: int) -> Any:
    progress = context.progress[0]
    action = context.actions[progress.actions]
    progress.actions, progress.last_handle = progress.actions + 1, progress.last_handle + 1
    action.due, action.batch, action.control = due, progress.batch, control
    action.handle, action.code, action.is_for_python = progress.last_handle, code, False
    return action.handle


@compiled_form(laws.cancel)
def _cancel(context: Agenda, handle: int) -> None:
    for row in range(context.progress[0].actions):
        if context.actions[row].handle == handle:
            remove(context, row)
            return


@compiled_form(laws.note)
def _note(context: Agenda, number: int, control: int, unit: int, figures: Any) -> None:
    progress = context.progress[0]
    event = context.events[progress.events]
    progress.events += 1
    event.hour, event.sec, event.iteration = progress.hour, progress.sec, progress.iteration
    event.message, event.control, event.unit = number, control, unit
    event.first, event.second, event.third = figures


@internal
def remove(agenda: Agenda, row: int) -> None:
    progress = agenda.progress[0]
    progress.actions -= 1
    agenda.actions[row] = agenda.actions[progress.actions]


@internal
def first_due(agenda: Agenda) -> int:
    """The row of the action that `ControlQueue` would have at its head."""
    best = 0
    for row in range(1, agenda.progress[0].actions):
        a, b = agenda.actions[row], agenda.actions[best]
        if a.due != b.due:
            is_sooner = a.due < b.due
        elif a.batch != b.batch:
            is_sooner = a.batch > b.batch
        else:
            is_sooner = a.control > b.control if a.control != b.control else a.handle > b.handle
        best = row if is_sooner else best
    return best


@internal
def is_pythons_turn(agenda: Agenda, until: float) -> bool:
    for row in range(agenda.progress[0].actions):
        if agenda.actions[row].is_for_python and agenda.actions[row].due <= until:
            return True
    return False
