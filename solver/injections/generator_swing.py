"""Generators in dynamics: a fixed voltage behind the transient reactance, on a swinging rotor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.power.generator import CURRENT_LIMITED, Generator, Rotor

from .sequence import NEGATIVE, POSITIVE, ZERO, Sequences

if TYPE_CHECKING:
    from .bank import Bank, Solved

# Below this share of its rated voltage, model 7 holds the angle that it last saw.
_LOCKS_BELOW = 0.2
_SIEMENS_WHEN_OFF = 1e-12


def start_rotors(bank: Bank[Generator], frame: Solved, kva: Phasors, running: Flags) -> None:
    """Give each generator the rotor at which it delivers what it did in a load flow."""
    for generator in bank.elements:
        _check(generator)
    sequences, across = Sequences(bank), bank.across(frame.voltages[-1:])
    drawn = frame.drawn(bank)[-1:]
    volts, amps = sequences.volts(across)[0, :, POSITIVE], sequences.amps(drawn)[0, :, POSITIVE]
    delivered = -np.add.reduceat((across * drawn.conj())[0], bank.first_leg[:-1])
    options = bank.model.options
    speed = 2.0 * math.pi * options.frequency
    for row, generator in enumerate(bank.elements):
        ohms, most_amps = complex(generator.xdp * generator.base_ohms), math.inf
        if generator.generator_model != CURRENT_LIMITED:
            ohms *= 1.0 / generator.xrdp + 1j
        elif generator.vminpu:
            least_volts = generator.vminpu * generator.base_volts
            most_amps = 1000.0 * abs(kva[row]) / generator.phases / least_volts
        emf, power = complex(volts[row] - amps[row] * ohms), complex(delivered[row])
        angle = math.atan2(emf.imag, emf.real)
        generator.rotor = Rotor(
            angle=angle,
            shaft_watts=power.real * (3.0 if options.cktmodel == "positive" else 1.0),
            watts=power.real,
            vars=power.imag,
            locked_angle=angle,
            synchronous_speed=speed,
            emf=abs(emf),
            resistance=ohms.real,
            reactance=ohms.imag,
            inertia=2000.0 * generator.h * generator.kva / speed,
            damping=1000.0 * generator.d * generator.kva / speed,
            most_amps=most_amps,
            rated_kva=complex(kva[row]),
            is_running=True,
        ) if running[row] else Rotor(resistance=1.0 / _SIEMENS_WHEN_OFF)  # fmt: skip


def _check(generator: Generator) -> None:
    if generator.phases not in (1, 3):
        raise UnsupportedError(
            f"{generator.full_name}: as in OpenDSS, only generators of one or three phases have a "
            "dynamic model",
            generator.location,
        )
    for name in ("kva", "xdp", "xdpp", "xrdp", "h"):
        if not getattr(generator, name):
            raise generator.invalid(
                f"it has no dynamic model with {generator.declaration(name).name}=0"
            )


class Swing:
    """The rotors of a bank. Each field of `Rotor` is an array here."""

    def __init__(self, bank: Bank[Generator]) -> None:
        self._elements, self._first = bank.elements, bank.first_leg[:-1]
        self._closed, self._sequences = bank.closed, Sequences(bank)
        rotors = Rotor(*map(np.array, zip(*map(_rotor_of, bank.elements), strict=True)))  # type: ignore[arg-type]
        self._fixed = rotors
        self.is_running: Flags = np.asarray(rotors.is_running)
        self.rated_kva: Phasors = np.asarray(rotors.rated_kva)
        # [speed or angle, generator]
        self._state = self._history = np.array([rotors.speed, rotors.angle])
        self._rates = np.array([rotors.acceleration, rotors.angle_rate])
        self._power = np.asarray(rotors.watts + 1j * rotors.vars)
        self._locked_angle = np.asarray(rotors.locked_angle)
        self._base_volts = bank.column("base_volts").copy()
        self._follows = bank.column("generator_model") == CURRENT_LIMITED
        self._has_followers = bool(self._follows.any())
        self._emf = rotors.emf * np.exp(1j * self._state[1])
        self._sensed: tuple[Phasors, Phasors] | None = None
        self._has_moved = False

        transient = 1.0 / np.asarray(rotors.resistance + 1j * rotors.reactance)
        subtransient = np.array([-1j / (each.xdpp * each.base_ohms) for each in bank.elements])
        subtransient, is_balanced = subtransient * self.is_running, bank.column("balanced") > 0
        self._siemens = np.empty((len(transient), 3), complex)
        self._siemens[:, ZERO] = subtransient * ~is_balanced
        self._siemens[:, POSITIVE] = transient
        self._siemens[:, NEGATIVE] = np.where(self._follows, transient * ~is_balanced, subtransient)
        in_delta = [each.conn == "delta" and each.phases == 3 for each in bank.elements]
        self.admittance: Phasors = (transient / np.where(in_delta, 3.0, 1.0))[bank.owner]

    def drawn(self, across: Phasors) -> Phasors:
        if self._sensed and self._sensed[0] is across:
            return self._sensed[1]
        return self._draw(across)[0]

    def _draw(self, across: Phasors) -> tuple[Phasors, Reals]:
        """The currents of the legs, and the angles that model 7 locks on to."""
        volts, emf, locked = self._sequences.volts(across), self._emf, self._locked_angle
        if self._has_followers:
            seen = volts[..., POSITIVE]
            locked = np.where(abs(seen) > _LOCKS_BELOW * self._base_volts, np.angle(seen), locked)
            emf = np.where(self._follows, self._fixed.emf * np.exp(1j * locked), emf)
        volts[..., POSITIVE] -= emf
        amps = volts * self._siemens
        if self._has_followers:
            size, most = abs(amps[..., POSITIVE]), self._fixed.most_amps
            amps[..., POSITIVE] *= np.where(size > most, most / size, 1.0)
        return self._sequences.leg_amps(amps), locked

    def sense(self, across: Phasors) -> None:
        """As in OpenDSS, the rotors feel the voltages from which the last iteration began."""
        amps, locked = self._draw(across)
        self._sensed, self._has_moved = (across, amps), True
        self._locked_angle = locked[-1] if self._has_followers else locked

    def _delivered(self) -> Phasors:
        if self._sensed:
            (across, amps), self._sensed = self._sensed, None
            legs = across[-1] * amps[-1].conj() * self._closed
            self._power = -np.add.reduceat(legs, self._first)
        return self._power

    def integrate(self, seconds: float, *, is_corrector: bool) -> None:
        fixed, speed = self._fixed, self._state[0]
        if not is_corrector:
            self._history = self._state + 0.5 * seconds * self._rates
        surplus = fixed.shaft_watts - self._delivered().real - fixed.damping * speed
        self._rates = np.array([surplus / fixed.inertia, speed])
        self._state = self._history + 0.5 * seconds * self._rates
        self._emf, self._has_moved = fixed.emf * np.exp(1j * self._state[1]), True

    def variables(self, rows: Sequence[int]) -> Reals:
        """[generator, variable]"""
        now = self._fixed._replace(
            speed=self._state[0],
            angle=self._state[1],
            acceleration=self._rates[0],
            angle_rate=self._rates[1],
        )
        return np.array(_variables(now, self._base_volts)).T[list(rows)]

    def store(self) -> None:
        if not self._has_moved:
            return
        power, self._has_moved = self._delivered(), False
        moving = np.vstack([self._state, self._rates, power.real, power.imag, self._locked_angle])
        names = "speed angle acceleration angle_rate watts vars locked_angle".split()
        for generator, values in zip(self._elements, moving.T.tolist(), strict=True):
            generator.rotor = _rotor_of(generator)._replace(**dict(zip(names, values, strict=True)))


def _rotor_of(generator: Generator) -> Rotor:
    if generator.rotor is None:
        raise generator.invalid(
            "it came in after dynamics began, so it has no state to go on from",
            hint="solve a snapshot with it, and set the mode again",
        )
    return generator.rotor


def _variables(rotor: Rotor, base_volts: Reals | float) -> list[Reals | float]:
    return [
        (rotor.synchronous_speed + rotor.speed) / (2.0 * math.pi),
        np.degrees(rotor.angle),
        rotor.emf / base_volts,
        rotor.shaft_watts,
        np.degrees(rotor.acceleration),
        rotor.angle_rate,  # in rad/s, whatever its name says
    ]


def rotor_variables(bank: Bank[Generator], rows: Sequence[int]) -> Reals:
    """[generator, variable], as dynamics last left them."""
    return np.array(
        [
            _variables(
                each.rotor or Rotor(synchronous_speed=2.0 * math.pi * each.basefreq),
                each.base_volts,
            )
            for each in map(bank.elements.__getitem__, rows)
        ]
    )
