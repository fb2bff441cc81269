"""A feeder for machines, and comparisons of whole dynamic runs against OpenDSS."""

import numpy as np

from recordings import assert_same_monitor, their_monitor
from support import both, last_solution, voltage_error

FEEDER = """
new circuit.mill basekv=12.47 pu=1.02 r1=0.5 x1=2 r0=1 x0=4
new line.head bus1=sourcebus bus2=a r1=0.4 x1=0.9 r0=1 x0=2.5 length=1
new line.tail bus1=a bus2=b r1=0.6 x1=1.1 r0=1.3 x0=3 length=1
new load.three bus1=b kv=12.47 kw=1500 pf=0.9 model=2
new load.one bus1=a.2 phases=1 kv=7.2 kw=400 pf=0.95
new monitor.line element=line.tail
set voltagebases=[12.47] tolerance=1e-11 maxiterations=400
calcvoltagebases
"""
# A fault on one phase, and what follows once it is gone.
DISTURBANCE = """
solve
solve mode=dynamic stepsize=0.002 number=3
new fault.f bus1=a.1 r=2
solve number=15
disable fault.f
solve number=25
"""


def watched(device):
    return f"new monitor.states element={device} mode=3\nnew monitor.terminal element={device}"


def assert_same_states(ours, engine, limit=2e-6):
    """OpenDSS keeps 32-bit floats."""
    header, hours, theirs = their_monitor(engine, "states")
    assert list(ours.channels) == [each.strip() for each in header]
    np.testing.assert_allclose(ours.hours, hours, atol=1e-9)
    errors = (abs(ours.values - theirs) / np.maximum(abs(theirs).max(axis=0), 0.01)).max(axis=0)
    assert errors.max() < limit, f"{ours.channels[errors.argmax()]} {errors.max():.1e}"


def assert_same_run(*scripts):
    """Every monitor at every step, and every voltage at the last."""
    circuit, engine = both(*scripts)
    assert engine.Solution.Converged()
    for name in engine.Monitors.AllNames():
        if name == "states":
            assert_same_states(circuit.readings(name), engine)
        else:
            assert_same_monitor(circuit, engine, name)
    assert voltage_error(last_solution(circuit), engine) < 1e-7
    return circuit, engine
