"""The state of inverters as sources. Voltages and currents are those of one phase, to ground."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.arrays import Reals
from dssflow.model.core.columns import Columns, Flag, Index, Phasor, Real
from dssflow.model.core.laws import law, where
from dssflow.model.inverters.units import DISCHARGING, Units

# The slot of a conductor that is no phase.
NO_PHASE = -1


class Remembered(Columns):
    """What an element keeps for its converter from one compiled network to the next."""

    excess_va: Real  # of the phase that is furthest past AmpLimit; 0 while none is
    peak_amps: Real  # in the last solution
    is_fresh: Flag  # that solution is the load flow from which dynamics began

    # Fixed when dynamics begins.
    is_started: Flag
    base_volts: Real
    lowest: Real
    highest: Real
    least_amps: Real
    ohms: Real
    henries: Real
    loop_gain: Real

    most_amps: Real
    target: Real
    is_live: Flag  # whether it has seen a voltage since


class Converters(Remembered):
    """A row for each row of a bank's `Units`."""

    kp: Real
    pitol: Real
    kvdc: Real
    amplimit: Real
    amplimitgain: Real
    first_phase: Index

    forms: Flag
    is_shutting_down: Flag
    safemode: Flag
    is_guarded: Flag  # by an InvControl
    posture: Index  # for which its legs were arranged
    available_kw: Real

    # In the last solution.
    peak_va: Real
    is_delivering: Flag  # on any phase


class Phases(Columns):
    """The phases of all units, one unit after the other."""

    node: Index
    terminal_volts: Phasor
    terminal_amps: Phasor

    # As last integrated.
    grid_volts: Real
    bearing: Phasor  # of that voltage, with a magnitude of 1
    amps: Real
    rate: Real
    history: Real
    duty: Real
    aim: Real  # the current that the voltage loop asks for
    error: Real  # the last input of the current loop
    push: Real  # and its last output
    is_stopped: Flag


class PortLegs(Columns):
    """A row for each leg of a bank."""

    owner: Index
    plus: Index  # among the phases
    minus: Index
    is_feeding: Flag
    pattern: Phasor  # of a forming leg: its share of the voltage of the first phase


@law
def is_giving(units: Units) -> Any:
    return ~units.is_storage | (units.direction == DISCHARGING)


@law
def posture(units: Units, converters: Converters, is_dynamic: bool) -> Any:
    """A number that changes whenever a unit's legs must be arranged anew."""
    is_running = converters.is_started & is_dynamic
    must_start = is_giving(units) & ~converters.is_started & is_dynamic
    way = where(converters.forms | is_dynamic, 2 + units.direction, 0)
    return way + 4 * converters.forms + 8 * is_running + 16 * must_start


@law
def publish(units: Units, converters: Converters, first: Phases, last: Phases) -> None:
    """As in OpenDSS, the duty cycle is that of the first phase, and the rest is of the last."""
    units.forms, units.duty, units.target_amps = converters.forms, first.duty, converters.target
    units.grid_volts, units.amps = last.grid_volts, last.amps
    units.amps_rate, units.amps_history = last.rate, last.history
    units.henries, units.most_amps = converters.henries, converters.most_amps


def reported(units: Units) -> dict[str, Reals]:
    """What `publish` has left, by the name of its state variable."""
    return {
        "Grid voltage": units.grid_volts,
        "di/dt": units.amps_rate,
        "it": units.amps,
        "it History": units.amps_history,
        "Avg duty cycle": units.duty,
        "Target (Amps)": units.target_amps,
        "Series L": units.henries,
        "Max. Amps (phase)": units.most_amps,
    }
