"""The pi sections of many lines at once, at any frequency."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Primitive
from dssflow.model.core.matrices import at_frequency, balanced, invert, two_port
from dssflow.model.core.units import QUASI_DC_HERTZ

from .line_impedance import PhaseMatrices, SequenceValues

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

    from .line import Line

# Ties every conductor to ground in the no-load solution, so that none floats there.
_NO_LOAD_SHUNT = 4.2e-8j


class Sections:
    """Lines of one phase count. Only those with a construction are read again for a frequency."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines, self._order = lines, lines[0].phases
        self._constructed = [n for n, line in enumerate(lines) if line.constructed_at is not None]
        data = [line.per_length if line.constructed_at is None else None for line in lines]
        self._lengths = np.array([line.length / line.units_per_data_length for line in lines])
        self._held_at = np.array([line.basefreq for line in lines])
        self._earth: Reals | None = None
        self._z, self._y = np.zeros((2, len(lines), self._order, self._order), complex)
        self._by_sequence = [n for n, each in enumerate(data) if isinstance(each, SequenceValues)]
        if self._by_sequence:
            values = np.array([data[row] for row in self._by_sequence], complex)
            self._z_sequence, self._y_sequence = values[:, :2], 1j * values[:, 2:]
            self._z[self._by_sequence] = self._transposed(self._z_sequence)
            self._y[self._by_sequence] = self._transposed(self._y_sequence)
        self._read_matrices([n for n, each in enumerate(data) if isinstance(each, PhaseMatrices)])

    def _transposed(self, sequences: Phasors) -> Phasors:
        return balanced(sequences[:, 0], sequences[:, 1], self._order)

    def _read_matrices(self, rows: list[int]) -> None:
        if rows:
            self._z[rows] = [self._lines[row].per_length[0] for row in rows]
            self._y[rows] = [self._lines[row].per_length[1] for row in rows]
            self._y[rows] *= 1j

    def __call__(self, options: Options) -> Primitive:
        for row in self._constructed:
            self._lines[row].construct(options.frequency)
        self._read_matrices(self._constructed)
        self._held_at[self._constructed] = options.frequency
        z, y = self._per_length(options)
        lengths, order = self._lengths[:, None, None], self._order
        if options.frequency < QUASI_DC_HERTZ:
            z, y = _resistances(z), 0.0 * y
        series = two_port(invert(z * lengths, self._lines))
        total, half = series.copy(), y * lengths / 2.0
        total[:, :order, :order] += half
        total[:, order:, order:] += half
        series.reshape(len(series), -1)[:, :: 2 * order + 1] += _NO_LOAD_SHUNT
        return Primitive(total, series)

    def _per_length(self, options: Options) -> tuple[Phasors, Phasors]:
        z, y, ratios = self._z, self._y, options.frequency / self._held_at
        is_shifted = (ratios != 1.0).any()
        if is_shifted:
            z, y = at_frequency(z, ratios[:, None, None]), y * ratios[:, None, None]
        if options.longlinecorrection and (rows := self._by_sequence):
            z, y, ratio = z.copy(), y.copy(), ratios[rows, None]
            given = np.array([self._lines[row].length for row in rows])[:, None]
            z_exact, y_exact = _distributed(
                at_frequency(self._z_sequence, ratio), self._y_sequence * ratio, given
            )
            y_exact.real *= given / self._lengths[rows, None]
            for row in np.compress(~np.isclose(given[:, 0], self._lengths[rows]), rows).tolist():
                self._lines[row].warn_at_definition(
                    "as in OpenDSS, LongLineCorrection reads its length in the unit of its "
                    "impedance; give both in one unit"
                )
            z[rows], y[rows] = self._transposed(z_exact), self._transposed(y_exact)
        return (z + self._earth_change(ratios)[:, None, None] if is_shifted else z), y

    def _earth_change(self, ratios: Reals) -> Phasors:
        """At a higher frequency the return current runs nearer the surface."""
        if self._earth is None:
            lines = self._lines
            self._earth = np.array([[one.rg for one in lines], [one.earth_slope for one in lines]])
        resistance, slope = self._earth
        return np.asarray(resistance * (ratios - 1.0) - 0.5j * slope * ratios * np.log(ratios))


def _resistances(z: Phasors) -> Phasors:
    """That of the positive sequence, in each phase."""
    order = z.shape[-1]
    own = z.trace(axis1=1, axis2=2)
    mutual = (z.sum(axis=(1, 2)) - own) / max(order - 1, 1)
    return np.asarray(((own - mutual).real / order)[:, None, None] * np.eye(order), complex)


def _distributed(z: Phasors, y: Phasors, lengths: Reals) -> tuple[Phasors, Phasors]:
    """Values per unit length whose pi section is exact for a line with distributed parameters."""
    angle = np.sqrt(z * y) * lengths + 1e-30
    return z * np.sinh(angle) / angle, y * np.tanh(angle / 2.0) / (angle / 2.0)
