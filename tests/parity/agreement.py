"""Judge a generated circuit: it agrees with OpenDSS to 1e-7 pu, or to its own rounding noise."""

import numpy as np
from scipy.sparse.linalg import splu

from support import both, last_solution, voltage_error

FLOOR = 1e-7
# The controls settle on a well converged answer, so that rounding cannot tip one of them.
SETTLE = "set maxiterations=300 maxcontroliter=100 tolerance=1e-7\nsolve"
REFINE = "set controlmode=off tolerance=1e-11\nsolve"


def rounding_noise(circuit):
    """How far the voltages move, in per unit, when Y's entries change in their last bit."""
    simulation = circuit._interpreter.simulation
    matrix, voltages = simulation.network.factor.matrix, simulation.frame.voltages[-1, :-1]
    lu, rng = splu(matrix), np.random.default_rng(0)
    size = np.finfo(float).eps * (abs(matrix) @ np.abs(voltages))
    moves = [lu.solve(size * np.exp(2j * np.pi * rng.random(len(size)))) for _ in range(4)]
    scale = np.maximum(np.maximum(simulation.base_volts, np.abs(voltages)), 1.0)
    return float((np.abs(moves) / scale).max())


def assert_agrees(script):
    """Return the circuit and the engine, for further comparisons."""
    circuit, engine = both(script, SETTLE, REFINE)
    solution = last_solution(circuit)
    limit = max(FLOOR, 20 * rounding_noise(circuit))
    error = voltage_error(solution, engine)
    assert error < limit, f"{error:.2e} pu, limit {limit:.1e}"
    return circuit, engine
