"""The dynamics of a VCCS: a digital filter between two curves, or between two lags."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.electronics.vccs import VCCS, Memory
from dssflow.model.shapes.curve_table import CurveTable, x_at, y_at


class Memories(NamedTuple):
    """`Memory` for many units, with the unit as the first axis."""

    variables: Reals
    last_volts: Phasors
    inputs: Reals
    outputs: Reals
    squares: Reals

    def where(self, chosen: Flags, other: Memories) -> Memories:
        pairs = zip(self, other, strict=True)
        return Memories(*(np.where(chosen, own.T, theirs.T).T for own, theirs in pairs))


def _padded(rows: Iterable[ArrayLike], width: int) -> Reals:
    return np.array([np.append(row, np.zeros(width))[:width] for row in rows])


def _pushed(history: Reals, latest: Reals, is_due: Flags) -> Reals:
    later = np.concatenate([latest[:, None], history[:, :-1]], axis=1)
    return np.where(is_due[:, None], later, history)


class Filters:
    """The settings of all units. Shorter filters are padded with zeros."""

    def __init__(self, units: Sequence[VCCS]) -> None:
        def column(name: str) -> Reals:
            return np.array([getattr(unit, name) for unit in units], float)

        self._rate, self._is_rms = column("fsample"), column("rmsmode") > 0.0
        self._lags = np.array([column("vrmstau"), column("irmstau")])
        with np.errstate(all="ignore"):
            self._limit = 100.0 * column("imaxpu") / column("ppct")
        tables = [unit.filter.table() if unit.filter else ((), ()) for unit in units]
        taps = max(1, *(len(xs) for xs, _ in tables))
        self._feedback = _padded((xs[1:] for xs, _ in tables), taps)
        self._forward = _padded((ys for _, ys in tables), taps)
        self._cycle = np.maximum(np.trunc(self._rate / column("basefreq")), 1.0)
        self._is_in_cycle = np.arange(self._cycle.max()) < self._cycle[:, None]
        curves = CurveTable()
        self._first = np.array(curves.enter(unit.bp1 for unit in units))
        self._second = np.array(curves.enter(unit.bp2 for unit in units))
        self._curves = curves.segments

    def recall(self, memories: Sequence[Memory]) -> Memories:
        variables, last_volts, inputs, outputs, squares = zip(*memories, strict=True)
        taps, cycle = self._forward.shape[1], self._is_in_cycle.shape[1]
        histories = _padded(inputs, taps), _padded(outputs, taps), _padded(squares, cycle)
        return Memories(np.array(variables), np.array(last_volts), *histories)

    def amps(self, state: Memories) -> Reals:
        """The variable Irms of each unit."""
        return np.where(self._is_rms, state.variables[:, 3], state.variables[:, 2])

    def samples(self, step: float) -> Indices:
        """How many each filter takes in a step."""
        return np.asarray(1e-6 + step * self._rate, np.intp)

    def start(self, volts: Phasors, amps: Reals, omega: float) -> Memories:
        """As if the first phase had always had these per-unit volts and amperes."""
        taps, size, level = self._forward.shape[1], np.abs(volts), amps[:, None]
        back = np.arange(max(taps, self._is_in_cycle.shape[1]))
        wave = np.cos(np.angle(volts)[:, None] - omega * back / self._rate[:, None])
        inputs = y_at(self._curves, self._first[:, None], size[:, None] * wave[:, :taps])
        second = np.repeat(self._second, taps)
        outputs = -x_at(self._curves, second, (-level * wave[:, :taps]).ravel()).reshape(-1, taps)
        return Memories(
            np.column_stack([size, amps, amps, amps, 0.0 * amps, 0.0 * amps]),
            volts,
            np.where(self._is_rms[:, None], size[:, None], inputs),
            np.where(self._is_rms[:, None], level, outputs),
            (level * wave[:, : self._is_in_cycle.shape[1]]) ** 2,
        )

    def _filtered(self, state: Memories, sample: Reals, is_due: Flags) -> Memories:
        inputs = _pushed(state.inputs, sample, is_due)
        output = (self._forward * inputs - self._feedback * state.outputs).sum(axis=1)
        return state._replace(inputs=inputs, outputs=_pushed(state.outputs, output, is_due))

    def advance(
        self, state: Memories, volts: Phasors, omega: float, clock: float, step: float, keep: bool
    ) -> Memories:
        """Take the step that ends at `clock`. Unless it is to `keep` them, samples are dropped."""
        if self._is_rms.all():
            return self._by_size(state, np.abs(volts), step, keep)
        waves = self._by_wave(state, volts, omega, clock - step, step, keep)
        if not self._is_rms.any():
            return waves
        return self._by_size(state, np.abs(volts), step, keep).where(self._is_rms, waves)

    def _by_size(self, state: Memories, size: Reals, step: float, keep: bool) -> Memories:
        """As in OpenDSS the two lags move in both halves of a step."""
        values, counts, moved = state.variables.copy(), self.samples(step), state
        sensed, wanted, filtered, amps = values.T[:4]
        of_volts, of_amps = 1.0 - np.exp(-step / self._lags)
        sensed += (size - sensed) * of_volts
        wanted[:] = np.minimum(1.0 / sensed, self._limit)
        for sample in range(counts.max()):
            moved = self._filtered(moved, wanted, sample < counts)
        np.copyto(filtered, moved.outputs[:, 0], where=counts > 0)
        amps += (filtered - amps) * of_amps
        moved = (moved if keep else state)._replace(variables=values)
        return moved if size.all() else moved.where(size > 0.0, state)

    def _by_wave(
        self, state: Memories, volts: Phasors, omega: float, begin: float, step: float, keep: bool
    ) -> Memories:
        values, counts, moved = state.variables.copy(), self.samples(step), state
        latest, peak = np.zeros((2, len(values))), values[:, 3]
        for sample in range(1, counts.max() + 1):
            is_due = sample <= counts
            phasor = state.last_volts + (volts - state.last_volts) * sample / counts
            # As in OpenDSS, the phasor's angle delays the wave.
            wave = (phasor * np.exp(-1j * omega * (begin + sample / self._rate))).real
            moved = self._filtered(moved, y_at(self._curves, self._first, wave), is_due)
            current = y_at(self._curves, self._second, moved.outputs[:, 0])
            moved = moved._replace(squares=_pushed(moved.squares, current**2, is_due))
            latest = np.where(is_due, [wave, current], latest)
            peak = np.maximum(peak, np.abs(latest[1]))
        mean_square = (moved.squares * self._is_in_cycle).sum(axis=1) / self._cycle
        np.copyto(values[:, 2], np.sqrt(2.0 * mean_square), where=counts > 0)
        if not keep:
            return state._replace(variables=values)
        columns = *latest, values[:, 2], peak, moved.inputs[:, 0], moved.outputs[:, 0]
        return moved._replace(variables=np.column_stack(columns), last_volts=volts)
