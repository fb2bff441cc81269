"""Take the members of inverter controls through a law, fleet by fleet."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.columns import Columns, Flag, Index
from dssflow.model.core.laws import each, each_due, law
from dssflow.model.core.options import Clock
from dssflow.model.shapes.curve_table import Segments
from dssflow.solver.controls.context import message, note, push

from .laws import Inverters
from .memory import Averages, Members

_KW_ASKED = message("{control.full_name}, {unit.full_name}", "kW limit = {0:.5g}")
_KVAR_ASKED = message("{control.full_name}, {unit.full_name}", "kvar requested = {0:.5g}")


class Fleets(Columns):
    """Runs of members: inverters of one class under one function, none of them twice."""

    first: Index
    stop: Index
    is_storage: Flag
    is_logged: Flag


class Controlled(NamedTuple):
    """All that the laws of one class of inverter control work on."""

    fleets: Any
    members: Any
    averages: Averages
    curves: Segments  # of the controls
    pv: Inverters
    storage: Inverters


@law
def each_member(rule: Any, controlled: Controlled, clock: Clock) -> float:
    total = 0.0
    for index in range(len(controlled.fleets)):
        fleet = controlled.fleets[index]
        inverters = controlled.storage if fleet.is_storage else controlled.pv
        members, averages = controlled.members, controlled.averages
        total += each(rule, members, fleet.first, fleet.stop, inverters, averages, clock)
    return total


@law
def sample_fleets(rule: Any, controlled: Controlled, clock: Clock, context: Any) -> None:
    """One queued action stands for all the controls, since none of them has a delay."""
    if each_member(rule, controlled, clock):
        row = 0
        while not controlled.members[row].is_moving:
            row += 1
        push(context, clock.seconds, controlled.members[row].place, 0)


@law
def call(members: Members, is_moving: Flags, move: Reals) -> Any:
    """End a member's sample."""
    members.is_moving, members.is_due = is_moving, members.is_due | is_moving
    members.move_before, members.move = members.move, move
    return is_moving


@law
def _rest(members: Members) -> None:
    members.is_due = False


@law
def move_fleets(rule: Any, controlled: Controlled, clock: Clock, context: Any) -> None:
    """As in OpenDSS, the control defined last acts first."""
    members, averages, curves = controlled.members, controlled.averages, controlled.curves
    for index in range(len(controlled.fleets) - 1, -1, -1):
        fleet = controlled.fleets[index]
        inverters = controlled.storage if fleet.is_storage else controlled.pv
        each_due(rule, members, fleet.first, fleet.stop, inverters, averages, curves, clock)
        for row in range(fleet.first, fleet.stop if fleet.is_logged else fleet.first):
            member = members[row]
            for line, asked in (_KW_ASKED, member.kw_asked), (_KVAR_ASKED, member.kvar_asked):
                if member.is_due and member.eventlog and not np.isnan(asked):
                    note(context, line, member.place, member.unit_place, (asked, 0.0, 0.0))
    each(_rest, members, 0, len(members))
