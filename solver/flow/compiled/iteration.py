"""The Z-Bus iteration in machine code. A set of lanes stays in the cache until it converges."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.solver.flow.zbus import LARGEST_LEAP

from .compiler import compiled, internal
from .factors import Factors
from .lanes import WIDTH, absolute, get, get_lane, put, read, sqrt, where, write
from .legs import Laws, draw
from .ordering import Pattern, Places
from .secants import Secants, mix

# What to give of a scenario that has not converged.
EVERY_NODE, FOLLOWED_NODES, NOTHING = range(3)


class Rule(NamedTuple):
    """When to stop. The nodes from `first` on are followed; the others are found at the end."""

    tolerance: float
    least: int
    most: int
    first: int
    on_failure: int
    is_mixed: bool = False


class Results(NamedTuple):
    voltages: Phasors
    converged: Flags
    taken: Indices
    # Of a lone scenario, [2, leg]: at its solution, and in the last iteration, of inverters.
    currents: Phasors
    order: Indices  # the scenarios to solve


@compiled
def iterate(
    pattern: Pattern,
    factors: Factors,
    laws: Laws,
    rule: Rule,
    base_volts: Reals,
    start: Phasors,
    load_power: Phasors,
    other_power: Phasors,
    work: Reals,
    secants: Secants,
    results: Results,
) -> None:
    """Iterate the scenarios that have not converged, each until it does."""
    (voltages, converged, taken, currents, order), first = results, rule.first
    ground, legs, loads = len(pattern.node), laws.legs, load_power.shape[1]
    old, new = work[: ground + 1], work[ground + 1 : 2 * ground + 2]
    power, amps = work[2 * ground + 2 :], work[2 * ground + 2 + len(legs) :]
    width = WIDTH if work.ndim == 3 else 1
    suspect = ground - 1
    for done in range(0, len(order), width):
        active, lanes, scenarios = 0, min(width, len(order) - done), order[done : done + width]
        for lane in range(width):
            if not converged[scenarios[min(lane, lanes - 1)]]:
                active |= 1 << lane
        if not active:
            continue
        for node in range(first, ground):
            if factors.is_dead[node]:
                put(old, node, 0.0, 0.0)
            else:
                read(old, node, start, scenarios, pattern.node[node])
        put(old, ground, 0.0, 0.0)
        for leg in range(len(legs)):
            if leg < loads:
                read(power, leg, load_power, scenarios, leg)
            else:
                read(power, leg, other_power, scenarios, leg - loads)
            put(amps, leg, *get(power, leg))

        for iteration in range(1, rule.most + 1):
            for lane in range(lanes):
                taken[scenarios[lane]] += active >> lane & 1
            draw(laws, power, old, amps, width, 1.0)
            if work.ndim == 2:  # noqa: SIM102  (numba drops this branch for lanes)
                if rule.is_mixed:
                    mix(secants, amps, iteration)
            _clear(new, first, ground + 1)
            _inject(legs, amps, new, ground)
            _apply_z(pattern, factors, new, first)
            if active != (1 << width) - 1:
                _keep(old, new, first, active)
            if iteration >= rule.least:
                settled, suspect = _settled(
                    old, new, pattern.node, base_volts, rule.tolerance, first, suspect, active
                )
                active &= ~settled
            old, new = new, old
            if not active:
                break

        for lane in range(lanes):
            converged[scenarios[lane]] = not active >> lane & 1
        if not active or rule.on_failure == EVERY_NODE:
            _clear(old, 0, first)
            _substitute_back(pattern, factors.upper, old, 0, first)
            for node in range(voltages.shape[1]):
                write(old, pattern.place[node], voltages, scenarios, node)
            if work.ndim == 2:
                _give_currents(laws, power, new, old, amps, currents)
        elif rule.on_failure == FOLLOWED_NODES:
            for node in range(first, ground):
                write(old, node, voltages, scenarios, pattern.node[node])


@internal
def _give_currents(
    laws: Laws, power: Reals, before: Reals, voltages: Reals, amps: Reals, currents: Phasors
) -> None:
    legs = laws.legs
    for leg in range(laws.first_inverter, laws.first_inverter + len(laws.inverters)):
        volts = get_lane(before, legs[leg].plus, 0) - get_lane(before, legs[leg].minus, 0)
        currents[1, leg] = (get_lane(amps, leg, 0) + legs[leg].stamped * volts) * legs[
            leg
        ].is_closed
    draw(laws, power, voltages, amps, 1, 0.0)
    for leg in range(len(legs)):
        currents[0, leg] = get_lane(amps, leg, 0) if legs[leg].is_closed else 0j


@internal
def _clear(work: Reals, first: int, stop: int) -> None:
    for row in range(first, stop):
        put(work, row, 0.0, 0.0)


@internal
def _inject(legs: Any, amps: Reals, currents: Reals, ground: int) -> None:
    for leg in range(len(legs)):
        (drawn_real, drawn_imaginary), plus, minus = get(amps, leg), legs[leg].plus, legs[leg].minus
        real, imaginary = get(currents, plus)
        put(currents, plus, real - drawn_real, imaginary - drawn_imaginary)
        if minus != ground:
            real, imaginary = get(currents, minus)
            put(currents, minus, real + drawn_real, imaginary + drawn_imaginary)


@internal
def _apply_z(pattern: Pattern, factors: Factors, work: Reals, first: int) -> None:
    """Turn currents, which only the core has, into voltages."""
    near, far, lower, ground = pattern.near, pattern.far, factors.lower, len(pattern.node)
    for entry in range(np.uint64(pattern.near_start[pattern.core]), np.uint64(len(near))):
        a, target = lower[entry], far[entry]
        x, y = get(work, near[entry])
        real, imaginary = get(work, target)
        put(work, target, real - a.real * x + a.imag * y, imaginary - a.real * y - a.imag * x)
    for node in range(np.uint64(pattern.core), np.uint64(ground)):
        a = factors.inverse_pivot[node]
        x, y = get(work, node)
        put(work, node, a.real * x - a.imag * y, a.real * y + a.imag * x)
    _substitute_back(pattern, factors.upper, work, first, ground)
    put(work, ground, 0.0, 0.0)


@internal
def _substitute_back(pattern: Pattern, upper: Phasors, work: Reals, first: int, stop: int) -> None:
    near, far = pattern.near, pattern.far
    entry, last = np.uint64(pattern.near_start[stop]), np.uint64(pattern.near_start[first])
    while entry > last:
        entry -= np.uint64(1)
        a, target = upper[entry], near[entry]
        x, y = get(work, far[entry])
        real, imaginary = get(work, target)
        put(work, target, real - a.real * x + a.imag * y, imaginary - a.real * y - a.imag * x)


@internal
def _keep(old: Reals, new: Reals, first: int, active: int) -> None:
    """A scenario that has converged stays as it is, whatever shares its lanes."""
    for node in range(first, len(old)):
        (a, b), (x, y) = get(old, node), get(new, node)
        put(new, node, where(active, x, a), where(active, y, b))


@internal
def _settled(
    old: Reals,
    new: Reals,
    numbers: Places,
    base_volts: Reals,
    tolerance: float,
    first: int,
    node: int,
    lanes: int,
) -> tuple[int, int]:
    """Which of these lanes meet the tolerance, and where to begin looking the next time."""
    leap = max(LARGEST_LEAP, 10.0 * tolerance)
    for _ in range(first, len(numbers)):
        (a, b), (x, y) = get(old, node), get(new, node)
        moved, base = (x - a) * (x - a) + (y - b) * (y - b), base_volts[numbers[node]]
        # A phasor that has moved less than the tolerance needs no square roots.
        if lanes & ~(moved <= (tolerance * base) * (tolerance * base)):
            magnitude = sqrt(x * x + y * y)
            scale = where(-1 if base > 0.0 else 0, base, magnitude)
            lanes &= absolute(magnitude - sqrt(a * a + b * b)) <= tolerance * scale
            lanes &= moved <= (leap * scale) * (leap * scale)
            if not lanes:
                break
        node = node - 1 if node > first else len(numbers) - 1
    return lanes, node
