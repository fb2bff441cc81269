"""The rotors with which generators go from a load flow into dynamics."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.power.generator import CURRENT_LIMITED, Generator, Rotor
from dssflow.solver.injections.sequence import POSITIVE, Sequences
from dssflow.solver.ybus.numbering import GROUND

if TYPE_CHECKING:
    from dssflow.solver.injections.bank import Bank, Solved

_AT_REST = Rotor(resistance=1e12)


def power_scale(bank: Bank[Generator]) -> float:
    return 3.0 if bank.model.options.cktmodel == "positive" else 1.0


def start_rotors(bank: Bank[Generator], frame: Solved, kva: Phasors, running: Flags) -> None:
    """Give each generator the rotor at which it delivers what it did in a load flow."""
    for generator, leg in zip(bank.elements, bank.first_leg.tolist(), strict=False):
        check_model(generator)
        if generator.phases == 3 and generator.conn == "wye" and bank.minus[leg] != GROUND:
            generator.warn_at_definition(
                "in dynamics its zero sequence goes by the voltages to its neutral; OpenDSS takes "
                "those to ground, and differs"
            )
    sequences, across = Sequences(bank), bank.across(frame.voltages[-1:])
    drawn = frame.drawn(bank)[-1:]
    volts, amps = sequences.volts(across)[0, :, POSITIVE], sequences.amps(drawn)[0, :, POSITIVE]
    for row, generator in enumerate(bank.elements):
        legs = 0, slice(bank.first_leg[row], bank.first_leg[row + 1])
        lines = drawn[legs]
        power = complex(-power_scale(bank) * np.vdot(lines, across[legs]))
        if generator.conn == "delta" and generator.phases == 3:
            lines = lines - np.roll(lines, 1)
        # OpenDSS's first prediction takes the voltages of the legs with the currents of the lines.
        felt = complex(-np.vdot(lines, across[legs]))
        rotor = _rotor(generator, complex(volts[row]), complex(amps[row]), complex(kva[row]))
        rotor = rotor._replace(shaft_watts=power.real, watts=felt.real, vars=felt.imag)
        generator.rotor = rotor if running[row] else _AT_REST
        first = {"p0": power.real, "q0": power.imag, "edp": rotor.angle}
        generator.equation_values = {
            name: (first.get(generator.inputs.get(name, ""), generator.reading(name)[0]), 0.0)
            for name in (generator.dynamiceq.varnames if generator.dynamiceq else ())
        }


def _rotor(generator: Generator, volts: complex, amps: complex, kva: complex) -> Rotor:
    speed = 2.0 * math.pi * generator.model.options.frequency
    ohms, most_amps = complex(generator.xdp * generator.base_ohms), math.inf
    if generator.generator_model != CURRENT_LIMITED:
        ohms *= 1.0 / generator.xrdp + 1j
    elif generator.vminpu:
        most_amps = 1000.0 * abs(kva) / generator.phases / (generator.vminpu * generator.base_volts)
    emf, angle = cmath.polar(volts - amps * ohms)
    return Rotor(
        angle=angle,
        locked_angle=angle,
        synchronous_speed=speed,
        emf=emf,
        resistance=ohms.real,
        reactance=ohms.imag,
        inertia=2000.0 * generator.h * generator.kva / speed,
        damping=1000.0 * generator.d * generator.kva / speed,
        most_amps=most_amps,
        rated_kva=kva,
        is_running=True,
    )


def check_model(generator: Generator) -> None:
    if generator.phases not in (1, 3):
        raise UnsupportedError(
            f"{generator.full_name}: as in OpenDSS, only generators of one or three phases have a "
            "dynamic model",
            generator.location,
        )
    for name in ("kva", "xdp", "xdpp", "xrdp"):
        if not getattr(generator, name):
            raise generator.invalid(
                f"it has no dynamic model with {generator.declaration(name).name}=0"
            )


def check_swing(bank: Bank[Generator]) -> None:
    """What bears on the motion of the rotors, and so not on a fault study."""
    for generator, leg in zip(bank.elements, bank.first_leg.tolist(), strict=False):
        if not (generator.dynamiceq or (generator.rotor and generator.rotor.inertia)):
            raise generator.invalid("it cannot swing with H=0")
        if power_scale(bank) != 1.0:
            generator.warn_at_definition(
                "as in OpenDSS, with CktModel=positive its shaft gives three times its power in "
                "dynamics, so it speeds up"
            )
        if generator.phases == 1 and bank.minus[leg] != GROUND:
            generator.warn_at_definition(
                "as in OpenDSS, in dynamics its rotor feels the power of its first conductor "
                "alone, so between two live ones it is not at rest"
            )
