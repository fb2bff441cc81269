"""The part of a line's series impedance that comes from the current's return through the earth."""

from __future__ import annotations

import math

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals

EARTH_MODELS = "carson fullcarson deri"
# In henries per metre, to the digits that OpenDSS keeps.
MU0 = 12.56637e-7


def earth_impedance(
    across: Reals, down: Reals, frequency: float, rho: float, model: str
) -> Phasors:
    """Ohms per metre between each pair of conductors, to be added to j w mu0/2pi ln(1 / d).

    `across` and `down` lead from each conductor to the image of the other below ground.
    """
    scale = frequency * MU0
    if model == "carson":
        depth = 658.5 * math.sqrt(rho / frequency)
        return np.full(across.shape, scale * complex(math.pi / 4.0, math.log(depth)))
    if model == "deri":
        # A perfectly conducting plane at a complex depth stands for the earth.
        depth_of_plane = 1.0 / np.sqrt(2j * math.pi * scale / rho)
        to_image = np.sqrt((down + 2.0 * depth_of_plane) ** 2 + across**2)
        return np.asarray(1j * scale * np.log(to_image))
    distance = np.hypot(across, down)
    k = 2.8099e-3 * distance * math.sqrt(frequency / rho)
    series = _carson_series(k, np.arctan2(np.abs(across), down))
    return np.asarray(scale * (2.0 * series + 1j * np.log(distance)))


def _carson_series(k: Reals, angle: Reals) -> Phasors:
    """Carson's P + jQ, up to the fourth power of k."""
    cosines = [k**n * np.cos(n * angle) for n in range(5)]
    b1, b2, b3, b4 = math.sqrt(2.0) / 6.0, 1.0 / 16.0, math.sqrt(2.0) / 90.0, 1.0 / 384.0
    second, fourth = (
        (constant - np.log(k)) * cosines[n] + angle * k**n * np.sin(n * angle)
        for n, constant in ((2, 1.3659315), (4, 1.3659315 + 5.0 / 12.0))
    )
    odd, quarter = b3 * cosines[3], math.pi / 4.0
    p = math.pi / 8.0 - b1 * cosines[1] + b2 * second + odd - quarter * b4 * cosines[4]
    q = 0.5 * np.log(1.85138 / k) + b1 * cosines[1] - quarter * b2 * cosines[2] + odd - b4 * fourth
    return np.asarray(p + 1j * q)
