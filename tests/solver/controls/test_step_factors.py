"""InvControl's automatic step factors round as in OpenDSS, on a machine without its long floats."""

from fractions import Fraction

import numpy as np

from dssflow.solver.controls.inverters.laws import adapted_var_factor, adapted_watt_factor

RATIOS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)


def extended(value):
    """The nearest number with a mantissa of 64 bits."""
    scale = Fraction(2) ** (63 - int(np.floor(np.log2(float(value)))))
    return round(value * scale) / scale


NOTCH = extended(Fraction(1, 20))


def var_notches(factor, ratio):
    shorter = ((ratio > 0.8) + (ratio > 0.6)) * (factor > 4 * NOTCH)
    return ((ratio < 0.2) + (ratio < 0.4)) * (factor < extended(18 * NOTCH)) - shorter


def watt_notches(factor, ratio):
    shorter = (ratio > 0.9 and factor > 4 * NOTCH) + (ratio > 0.8 and factor > 2 * NOTCH)
    return (ratio < 0.2 and factor < extended(18 * NOTCH)) - shorter


def test_every_factor_that_can_be_reached():
    for law, notches in (adapted_var_factor, var_notches), (adapted_watt_factor, watt_notches):
        reached, waiting = {0.5}, [0.5]
        while waiting and len(reached) < 1500:
            factor = waiting.pop(0)
            exact = Fraction(factor)
            wanted = [float(extended(exact + notches(exact, each) * NOTCH)) for each in RATIOS]
            assert law(np.full(len(RATIOS), factor), np.array(RATIOS), 1.0).tolist() == wanted
            waiting += sorted(set(wanted) - reached)
            reached.update(wanted)
        assert min(reached) < 0.2 < 0.89 < max(reached)
