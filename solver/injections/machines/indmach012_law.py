"""An induction machine in dynamics: a voltage behind the transient impedance, in two sequences."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.columns import Columns, Phasor, Real

SETTINGS = tuple("base_ohms kva h d purs puxs purr puxr puxm maxslip slip_per_watt".split())
MOVING = tuple(
    """slip positive_amps negative_amps watts synchronous_speed inertia shaft_watts speed angle
    acceleration angle_rate positive_emf negative_emf positive_emf_rate negative_emf_rate""".split()
)
_WATTS_A_HORSEPOWER = 746.0


class Machines(Columns):
    """All but the last three columns are attributes of `IndMach012`."""

    base_ohms: Real
    kva: Real
    h: Real
    d: Real
    purs: Real
    puxs: Real
    purr: Real
    puxr: Real
    puxm: Real
    maxslip: Real
    slip_per_watt: Real
    slip: Real
    positive_amps: Phasor
    negative_amps: Phasor
    watts: Real
    synchronous_speed: Real
    inertia: Real
    shaft_watts: Real
    speed: Real
    angle: Real
    acceleration: Real
    angle_rate: Real
    positive_emf: Phasor
    negative_emf: Phasor
    positive_emf_rate: Phasor
    negative_emf_rate: Phasor
    transient_ohms: Phasor
    flux_ohms: Phasor  # from the transient reactance up to that with the rotor open
    rotor_radians: Real  # the time constant of the open rotor, times the synchronous speed

    def derive(self) -> None:
        parallel = self.puxr * self.puxm / (self.puxr + self.puxm)
        self.transient_ohms = (self.purs + 1j * (self.puxs + parallel)) * self.base_ohms
        self.flux_ohms = 1j * (self.puxm - parallel) * self.base_ohms
        self.rotor_radians = (self.puxr + self.puxm) / self.purr


def start(machines: Machines, volts: Phasors, amps: Phasors, speed: float) -> None:
    """From a load flow's [machine, positive or negative sequence]."""
    machines.positive_amps, machines.negative_amps = amps.T
    machines.positive_emf, machines.negative_emf = volts.T - amps.T * machines.transient_ohms
    machines.positive_emf_rate = machines.negative_emf_rate = 0.0
    machines.acceleration = machines.angle_rate = 0.0
    machines.angle = np.angle(machines.positive_emf)
    machines.synchronous_speed, machines.speed = speed, -machines.slip * speed
    machines.inertia = 2000.0 * machines.h * machines.kva / speed
    machines.shaft_watts = 3.0 * (volts * amps.conj()).real.sum(axis=1)
    machines.watts = np.where(machines.watts, machines.watts, machines.shaft_watts)


def integrate(now: Machines, before: Machines, seconds: float) -> None:
    """By the trapezoidal rule, from the states at the start of the step."""
    half = 0.5 * seconds
    now.acceleration = (now.watts - now.shaft_watts - abs(now.d * now.speed)) / now.inertia
    now.angle_rate = now.speed
    now.speed = before.speed + half * (before.acceleration + now.acceleration)
    now.angle = before.angle + half * (before.angle_rate + now.angle_rate)
    now.positive_emf_rate = _emf_rate(now, now.positive_emf, now.positive_amps, now.slip)
    now.negative_emf_rate = _emf_rate(now, now.negative_emf, now.negative_amps, 2.0 - now.slip)
    now.positive_emf = before.positive_emf + half * (
        before.positive_emf_rate + now.positive_emf_rate
    )
    now.negative_emf = before.negative_emf + half * (
        before.negative_emf_rate + now.negative_emf_rate
    )


def _emf_rate(machines: Machines, emf: Phasors, amps: Phasors, slip: Reals) -> Phasors:
    decay = (emf - machines.flux_ohms * amps) / machines.rotor_radians
    return np.asarray(-machines.synchronous_speed * (1j * slip * emf + decay))


def variables(machines: Machines, volts: Phasors, base_volts: Reals, is_swinging: bool) -> Reals:
    """[machine, variable], as `IndMach012.variable_names` lists them."""
    m, slips = machines, np.array([machines.slip, 2.0 - machines.slip])
    stator = np.array([m.positive_amps, m.negative_amps])
    behind = m.transient_ohms if is_swinging else (m.purs + 1j * m.puxs) * m.base_ohms
    rotor = abs(stator - (volts.T - stator * behind) / (1j * m.puxm * m.base_ohms))
    stator_watts = 3.0 * m.purs * m.base_ohms * (abs(stator) ** 2).sum(axis=0)
    rotor_watts = 3.0 * m.purr * m.base_ohms * rotor**2
    power = 3.0 * (volts.T * stator.conj()).sum(axis=0)
    signs = np.sign(power.real * power.imag)
    with np.errstate(all="ignore"):
        shaft_watts = np.where(slips, rotor_watts * (1.0 - slips) / slips, 0.0).sum(axis=0)
        power_factor = np.where(signs, signs * abs(power.real) / abs(power), 1.0)
        lost = (stator_watts + rotor_watts.sum(axis=0)) / power.real
        efficiency = np.where(power.real, 100.0 * (1.0 - lost), 0.0)
    return np.array(
        [
            *((m.synchronous_speed + m.speed) / (2.0 * np.pi), np.degrees(m.angle)),
            *(abs(m.positive_emf) / base_volts, m.shaft_watts, np.degrees(m.acceleration)),
            *(m.angle_rate, m.slip, m.purs, m.puxs, m.purr, m.puxr, m.puxm, m.maxslip),
            *(*abs(stator), *rotor, stator_watts, rotor_watts.sum(axis=0)),
            *(shaft_watts / _WATTS_A_HORSEPOWER, power_factor, efficiency),
        ]
    ).T
