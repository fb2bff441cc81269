"""A weak feeder whose inverters move its voltage, and a step-by-step comparison with OpenDSS."""

from functools import cache

import numpy as np

from support import both, last_solution, voltage_error

FEEDER = """
new circuit.weak basekv=12.47 pu=1.025 r1=1.5 x1=3 r0=2.5 x0=6
new line.head bus1=sourcebus bus2=a r1=0.8 x1=0.9 r0=1.5 x0=2.5 length=1
new line.tail bus1=a bus2=b r1=1.2 x1=1.1 r0=2 x0=3 length=1
new line.spur bus1=b.2 bus2=c.2 phases=1 r1=1 x1=1 r0=1 x0=1 length=1
new loadshape.sun npts=12 interval=1 mult=(0 0.15 0.45 0.8 1 0.55 0.95 1.05 0.7 0.4 0.05 0)
new loadshape.town npts=12 interval=1 mult=(0.8 1 0.7 0.3 0.15 0.5 0.2 0.1 0.6 1.3 2.2 1.6)
new loadshape.battery npts=12 interval=1 mult=(-0.5 -1 0 0.6 1 0.9 -0.4 1 0.3 -0.8 -1 0.2)
new load.three bus1=b kv=12.47 kw=1100 pf=0.92 daily=town vmaxpu=1.2 vminpu=0.8
new load.one bus1=a.3 phases=1 kv=7.2 kw=150 pf=0.95 daily=town vmaxpu=1.2 vminpu=0.8
new xycurve.efficiency npts=4 xarray=(0.1 0.2 0.4 1) yarray=(0.86 0.9 0.93 0.97)
new xycurve.vars npts=6 xarray=(0.5 0.93 0.99 1.01 1.07 1.5) yarray=(1 1 0 0 -1 -1)
new xycurve.gentle npts=4 xarray=(0.5 0.9 1.1 1.5) yarray=(0.8 0.8 -0.8 -0.8)
new xycurve.watts npts=4 xarray=(0.5 1.02 1.1 1.5) yarray=(1 1 0.1 0.1)
new xycurve.charge npts=4 xarray=(0.5 0.93 1.02 1.5) yarray=(0 0 1 1)
new xycurve.pf npts=4 xarray=(0 0.4 0.5 1.2) yarray=(-1 -1 -0.99 -0.85)
new xycurve.wattvar npts=4 xarray=(0 0.2 0.5 1.2) yarray=(0.2 0.1 -0.1 -0.8)
"""
PV = """
new pvsystem.big bus1=b kv=12.47 kva=1300 pmpp=1200 daily=sun effcurve=efficiency
new pvsystem.delta bus1=a kv=12.47 conn=delta kva=600 pmpp=540 daily=sun wattpriority=yes
~ kvarmax=350 kvarmaxabs=280
new pvsystem.roof bus1=c.2 phases=1 kv=7.2 kva=160 pmpp=170 daily=sun varfollowinverter=yes
~ kvarmax=70 %pmpp=90
"""
STORAGE = """
new storage.bank bus1=b kv=12.47 kwrated=500 kva=600 kwhrated=9000 %stored=50 state=discharging
~ dispmode=follow daily=battery
new storage.home bus1=a.1 phases=1 kv=7.2 kwrated=90 kva=100 kwhrated=2000 %stored=60
~ state=charging wattpriority=yes
"""
BASES = """
set voltagebases=[12.47]
calcvoltagebases
set tolerance=1e-9 maxiterations=200 maxcontroliter=500
"""
SNAPSHOT = ["solve", "solve loadmult=0.3", "solve loadmult=1.5"]
DAY = ["set mode=daily number=1", *["solve"] * 12]
SECONDS = [
    "batchedit loadshape..* sinterval=1",
    "set mode=duty stepsize=1 number=1",
    *["solve"] * 12,
]


def assert_same_run(script, commands, limit=1e-7):
    """After every Solve, the voltages and the count of control rounds are OpenDSS's.

    Returns the per-unit voltages of each Solve, the circuit and the engine.
    """
    circuit, engine = both(FEEDER, script, BASES)
    history = []
    for step, command in enumerate(commands):
        engine.Text.Command(command)
        circuit.run(command)
        if command.startswith("solve"):
            solution, simulation = last_solution(circuit), circuit._interpreter.simulation
            assert voltage_error(solution, engine) < limit, f"command {step}"
            assert simulation.context.iteration == engine.Solution.ControlIterations(), step
            history.append(solution.pu)
    return np.array(history), circuit, engine


def assert_controls_alike(inverters, control, commands, least_effect=2e-3):
    """The run matches OpenDSS, and the control makes a difference to it."""
    controlled, *_ = assert_same_run(f"{inverters}\n{control}", commands)
    assert np.abs(controlled - uncontrolled(inverters, tuple(commands))).max() > least_effect


@cache
def uncontrolled(inverters, commands):
    return assert_same_run(inverters, commands)[0]
