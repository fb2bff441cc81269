"""The flickermeter of IEC 61000-4-15, fed with RMS voltages."""

from __future__ import annotations

import math

import numpy as np

from dssflow.model.core.arrays import Reals

_WINDOW_SECONDS = 600.0
_HIGH_PASS_HZ = 0.05
_SMOOTHING_SECONDS = 0.3
_PERCEPTIBLE = 1.285e-6
# The lamp and the eye: a gain, then the damping and the four corner frequencies in hertz.
_LAMP_230_VOLTS = (1.74802, 4.05981, 9.15494, 2.27979, 1.22535, 21.9)
_LAMP_120_VOLTS = (1.6357 / 0.783, 4.167375, 9.077169, 2.939902, 1.394468, 17.31512)
# The weight in Pst of the mean of the levels exceeded for these percentages of the time.
_SEVERITY = {
    (0.1,): 0.0314,
    (0.7, 1.0, 1.5): 0.0525,
    (2.2, 3.0, 4.0): 0.0657,
    (6.0, 8.0, 10.0, 13.0, 17.0): 0.28,
    (30.0, 50.0, 80.0): 0.08,
}


def flicker(seconds: Reals, pu: Reals, frequency: float) -> tuple[Reals, Reals]:
    """Instantaneous flicker, and the Pst of the last whole ten minutes, as [sample, phase]."""
    gain, *hertz = _LAMP_230_VOLTS if frequency == 50.0 else _LAMP_120_VOLTS
    damping, w1, w2, w3, w4 = (2.0 * math.pi * each for each in hertz)
    rate = 1.0 / (seconds[1] - seconds[0])
    change = _filtered(pu, [1.0, 0.0], [1.0, 2.0 * math.pi * _HIGH_PASS_HZ], rate)
    change = _filtered(change, [gain * w1, 0.0], [1.0, 2.0 * damping, w1**2], rate)
    change = _filtered(change, [1.0 / w2, 1.0], [1.0 / (w3 * w4), 1.0 / w3 + 1.0 / w4, 1.0], rate)
    level = _filtered(change**2, [1.0], [_SMOOTHING_SECONDS, 1.0], rate) / _PERCEPTIBLE

    pst, first, opened = np.zeros_like(level), 0, 0.0
    for last, time in enumerate(seconds.tolist()):
        if time - opened >= _WINDOW_SECONDS:
            pst[last] = _severity(level[first : last + 1])
            first, opened = last + 1, time
        elif last:
            pst[last] = pst[last - 1]
    return level, pst


def _filtered(signal: Reals, numerator: list[float], poles: list[float], rate: float) -> Reals:
    """Pass a signal through an analogue filter, whose output is zero until it has its history."""
    from scipy.signal import bilinear, lfilter

    b, a = bilinear(numerator, poles, rate)
    driven = np.asarray(lfilter(b, [1.0], signal, axis=0))
    driven[: len(a) - 1] = 0.0
    return np.asarray(lfilter([1.0], a, driven, axis=0), float)


def _severity(levels: Reals) -> Reals:
    ranks, total = np.arange(len(levels) + 1), np.zeros(levels.shape[1])
    for phase, ordered in enumerate(np.sort(levels, axis=0).T):
        # As in OpenDSS, a rank past the highest of a thousand samples or fewer tends to zero.
        ordered = np.append(ordered, 0.0)
        for exceeded, weight in _SEVERITY.items():
            places = (1.0 - np.array(exceeded) / 100.0) * len(levels)
            total[phase] += weight * np.interp(places, ranks, ordered).mean()
    return np.sqrt(np.maximum(total, 0.0))
