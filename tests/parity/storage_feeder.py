"""A feeder on which PV and storage visibly move the voltage, and a step-by-step comparison."""

import numpy as np

from support import both, last_solution, voltage_error

FEEDER = """
New Circuit.weak basekv=12.47 pu=1.02 mvasc3=40 mvasc1=35
New Line.head bus1=sourcebus bus2=mid r1=0.8 x1=1.2 r0=2 x0=4 length=1
New Line.tail bus1=mid bus2=end r1=1.1 x1=1.3 r0=2.5 x0=4 length=1
New LoadShape.town npts=24 interval=1
~ mult=[.42 .37 .35 .34 .36 .44 .58 .69 .72 .7 .68 .71 .74 .77 .79 .84 .93 1 .98 .91 .8 .67 .55 .46]
New LoadShape.sun npts=24 interval=1
~ mult=[0 0 0 0 0 .04 .16 .38 .62 .83 .97 1.04 .21 .95 .16 .08 .17 .34 .15 .03 0 0 0 0]
New LoadShape.plan npts=24 interval=1
~ mult=[0 -.4 -.7 -.7 -1 -.2 0 .3 .5 0 0 -.6 -.6 0 0 .2 .7 1 1 .9 .4 0 0 0]
New TShape.heat npts=6 interval=4 temp=[12 25 55 61 34 16]
New PriceShape.market npts=5 hour=[0 4 11 18 24] price=[31 17 44 83 31]
New XYCurve.eff npts=4 xarray=[.11 .21 .43 1] yarray=[.86 .9 .93 .97]
New XYCurve.derate npts=4 xarray=[0 25 75 100] yarray=[1.2 1 .8 .6]
New Load.mid bus1=mid kv=12.47 kw=900 pf=.95 daily=town
New Load.end bus1=end kv=12.47 kw=700 pf=.92 daily=town
New Load.lateral bus1=end.2 phases=1 kv=7.2 kw=90 pf=.9 daily=town
Set voltagebases=[12.47]
Calcv
Set tolerance=1e-10 maxiterations=100 maxcontroliter=60
"""


def state_variables(circuit, name):
    simulation = circuit._interpreter.simulation
    element = simulation.model.element(name)
    bank = simulation.network.banks[type(element)]
    values = bank.variables(simulation.frame, [bank.index[element]])[-1, 0]
    return dict(zip(element.variable_names, values.tolist(), strict=True))


def assert_same_state(circuit, engine, names, limit=1e-7, skip=()):
    """Compare voltages and state variables, and return the variables of each named unit."""
    assert voltage_error(last_solution(circuit), engine) < limit
    states = []
    for name in names:
        engine.Circuit.SetActiveElement(name)
        element, ours = engine.CktElement, state_variables(circuit, name)
        theirs = dict(zip(element.AllVariableNames(), element.AllVariableValues(), strict=True))
        assert list(ours) == list(theirs)
        for key in ours.keys() - set(skip):
            close = np.isclose(ours[key], theirs[key], rtol=100 * limit, atol=1e3 * limit)
            assert close, f"{name} {key}: {ours[key]}, not {theirs[key]}"
        states.append(ours)
    return states


def follow(script, names, mode="mode=daily", steps=36, edits=None):
    """Step both engines, comparing as they go. Returns both, and each variable as [step, unit]."""
    circuit, engine = both(FEEDER, script, f"Set {mode} number=1")
    history = []
    for step in range(steps):
        for line in [*(edits or {}).get(step, "").splitlines(), "Solve"]:
            circuit.run(line)
            engine.Text.Command(line)
        try:
            history.append(assert_same_state(circuit, engine, names))
        except AssertionError as error:
            raise AssertionError(f"step {step}: {error}") from None
    series = {
        key: np.array([[unit.get(key, np.nan) for unit in step] for step in history])
        for key in history[0][0]
    }
    return circuit, engine, series
