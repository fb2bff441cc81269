"""Compiled steps leave what Python's leave, however a run is cut up or looked at on the way."""

import copy
import pickle
import signal

import numpy as np
import pytest

import dssflow
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies import backlog
from support import CASES, assert_same_voltages

STEPS = 72
MONITORS = {
    "flow": "transformer.reg4a 2 mode=0 vipolar=no",
    "tap": "transformer.reg1a 2 mode=2",
    "coils": "transformer.reg4b 1 mode=8",
    "loss": "transformer.reg3a 1 mode=9",
    "pv": "pvsystem.a 1 mode=3",
    "store": "storage.a 1 mode=3",
    "effort": "line.l115 1 mode=5",
}


def busy_feeder(seed):
    """Every control that compiled code knows, and a capacitor for Python to switch."""
    rng, hours = np.random.default_rng(seed), np.arange(48) / 2
    demand = 0.65 + 0.35 * np.sin((hours - 12) * np.pi / 12) + rng.normal(0, 0.03, 48)
    sun = np.clip(np.sin((hours - 6) * np.pi / 12), 0, None) * rng.uniform(0.6, 1, 48)
    mode = ["mode=voltvar", "combimode=vv_vw", "combimode=vv_drc", "mode=wattpf"][seed % 4]
    circuit = dssflow.load(CASES / "ieee123.dss")
    circuit.run(f"""
        new loadshape.demand npts=48 interval=0.5 mult={demand.round(4).tolist()}
        new loadshape.sun npts=48 interval=0.5 mult={sun.round(4).tolist()}
        batchedit load..* daily=demand
        batchedit regcontrol..* eventlog=yes
        edit transformer.reg3a %noloadloss=0.2
        new xycurve.vv npts=4 xarray=[0.9 0.99 1.02 1.1] yarray=[0.4 0 0 -0.4]
        new xycurve.vw npts=3 xarray=[0.9 1.035 1.1] yarray=[1 1 0.2]
        new xycurve.pf npts=3 xarray=[0 0.5 1] yarray=[-1 -1 -0.9]
        new pvsystem.a bus1=97 kv=4.16 kva=520 pmpp=500 daily=sun
        new pvsystem.b bus1=114.1 phases=1 kv=2.4 kva=60 pmpp=50 daily=sun
        new pvsystem.c bus1=49 kv=4.16 kva=330 pmpp=300 daily=sun
        new generator.g bus1=30 kv=4.16 kw=50 daily=sun
        new storage.a bus1=60 kv=4.16 kwrated=200 kwhrated=500 %stored=60
        new storagecontroller.s element=line.l115 monphase=avg kwtarget=2500 eventlog=yes
        ~ modecharge=peakshavelow kwtargetlow=1300
        new invcontrol.i derlist=[pvsystem.a pvsystem.b] {mode} eventlog=yes
        ~ vvc_curve1=vv voltwatt_curve=vw wattpf_curve=pf
        new expcontrol.e pvsystemlist=[c] vreg=1.01 slope=10 vregtau=3600
        new capcontrol.k capacitor=c83 element=line.l115 type=kvar on=900 off=-150 eventlog=yes
        new fuse.f monitoredobj=line.l1 ratedcurrent=500
        new energymeter.m line.l115
        set mode=daily stepsize=30m number={STEPS}
        set maxcontroliter=200 maxiterations=50 tolerance=1e-9
        set controlmode={["static", "time"][seed // 4]}""")
    circuit.run("\n".join(f"new monitor.{name} {rest}" for name, rest in MONITORS.items()))
    return circuit


def assert_same_records(found, wanted):
    assert found.hour == wanted.hour
    assert found.registers("m") == pytest.approx(wanted.registers("m"), rel=1e-5, abs=1e-3)
    for name in MONITORS:
        # The count of iterations may differ by one a load flow at so tight a tolerance.
        ours, theirs = (
            each.readings(name).values[:, name == "effort" :] for each in (found, wanted)
        )
        assert len(ours) == STEPS
        peaks = np.maximum(np.abs(theirs).max(axis=0), 1.0)
        magnitudes = slice(None, None, 2 if name == "coils" else 1)
        assert (np.abs(ours - theirs) / peaks)[:, magnitudes].max() < 1e-4, name
    ours, theirs = ([event[:4] for event in each.events] for each in (found, wanted))
    assert ours == theirs
    assert found.storages["a"].kwhstored == pytest.approx(wanted.storages["a"].kwhstored, rel=1e-6)


def by_python(seed, monkeypatch):
    with monkeypatch.context() as plain:
        plain.setenv("DSSFLOW_NUMBA", "0")
        circuit = busy_feeder(seed)
        return circuit, circuit.solve_series()


@pytest.mark.parametrize("seed", range(8))
def test_a_whole_run(seed, kernel, monkeypatch):
    if kernel == "scipy":
        pytest.skip("it is the reference")
    wanted, series = by_python(seed, monkeypatch)
    flows, solve_flow = [], Simulation.solve_flow
    monkeypatch.setattr(Simulation, "solve_flow", lambda self: flows.append(1) or solve_flow(self))
    circuit = busy_feeder(seed)
    found = circuit.solve_series()
    assert len(flows) < 5, "compiled code took the load flows"
    assert series.converged.all() and found.converged.all()
    np.testing.assert_allclose(found.pu, series.pu, rtol=0, atol=1e-6)
    assert {name: taps.tolist() for name, taps in found.taps.items()} == {
        name: taps.tolist() for name, taps in series.taps.items()
    }
    assert len(set(series.taps["creg4a"])) > 1
    assert_same_records(circuit, wanted)


@pytest.mark.parametrize(
    "meddle",
    [
        lambda circuit: circuit,
        lambda circuit: circuit.readings("flow") and circuit.registers("m") and circuit,
        lambda circuit: pickle.loads(pickle.dumps(circuit)),
        copy.deepcopy,
    ],
    ids=["alone", "read", "pickled", "copied"],
)
def test_steps_taken_singly(meddle, monkeypatch):
    circuit = busy_feeder(0)
    circuit.run("set number=1")
    for step in range(STEPS):
        circuit.run("solve")
        circuit = meddle(circuit) if step % 17 == 5 else circuit
    assert_same_records(circuit, by_python(0, monkeypatch)[0])


def test_a_reset_drops_the_steps_that_were_waiting_to_be_recorded():
    circuit = busy_feeder(0)
    circuit.run("set number=1 controlmode=off\n" + "solve\n" * 6 + "reset monitors\nreset meters")
    assert circuit.registers("m")["kWh"] == 0
    circuit.run("solve\nsolve")
    assert circuit.readings("flow").hours.tolist() == [3.5, 4.0]


def test_after_ctrl_c_the_run_goes_on_as_if_unbroken(monkeypatch, heeds_ctrl_c):
    wanted, circuit, record = by_python(1, monkeypatch)[0], busy_feeder(1), backlog.record

    def interrupting(simulation, frame):
        monkeypatch.setattr(backlog, "record", record)
        signal.raise_signal(signal.SIGINT)
        record(simulation, frame)

    circuit.run("solve number=3")
    circuit.readings("flow")
    monkeypatch.setattr(backlog, "record", interrupting)
    with pytest.raises(KeyboardInterrupt):
        circuit.solve_series(steps=STEPS - 3)
    circuit.solve_series(steps=STEPS - round(2 * circuit.hour))
    assert_same_records(circuit, wanted)


@pytest.mark.parametrize(
    "turn", ["solve", "_initsnap\n_solvenocontrol\n_samplecontrols\n_docontrolactions"]
)
def test_a_tap_that_is_put_back_is_regulated_again(turn):
    script = f"""
        new circuit.c basekv=12.47 bus1=a
        new transformer.t buses=[a b] kvs=[12.47 12.47] xhl=1
        new load.b bus1=b kw=300
        new regcontrol.r transformer=t winding=2 vreg=120 band=2 ptratio=60
        set voltagebases=[12.47]
        calcv
        solve
        edit regcontrol.r vreg=124
        {turn}
        edit transformer.t taps=[1 1]
        solve
    """
    circuit, _ = assert_same_voltages(script)
    assert circuit.transformers["t"].taps[1] > 1.02
