"""What a StorageController does to the units of its fleet."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.columns import Columns, Flag, Index, Real
from dssflow.model.core.laws import each, each_due, law, where
from dssflow.model.inverters.storage_laws import cut_levels, nominal_kw, possible, run_storage
from dssflow.model.inverters.units import CHARGING, DISCHARGING, IDLING, Units
from dssflow.solver.controls.context import message, note

# A unit already within this share of what is asked of it is left alone.
_CLOSE_ENOUGH = 1e-4
_TINY_KW = 1e-12

_MOVED, _STOPPED, _TOO_SMALL, _STAYED_OFF = (
    message(
        "{control.full_name}",
        f"The share of {{unit.full_name}} is {{0:.6g}} kW{remark}; it delivers {{1:.6g}} kW",
    )
    for remark in (
        "",
        ", so it idles",
        ", too little for its inverter",
        ", too little for its inverter, which stays switched off",
    )
)


class Members(Columns):
    """One row for each unit of each controller."""

    row: Index  # in the bank
    place: Index
    share: Real
    kw_per_amp: Real  # at the unit's rated kV
    # Of the last request.
    is_due: Flag
    kw: Real
    outcome: Index
    direction_before: Index


class Fleets(NamedTuple):
    members: Members
    units: Units


@law
def _stored_kwh(members: Members, units: Units) -> Any:
    return units[members.row].kwhstored


@law
def stored_kwh(control: Any, fleets: Fleets) -> float:
    return each(_stored_kwh, fleets.members, control.first, control.stop, fleets.units)


@law
def _output_kw(members: Members, units: Units) -> Any:
    return units[members.row].kw_out


@law
def output_kw(control: Any, fleets: Fleets) -> float:
    return each(_output_kw, fleets.members, control.first, control.stop, fleets.units)


@law
def _is_running(members: Members, units: Units) -> Any:
    return units[members.row].direction != IDLING


@law
def note_idling(control: Any, fleets: Fleets) -> None:
    """A fleet whose units have all stopped by themselves is idle."""
    if not each(_is_running, fleets.members, control.first, control.stop, fleets.units):
        control.fleet_direction = IDLING


@law
def _is_below(members: Members, units: Units, level: float) -> Any:
    unit = units[members.row]
    return unit.kwhstored / unit.kwhrated < level


@law
def has_recharged(control: Any, fleets: Fleets) -> bool:
    members, units = fleets
    return not each(_is_below, members, control.first, control.stop, units, control.resetlevel)


@law
def _turn(members: Members, units: Units, direction: int) -> None:
    unit = units[members.row]
    unit.direction = possible(unit, direction)


@law
def turn_to(control: Any, fleets: Fleets, direction: int) -> None:
    """Set the whole fleet going. A unit that cannot follow idles."""
    each(_turn, fleets.members, control.first, control.stop, fleets.units, direction)
    control.fleet_direction, control.has_moved = direction, True


@law
def _desire(members: Members, units: Units, direction: int) -> None:
    units[members.row].desired_direction = direction


@law
def desire(control: Any, fleets: Fleets, direction: int) -> None:
    each(_desire, fleets.members, control.first, control.stop, fleets.units, direction)


@law
def _set_rate(members: Members, units: Units, direction: int, percent: float) -> None:
    if direction == CHARGING:
        units[members.row].pct_charge = percent
    else:
        units[members.row].pct_discharge = percent


@law
def set_rate(control: Any, fleets: Fleets, direction: int, percent: float) -> None:
    each(_set_rate, fleets.members, control.first, control.stop, fleets.units, direction, percent)


@law
def share_out(
    control: Any, fleets: Fleets, context: Any, direction: int, change: float, in_amps: bool
) -> None:
    """Move each unit by its weighted share of a change in kW, or in amperes."""
    (members, units), first, stop = fleets, control.first, control.stop
    turns = control.fleet_direction != direction
    if each(_request, members, first, stop, units, direction, turns, change, in_amps):
        control.is_unsettled = True
    control.fleet_direction, control.has_moved = direction, True
    # In OpenDSS a change of state rebuilds Y, and that runs every unit.
    if each_due(_rerun, members, first, stop, units):
        each(run_storage, units, 0, len(units))
    for index in range(first, stop if control.eventlog else first):
        member = members[index]
        if member.is_due:
            figures = member.kw, units[member.row].kw_out, 0.0
            note(context, member.outcome, control.place, member.place, figures)


@law
def _request(
    members: Members, units: Units, direction: int, turns: bool, change: float, in_amps: bool
) -> Any:
    """Whether the unit moved or stopped."""
    unit = units[members.row]
    cut_in, cut_out = cut_levels(unit)
    members.direction_before = unit.direction
    if turns:
        unit.direction = possible(unit, direction)
    kw_change = change * where(in_amps, members.kw_per_amp, 1.0) * members.share
    size = np.minimum((unit.kw_out + kw_change) * direction, unit.rated_kw)
    kw, stops, too_small = size * direction, size <= 0.0, size < np.maximum(cut_in, cut_out)
    differs = ~stops & (abs(nominal_kw(unit) - kw) > _CLOSE_ENOUGH * size)
    stays_off = differs & too_small & ~unit.inverter_on
    # As in OpenDSS, a charge below the cut-out is tested against the reserve.
    tested = where(too_small, DISCHARGING, direction)
    moves = differs & ~stays_off & (possible(unit, tested) != IDLING)
    stopped = stops & (abs(unit.kw_out) - unit.idling_kw > _TINY_KW)

    unit.direction = where(moves, direction, where(stops | stays_off, IDLING, unit.direction))
    if direction == CHARGING:
        unit.pct_charge = where(moves, size / unit.rated_kw * 100.0, unit.pct_charge)
    else:
        unit.pct_discharge = where(moves, size / unit.rated_kw * 100.0, unit.pct_discharge)
    members.is_due, members.kw = moves | stopped | stays_off, kw
    outcome = where(stays_off, _STAYED_OFF, where(too_small, _TOO_SMALL, _MOVED))
    members.outcome = where(stopped, _STOPPED, outcome)
    return moves | stopped


@law
def _rerun(members: Members, units: Units) -> Any:
    """Whether the unit's state changed."""
    unit = units[members.row]
    was_turned = unit.direction != members.direction_before
    run_storage(unit)
    return was_turned | (unit.direction != members.direction_before)
