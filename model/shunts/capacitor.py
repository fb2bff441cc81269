"""Capacitor: a bank of one or more steps, each with an optional filter reactor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Primitive
from dssflow.model.core.limits import MAX_CAPACITOR_STEPS
from dssflow.model.core.matrices import delta_ring, invert, lower_triangle, symmetric, two_port
from dssflow.model.core.properties import Rows, integer, matrix, numbers

from .shunt import ShuntOrSeries

if TYPE_CHECKING:
    from dssflow.model.core.model import Model
    from dssflow.model.core.options import Options


class Capacitor(ShuntOrSeries):
    """Sized by kvar, by microfarads or by a nodal matrix."""

    kind = "Capacitor"
    order = """bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states normamps
        emergamps faultrate pctperm repair basefreq enabled like"""
    not_copied = frozenset({"is_shunt", "given_ratings", "_tuned"})

    kvar = numbers("kvar", (1200.0,), "kvar", "Rating of each step, all phases together")
    cmatrix = matrix("CMatrix", "uF", "Nodal capacitances")
    cuf = numbers("Cuf", (0.0,), "uF", "Capacitance of each step, in each phase")
    r = numbers("R", (0.0,), "ohm", "Series resistance of each step")
    xl = numbers("XL", (0.0,), "ohm", "Series reactance of each step")
    harm = numbers("Harm", (0.0,), "", "Harmonic that each step is tuned to; sets XL")
    numsteps = integer(
        "NumSteps", 1, "Number of steps; divides a single kvar", least=1, most=MAX_CAPACITOR_STEPS
    )
    states = numbers("States", (1.0,), "", "1 for each step in service, 0 for each that is not")

    sized_by = "kvar"  # or "cuf" or "cmatrix"
    # The number of the last step that is on, as controls count it.
    last_step = 1
    _tuned = False

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.finish()

    def _per_step(self, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) > self.numsteps:
            self.warn(f"{len(values)} values for {self.numsteps} steps; give NumSteps first")
        return (values + (0.0,) * self.numsteps)[: self.numsteps]

    def set_kvar(self, values: tuple[float, ...]) -> None:
        self.kvar, self.sized_by = self._per_step(values), "kvar"
        if len(set(self.kvar)) > 1:
            self.warn("every step takes the kvar of the first; use Cuf for unequal steps")

    def set_cuf(self, values: tuple[float, ...]) -> None:
        self.cuf, self.sized_by = self._per_step(values), "cuf"

    def set_cmatrix(self, rows: Rows) -> None:
        self.cmatrix, self.sized_by = lower_triangle(symmetric(rows, self.phases, self)), "cmatrix"

    def set_r(self, values: tuple[float, ...]) -> None:
        self.r = self._per_step(values)

    def set_xl(self, values: tuple[float, ...]) -> None:
        self.xl, self._tuned = self._per_step(values), False
        self._give_reactors_resistance()

    def set_harm(self, values: tuple[float, ...]) -> None:
        self.harm, self._tuned = self._per_step(values), True

    def set_states(self, values: tuple[float, ...]) -> None:
        self.states = self._per_step(tuple(float(round(value)) for value in values))
        self.last_step = max(
            (step + 1 for step, on in enumerate(self.states) if on == 1), default=0
        )

    def set_numsteps(self, steps: int) -> None:
        was_single, self.numsteps = self.numsteps == 1, steps
        if was_single:
            split = steps if self.sized_by == "kvar" else 1
            self.kvar = (self.kvar[0] / split,)
            self.r, self.xl, self.states = (self.r[0] * split,), (self.xl[0] * split,), (1.0,)
        for key in ("kvar", "cuf", "r", "xl", "harm", "states"):
            values = getattr(self, key)
            setattr(self, key, (values + values[-1:] * steps)[:steps])
        self.set_states(self.states)

    def _give_reactors_resistance(self) -> None:
        self.r = tuple(r or abs(x) / 1000.0 for r, x in zip(self.r, self.xl, strict=True))

    def _kvar_per_microfarad(self) -> float:
        return 2e-9 * math.pi * self.basefreq * self.rated_volts() ** 2

    def total_kvar(self) -> float:
        """The rating of all steps. Of a bank sized by Cuf, OpenDSS counts one phase."""
        if self.sized_by == "cuf":
            return sum(self.cuf) * self._kvar_per_microfarad()
        return sum(self.kvar) if self.sized_by == "kvar" else 0.0

    def finish(self) -> None:
        super().finish()
        if self.sized_by == "kvar":
            self.cuf = (self.kvar[0] / self.phases / self._kvar_per_microfarad(),) * self.numsteps
        if self._tuned:
            omega = 2e-6 * math.pi * self.basefreq
            steps = zip(self.cuf, self.harm, strict=True)
            self.xl = tuple(1.0 / (omega * c * h**2) if h and c else 0.0 for c, h in steps)
            self._give_reactors_resistance()
        self.rate(self.total_kvar(), 1.35, 1.8)

    def steps_in_service(self) -> int:
        return self.last_step

    def switch_step(self, *, on: bool) -> bool:
        """Add the next step or drop the last. False when there is none to switch."""
        step = self.steps_in_service() - (not on)
        if not 0 <= step < self.numsteps:
            return False
        self.model.touch(self)
        self.states = (*self.states[:step], float(on), *self.states[step + 1 :])
        self.last_step = step + on
        return True

    def primitive(self, options: Options) -> Primitive:
        size = self.conductors() * len(self.bus_specs())
        total, step = np.zeros((2, size, size), complex)
        in_service = [index for index, on in enumerate(self.states) if on == 1]
        if self.conn == "delta" and len(in_service) > 1:
            self.warn_at_definition(
                "as in OpenDSS, each step of a delta bank also counts the steps before it; "
                "define one capacitor for each step"
            )
        for index in in_service:
            step = self._step(index, options.frequency, step)
            total += step
        return self.placed(total)

    def _step(self, index: int, frequency: float, previous: Phasors) -> Phasors:
        per_microfarad = 2e-6j * math.pi * frequency
        filter_ohms = complex(self.r[index], self.xl[index] * frequency / self.basefreq)
        y = per_microfarad * self.cuf[index]
        if filter_ohms and self.sized_by == "cmatrix":
            self.warn_at_definition(
                "R and XL are in series with CMatrix here; OpenDSS loses the whole bank"
            )
        elif not y and self.sized_by != "cmatrix" and (filter_ohms or self.harm[index]):
            self.warn_at_definition("a filter of zero size draws nothing here; OpenDSS fails on it")
        if self.sized_by == "cmatrix":
            self.require_two_terminals()
            nodal = np.asarray(per_microfarad * symmetric(self.cmatrix, self.phases, self), complex)
            return two_port(self._behind(filter_ohms, nodal) if filter_ohms else nodal)
        if self.conn == "wye":
            return two_port(np.eye(self.phases) * y / (1.0 + y * filter_ohms))
        ring = previous + delta_ring(y, self.phases, self.conductors())
        if not filter_ohms:
            return ring
        # A delta has no impedance matrix until it leaks a little to ground.
        phases = np.arange(self.phases)
        ring[phases, phases] *= 1.000001
        return self._behind(filter_ohms, ring)

    def _behind(self, ohms: complex, y: Phasors) -> Phasors:
        """The admittance seen through a series impedance in each phase."""
        in_series = np.diag([ohms] * self.phases + [0.0] * (len(y) - self.phases))
        return np.asarray(y @ invert(np.eye(len(y)) + in_series @ y, [self]))
