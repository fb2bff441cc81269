"""Helpers that the tests share: the reference engine, and comparisons against it."""

from pathlib import Path

import numpy as np
import opendssdirect

import dssflow

CASES = Path(__file__).parents[1] / "cases"
# Settle the controls at the usual tolerance, then freeze them and converge in full.
SETTLE = """
set maxiterations=200 maxcontroliter=200
solve
set controlmode=off tolerance=1e-11
solve
"""


def opendss(*scripts):
    """A fresh OpenDSS engine that has run these texts."""
    opendssdirect.dss.Basic.AllowChangeDir(False)
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowEditor(False)
    # Its trace files would go to the folder in which the library was loaded.
    engine.Basic.DataPath(str(Path.cwd()))
    for script in scripts:
        engine.Text.Commands([line.strip() for line in script.splitlines() if line.strip()])
    return engine


def both(*scripts):
    """The same texts run by dssflow and by OpenDSS."""
    return dssflow.loads("\n".join(scripts)), opendss(*scripts)


def last_solution(circuit):
    """What the script's last Solve left, without solving again."""
    return dssflow.Solution(circuit._interpreter.simulation)


def phasors(flat):
    """OpenDSS's alternating real and imaginary parts as complex numbers."""
    return np.array(flat, dtype=float).view(complex)


def voltage_error(solution, engine):
    """Largest complex difference, in per unit of each bus's base or highest voltage."""
    assert solution.nodes == engine.Circuit.AllNodeNames()
    theirs = phasors(engine.Circuit.AllBusVolts())
    _, bus = np.unique([node.rpartition(".")[0] for node in solution.nodes], return_inverse=True)
    peak = np.ones(bus.max() + 1)
    np.maximum.at(peak, bus, np.maximum(np.abs(theirs), solution.base_volts))
    return float(np.max(np.abs(solution.voltages - theirs) / peak[bus]))


def assert_same_voltages(*scripts, limit=1e-7):
    """Run and settle the texts on both engines, compare, and return the circuit and the engine."""
    circuit, engine = both(*scripts, SETTLE)
    solution = last_solution(circuit)
    assert engine.Solution.Converged()
    assert solution.converged
    assert voltage_error(solution, engine) < limit
    return circuit, engine
