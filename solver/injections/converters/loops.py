"""The loops that steer an inverter in dynamics, one phase at a time.

A voltage loop or the available power sets a target, a current loop sets the duty cycle, and the
current follows through the filter: L di/dt = duty Vdc - R i - |V|. The phases of a unit share a
state, so they go in their order.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.laws import common, law, magnitude, share, some, where
from dssflow.model.inverters.storage_laws import asked_kw
from dssflow.model.inverters.units import IDLING, Units

from .tables import Converters, Phases, is_giving

# The targets of a unit that is to stop.
_NO_AMPS, _NO_VOLTS = 0.01, 1.0
# A voltage that has died away to this has no angle.
_FAINT = 1e-100
# The idling current is that at no less than this voltage, in per unit.
_LEAST_IDLING = 0.01
# The current loop filters its error: y[k] = _OF_ERROR e[k - 1] + _OF_PUSH y[k - 1].
_OF_ERROR, _OF_PUSH = 0.9502, 0.04979


@law
def rated_amps(units: Units, converters: Converters, kw: Any) -> Any:
    return kw * 1000.0 / converters.base_volts / units.phases


@law
def note_available_kw(units: Units, converters: Converters) -> None:
    """Take note of the power that the panels or the battery have to give."""
    if common(units.is_storage):
        units.shape_value = 1.0
        converters.available_kw = asked_kw(units)
    else:
        converters.available_kw = units.panel_kw
        converters.most_amps = rated_amps(units, converters, units.panel_kw)


@law
def observe(converters: Converters, phase: Phases) -> None:
    size = magnitude(phase.terminal_volts)
    is_live = size > _FAINT
    phase.grid_volts, converters.is_live = size, converters.is_live | is_live
    phase.bearing = where(is_live, phase.terminal_volts, 1.0 + 0j) * (
        1.0 / where(is_live, size, 1.0)
    )


@law
def aim(units: Units, converters: Converters, phase: Phases) -> None:
    """Set the target. A battery that follows the grid idles once the voltage leaves its band."""
    c = converters
    observe(c, phase)
    size = phase.grid_volts
    wanted = where(size > _FAINT, share(c.available_kw * 1000.0 / units.phases, size), c.most_amps)
    target = np.minimum(wanted, c.most_amps)
    stops = ~c.forms & ((size < c.lowest) | (units.is_storage & (size > c.highest)))
    if some(stops):
        trips, target = stops & units.is_storage, where(stops, _NO_AMPS, target)
        units.direction = where(trips, IDLING, units.direction)
        phase.grid_volts = where(trips, np.minimum(size, c.highest), size)
    if some(c.forms):
        phase.aim = where(c.forms, _regulated(units, c, phase), phase.aim)
        target = where(c.forms, phase.aim, target)
    c.target = target


@law
def _regulated(units: Units, c: Converters, phase: Phases) -> Any:
    """The voltage loop. It rests while any phase is at the limit of its current."""
    gap = (where(c.is_shutting_down, _NO_VOLTS, c.base_volts) - phase.grid_volts) / c.base_volts
    is_free = (c.amplimit <= 0.0) | (c.peak_amps < c.amplimit * c.amplimitgain)
    ceiling = rated_amps(units, c, c.available_kw)
    moved = phase.aim + ceiling * gap * (c.kp / 10.0)
    moved = where(moved > ceiling, ceiling, where(moved < 0.0, _NO_AMPS, moved))
    return where(is_free & (abs(gap) > c.pitol / 100.0), moved, phase.aim)


@law
def resting_duty(converters: Converters, phase: Phases) -> Any:
    """That at which the current stays as it is."""
    return (converters.ohms * phase.amps + phase.grid_volts) / (converters.kvdc * 1000.0)


@law
def modulate(converters: Converters, phase: Phases) -> None:
    """The current loop, which only the corrector runs. Under SafeVoltage it stops the current."""
    c, error = converters, converters.target - phase.amps
    acts = abs(error) > c.pitol / 100.0 * abs(c.target)
    if not some(acts):
        return
    phase.push = where(acts, phase.error * _OF_ERROR + phase.push * _OF_PUSH, phase.push)
    phase.error = where(acts, error * c.loop_gain, phase.error)
    duty = phase.duty + phase.push
    duty = where(acts & (duty > 0.0) & (duty <= 1.0), duty, phase.duty)
    stops = acts & (phase.grid_volts <= c.lowest) & (c.lowest != 0.0)
    resumes = acts & ~stops & (c.safemode | phase.is_stopped)
    if some(stops | resumes):
        duty = where(stops, 0.0, where(resumes, resting_duty(c, phase), duty))
        phase.amps, phase.history = where(stops, 0.0, phase.amps), where(stops, 0.0, phase.history)
        c.safemode = where(acts, stops, c.safemode)
        phase.is_stopped = where(acts, stops, phase.is_stopped)
    phase.duty = duty


@law
def filter_rate(converters: Converters, phase: Phases) -> Any:
    c = converters
    across = phase.duty * (c.kvdc * 1000.0) - c.ohms * phase.amps - phase.grid_volts
    return where(c.safemode, 0.0, across / c.henries)


@law
def half_step(phase: Phases, amps: Any, seconds: float) -> Any:
    """The trapezoidal rule takes one with the rate at each end of a step."""
    return amps + 0.5 * seconds * phase.rate


@law
def drive(
    units: Units, converters: Converters, phase: Phases, seconds: float, is_corrector: bool
) -> None:
    """Predict or correct the current of a phase, for a unit that gives power."""
    if not is_corrector:
        phase.history = half_step(phase, phase.amps, seconds)
    aim(units, converters, phase)
    if is_corrector:
        modulate(converters, phase)
    phase.rate = filter_rate(converters, phase)
    phase.amps = half_step(phase, phase.history, seconds)


@law
def _idling_amps(units: Units, converters: Converters, phase: Phases) -> Any:
    """As in OpenDSS, which takes the idling kW for watts, and delivers them."""
    volts = np.maximum(phase.grid_volts, _LEAST_IDLING * converters.base_volts)
    return share(units.idling_dc_kw, volts)


@law
def idle(units: Units, converters: Converters, phase: Phases) -> None:
    """For a battery that has ceased to discharge."""
    is_on = (phase.grid_volts >= converters.lowest) | converters.is_shutting_down
    phase.amps = is_on * _idling_amps(units, converters, phase)


@law
def fed_amps(units: Units, converters: Converters, phase: Phases) -> Any:
    """What a phase that follows the grid draws. It keeps in step with the voltage last seen."""
    c, size = converters, np.minimum(phase.amps, converters.most_amps)
    size = where(units.is_storage & (size < c.least_amps), 0.0, size)
    size = where(is_giving(units), size, _idling_amps(units, c, phase) / units.phases)
    return where(c.is_started & ~c.forms, -size, 0.0) * phase.bearing
