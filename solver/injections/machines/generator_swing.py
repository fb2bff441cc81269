"""Generators in dynamics: a fixed voltage behind the transient reactance, on a swinging rotor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.power.equation_user import equation_variables
from dssflow.model.power.generator import CURRENT_LIMITED, Generator, Rotor
from dssflow.solver.injections.equations import Equations
from dssflow.solver.injections.sequence import NEGATIVE, POSITIVE, ZERO, Sequences

from .generator_start import check_model, check_swing, power_scale

if TYPE_CHECKING:
    from dssflow.solver.injections.bank import Bank, Solved

# Below this share of its rated voltage, model 7 holds the angle that it last saw.
_LOCKS_BELOW = 0.2


class Swing:
    """The rotors of a bank. Each field of `Rotor` is an array here."""

    def __init__(self, bank: Bank[Generator]) -> None:
        self._elements, self._first = bank.elements, bank.first_leg[:-1]
        self._bank, self._sequences = bank, Sequences(bank)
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
        self._is_lone = bank.per_leg("phases") == 1
        self._has_followers = bool(self._follows.any())
        self._users = np.flatnonzero([each.dynamiceq is not None for each in bank.elements])
        self._equations = None
        if len(self._users):
            self._equations = own = Equations(
                [bank.elements[row] for row in self._users.tolist()], 2
            )
            self._state[:, self._users] = own.values[own.outputs]
            self._rates[:, self._users] = own.rates[own.outputs]
        self._emf = rotors.emf * np.exp(1j * self._state[1])
        self._sensed: tuple[Phasors, Phasors] | None = None
        self._has_moved = self._is_checked = False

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
        if len(across) == 1:
            amps, locked = self._draw(across)
            self._sensed, self._has_moved = (across, amps), True
            self._locked_angle = locked[0] if self._has_followers else locked

    def take_power(self, frame: Solved) -> None:
        """Of the last iteration. As in OpenDSS, on one phase only the first conductor counts."""
        if self._sensed:
            (across, amps), self._sensed, bank = self._sensed, None, self._bank
            volts = across[-1] + frame.voltages[-1, bank.minus] * self._is_lone
            self._power = -np.add.reduceat(volts * amps[-1].conj() * bank.closed, self._first)

    def integrate(self, frame: Solved, seconds: float, *, is_corrector: bool) -> None:
        fixed, speed, equations = self._fixed, self._state[0], self._equations
        if not self._is_checked:
            check_swing(self._bank)
            self._is_checked = True
        if not is_corrector:
            self._history = self._state + 0.5 * seconds * self._rates
        self.take_power(frame)
        surplus = fixed.shaft_watts - self._power.real - fixed.damping * speed
        self._rates = np.array([surplus / fixed.inertia, speed])
        if equations:
            self._rates[:, self._users] = self._rates_by(equations, frame)
        self._state = self._history + 0.5 * seconds * self._rates
        if equations:
            equations.values[equations.outputs] = self._state[:, self._users]
        self._emf, self._has_moved = fixed.emf * np.exp(1j * self._state[1]), True

    def _rates_by(self, equations: Equations, frame: Solved) -> Reals:
        bank, power = self._bank, self._power[self._users]
        equations.feed("p", power.real)
        equations.feed("q", power.imag)
        equations.feed("s", abs(power) * power_scale(bank))
        equations.feed_terminals(bank, self._users, frame)
        equations.solve()
        return np.asarray(equations.rates[equations.outputs])

    def variables(self, row: int) -> Sequence[float] | Reals:
        if self._equations and self._elements[row].dynamiceq:
            return self._equations.variables(int(self._users.searchsorted(row)))
        generator, states = self._elements[row], (*self._state[:, row], *self._rates[:, row])
        assert generator.rotor
        return _variables(generator, generator.rotor, *states)

    def store(self) -> None:
        if not self._has_moved:
            return
        if self._equations:
            self._equations.store()
        power, self._has_moved = self._power, False
        moving = np.vstack([self._state, self._rates, power.real, power.imag, self._locked_angle])
        for generator, values in zip(self._elements, moving.T.tolist(), strict=True):
            generator.rotor = Rotor._make([*values, *_rotor_of(generator)[len(values) :]])


def _rotor_of(generator: Generator) -> Rotor:
    if generator.rotor is None:
        raise generator.invalid(
            "it came in after dynamics began, so it has no state to go on from",
            hint="solve a snapshot with it, and set the mode again",
        )
    check_model(generator)
    if 0 < len(generator.opened - {generator.phases}) < generator.phases:
        raise UnsupportedError(
            f"{generator.full_name}: in dynamics, some of its phases alone cannot be open",
            generator.location,
            "open them on a line before it",
        )
    return generator.rotor


def _variables(generator: Generator, rotor: Rotor, *states: float) -> list[float]:
    speed, angle, acceleration, angle_rate = states
    return [
        (rotor.synchronous_speed + speed) / (2.0 * math.pi),
        math.degrees(angle),
        rotor.emf / generator.base_volts,
        rotor.shaft_watts,
        math.degrees(acceleration),
        angle_rate,  # in rad/s, whatever its name says
    ]


def resting_variables(generator: Generator) -> list[float]:
    """As dynamics last left them."""
    if generator.dynamiceq:
        return equation_variables(generator)
    rotor = generator.rotor or Rotor(synchronous_speed=2.0 * math.pi * generator.basefreq)
    return _variables(generator, rotor, *rotor[:4])
