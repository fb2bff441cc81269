"""When a UPFC wants to act, and the currents that an action leaves. Each row is one phase."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.columns import Columns, Flag, Index, Phasor, Real
from dssflow.model.electronics.upfc import BAND, DUAL, DUAL_BAND, OFF, REACTIVE, VOLTAGE
from dssflow.model.shapes.curve_table import Segments, y_at

SETTINGS = "mode refkv refkv2 pf xs tol1 vpqmax vhlimit vllimit kvarlimit".split()


class Phases(Columns):
    """The `SETTINGS` of `UPFC`, the fields of its `Phase`, and two columns more."""

    mode: Index
    refkv: Real
    refkv2: Real
    pf: Real
    xs: Real
    tol1: Real
    vpqmax: Real
    vhlimit: Real
    vllimit: Real
    kvarlimit: Real

    input_amps: Phasor
    output_amps: Phasor
    series_amps: Phasor
    balancing_amps: Phasor
    reactor_amps: Phasor
    power: Phasor
    losses: Real
    wanted_vars: Real

    curve: Index
    is_closed: Flag


def _aim(phases: Phases, before: Phasors, after: Phasors) -> tuple[Flags, Flags, Flags, Reals]:
    """Whether it is in range, regulates the voltage and is off its aim; and that, in volts."""
    size, mode = np.abs(before), phases.mode
    is_on = phases.is_closed & (phases.vllimit <= size) & (size <= phases.vhlimit) & (size > 0.0)
    is_high = size > 1000.0 * phases.refkv * (1.0 + phases.tol1)
    is_low = (mode >= BAND) & ~is_high & (size < 1000.0 * phases.refkv2 * (1.0 - phases.tol1))
    regulates = np.where(mode >= BAND, is_high | is_low, (mode == VOLTAGE) | (mode == DUAL))
    volts = np.asarray(np.where(is_low, phases.refkv2, phases.refkv), float) * 1000.0
    is_astray = np.abs(1.0 - np.abs(after) / volts) > phases.tol1
    return is_on, is_on & regulates, is_on & regulates & is_astray, volts


def wants_to_act(phases: Phases, before: Phasors, after: Phasors, power: Phasors) -> Flags:
    """`before` and `after` are the volts at its ends; `power` is that of its Element, or 0."""
    is_on, regulates, is_astray, _ = _aim(phases, before, after)
    watches = (is_on & (phases.mode == REACTIVE)) | (regulates & _is_dual(phases))
    with np.errstate(all="ignore"):
        error = np.abs(phases.pf - power.real / np.abs(power)) / phases.pf
    return np.asarray(is_astray | (watches & (error > phases.tol1)))


def _is_dual(phases: Phases) -> Flags:
    return np.asarray((phases.mode == DUAL) | (phases.mode == DUAL_BAND))


@np.errstate(all="ignore")
def act(phases: Phases, curves: Segments, before: Phasors, after: Phasors) -> None:
    is_on, regulates, is_astray, volts = _aim(phases, before, after)
    size, mode, ohms = np.abs(before), phases.mode, 1j * phases.xs
    is_idle = is_on & (mode >= BAND) & ~regulates

    boost = np.clip(volts - size, -phases.vpqmax, phases.vpqmax) * before / size
    series = phases.series_amps + np.where(is_astray, (boost - (after - before)) / ohms, 0.0)
    phases.series_amps = series = np.where(is_idle, 0.0, series)
    phases.output_amps = np.where(regulates, series, 0.0)

    # As in OpenDSS the power is balanced along the real axis, whatever the voltage's angle.
    phases.losses = np.where(regulates, y_at(curves, phases.curve, size / volts), phases.losses)
    balancing = -((after / before).conj() * series).real * phases.losses - 1j * series.imag
    kept = np.where(is_idle & (mode == DUAL_BAND), 0.0, phases.balancing_amps)
    phases.balancing_amps = np.where(regulates, balancing, kept)
    balancing = np.where(regulates, balancing, 0.0)

    is_alone = is_on & (mode == REACTIVE)
    compensates = is_alone | (regulates & _is_dual(phases) & ~is_astray)
    through = (before - after) / ohms
    power = before * (through - balancing).conj()
    allowed = np.abs(power.real) * np.sqrt(1.0 - phases.pf**2) / phases.pf
    wanted = np.minimum(power.imag - allowed, 1000.0 * phases.kvarlimit)
    phases.input_amps = balancing + np.where(compensates, (1j * wanted / before).conj(), 0.0)

    shown = np.where(is_alone, through, -through)
    phases.reactor_amps = np.where(compensates, shown, phases.reactor_amps)
    kept = np.where(is_idle | (is_on & (mode == OFF)), 0.0, phases.power)
    phases.power = np.where(compensates, power, kept)
    phases.wanted_vars = np.where(compensates, wanted, phases.wanted_vars)
