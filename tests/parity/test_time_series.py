"""Whole histories against OpenDSS: taps, capacitors, monitors, meters and the event log."""

import re

import numpy as np
import pytest

from dssflow.dssparse.reports.monitors import event_lines
from recordings import FEEDER, assert_same_monitor, assert_same_registers
from support import CASES, both, last_solution, phasors, voltage_error

_HOURS = np.arange(1, 673) / 4.0
_NOISE = np.random.default_rng(5)
_DEMAND = 0.65 - 0.35 * np.cos((_HOURS - 6) * np.pi / 12) + _NOISE.normal(0, 0.03, len(_HOURS))
_SUN = np.maximum(np.sin((_HOURS - 6) * np.pi / 12), 0) * _NOISE.uniform(0.5, 1, len(_HOURS))


def listed(values):
    return f"({' '.join(f'{each:.4f}' for each in values)})"


IEEE123 = f"""
redirect "{CASES / "ieee123.dss"}"
new loadshape.demand npts=672 minterval=15 mult={listed(_DEMAND)}
new loadshape.sun npts=672 minterval=15 mult={listed(_SUN)}
new tshape.panel npts=672 minterval=15 temp={listed(15 + 45 * _SUN)}
new loadshape.dispatch npts=8 interval=3 mult=(0 0 -.6 -1 -.5 1 .8 0)
new xycurve.derate npts=3 xarray=(0 25 75) yarray=(1.1 1 0.8)
new xycurve.efficiency npts=4 xarray=(.1 .2 .4 1) yarray=(.86 .9 .93 .97)
batchedit load..* yearly=demand daily=demand duty=demand
new pvsystem.farm bus1=67 kv=4.16 kva=1300 pmpp=1200 yearly=sun daily=sun tyearly=panel
~ p-tcurve=derate effcurve=efficiency
new pvsystem.roof bus1=114.1 phases=1 kv=2.4 kva=160 pmpp=150 pf=-0.95 yearly=sun daily=sun
new storage.bank bus1=76 kv=4.16 kwrated=400 kva=440 kwhrated=1800 %stored=40 dispmode=follow
~ yearly=dispatch daily=dispatch effcurve=efficiency
new capcontrol.c83 capacitor=c83 element=line.l115 type=kvar onsetting=700 offsetting=-50 eventlog=y
~ delay=40 delayoff=25 deadtime=200
new capcontrol.c88a capacitor=c88a element=line.l115 type=time onsetting=9 offsetting=21 eventlog=y
batchedit regcontrol..* eventlog=yes
regcontrol.creg1a.delay=30 tapdelay=4
new energymeter.head line.l115 1
new energymeter.east transformer.reg4a 1
new monitor.head line.l115 mode=0
new monitor.power line.l115 mode=1 ppolar=no
new monitor.sequences line.l58 2 mode=48
new monitor.farm pvsystem.farm mode=3
new monitor.bank storage.bank mode=3
new monitor.tap transformer.reg4b 2 mode=2
new monitor.steps capacitor.c83 mode=6
new monitor.losses line.l115 mode=9
set maxiterations=100 maxcontroliter=100 tolerance=1e-9
"""
MONITORS = ("head", "power", "sequences", "farm", "bank", "tap", "steps", "losses")


def stepped(engine, steps):
    """OpenDSS's taps, capacitor steps, voltages and clock after each of some steps."""
    taps, states, volts, hours = [], [], [], []
    engine.Solution.Number(1)
    for _ in range(steps):
        engine.Solution.Solve()
        taps.append([each.TapNumber() for each in engine.RegControls])
        states.append([sum(each.States()) for each in engine.Capacitors])
        volts.append(phasors(engine.Circuit.AllBusVolts()))
        hours.append(engine.Solution.DblHour())
    return np.array(taps), np.array(states), np.array(volts), np.array(hours)


def assert_same_history(circuit, engine, steps, limit=1e-6):
    series, (taps, states, volts, hours) = circuit.solve_series(steps=steps), stepped(engine, steps)
    assert series.converged.all()
    np.testing.assert_array_equal(np.transpose(list(series.taps.values())), taps)
    np.testing.assert_array_equal(np.transpose(list(series.capacitors.values())), states)
    assert (np.abs(series.voltages - volts) / series.base_volts).max() < limit
    assert circuit.hour == pytest.approx(hours[-1])
    assert np.count_nonzero(np.diff(taps, axis=0)) >= 3
    assert np.diff(states, axis=0).any()


def assert_same_events(circuit, engine):
    """Numbers are compared by value, since the engines round them differently."""
    logs = event_lines(circuit._interpreter), engine.Solution.EventLog()
    number = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:E-?\d+)?")
    ours, theirs = ([number.sub("#", line).lower().split() for line in log] for log in logs)
    assert ours == theirs
    ours, theirs = ([float(x) for line in log for x in number.findall(line)] for log in logs)
    np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(("tolerance", "limit"), [(1e-9, 2e-6), (1e-4, 2e-4)])
def test_a_week_of_the_123_node_feeder_with_pv_and_storage(tolerance, limit):
    circuit, engine = both(IEEE123, f"set mode=yearly stepsize=30m tolerance={tolerance}")
    assert_same_history(circuit, engine, 336, limit)
    assert_same_events(circuit, engine)
    for name in MONITORS:
        assert_same_monitor(circuit, engine, name, 10 * limit if tolerance > 1e-6 else limit)
    for name in ("head", "east"):
        assert_same_registers(circuit, engine, name, limit)
    assert np.ptp(circuit.readings("bank")["kWh"]) > 1000


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ("mode=daily controlmode=static stepsize=20m", 72),
        ("mode=daily controlmode=event stepsize=20m", 72),
        ("mode=daily controlmode=time stepsize=20m", 72),
        ("mode=daily controlmode=event stepsize=110 hour=6", 120),
        ("mode=duty stepsize=10 hour=8 sec=3000", 300),
        ("mode=time loadshapeclass=daily controlmode=time stepsize=5m", 200),
    ],
)
def test_control_modes(options, steps):
    circuit, engine = both(IEEE123, f"set {options}")
    assert_same_history(circuit, engine, steps)
    assert_same_events(circuit, engine)
    for name in MONITORS:
        assert_same_monitor(circuit, engine, name)


@pytest.mark.parametrize(
    "options",
    [
        "mode=yearly number=30 loadmult=0.8 hour=100 sec=1200",
        "mode=yearly number=30 year=4 %growth=5",
        "mode=daily number=40 stepsize=0.75h year=2 loadmult=1.1",
        "mode=peakday loadmult=0.5",
        "mode=duty number=50 stepsize=15m",
        "mode=time number=20",
        "mode=time loadshapeclass=yearly number=20 sampleenergymeters=yes",
    ],
)
def test_modes_and_options(options):
    growth = "new growthshape.g npts=2 year=(1 3) mult=(1.1 1.02)\nload.b.growth=g"
    meters = "new monitor.m transformer.sub 2\nnew energymeter.m transformer.sub"
    circuit, engine = both(FEEDER, growth, meters, f"solve {options}")
    assert_same_monitor(circuit, engine, "m")
    engine.Meters.Name("m")
    if engine.Meters.RegisterValues()[0]:
        assert_same_registers(circuit, engine, "m")
    else:  # the mode samples no meters
        assert circuit.registers("m")["kWh"] == 0
    if options == "mode=time number=20":  # no shape applies, so no control acts
        assert circuit.events == engine.Solution.EventLog() == []
    else:
        assert_same_events(circuit, engine)
    assert circuit.hour == pytest.approx(engine.Solution.DblHour())


def test_edits_between_steps():
    circuit, engine = both(IEEE123, "set mode=daily stepsize=1h number=1")
    edits = np.random.default_rng(2)
    for step, solution in enumerate(circuit.steps(steps=24)):
        engine.Solution.Solve()
        assert voltage_error(solution, engine) < 1e-6
        edit = [
            f"load.s48.kw={edits.uniform(50, 400):.1f}",
            f"pvsystem.farm.pf={edits.uniform(0.9, 1):.3f}",
            f"set loadmult={edits.uniform(0.7, 1.2):.2f}",
            f"line.l58.length={edits.uniform(500, 900):.0f}",
        ][step % 4]
        circuit.run(edit)
        engine.Text.Command(edit)
    for name in MONITORS:
        assert_same_monitor(circuit, engine, name)
    assert_same_registers(circuit, engine, "head")


def test_a_day_of_the_european_low_voltage_feeder(ieee_feeders):
    circuit, engine = both(
        f'redirect "{ieee_feeders / "LVTestCase/Master.dss"}"',
        "set mode=yearly number=1440 stepsize=1m tolerance=1e-8\nsolve",
    )
    assert engine.Monitors.Count()
    for name in engine.Monitors.AllNames():
        assert len(circuit.readings(name)) == 1440
        assert_same_monitor(circuit, engine, name)
    assert_same_registers(circuit, engine, "m1")
    assert voltage_error(last_solution(circuit), engine) < 1e-7
    distances = list(circuit.distances().values())
    np.testing.assert_allclose(distances, engine.Circuit.AllBusDistances(), rtol=1e-9)
