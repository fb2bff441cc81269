"""Induction machines in load flows and in dynamics, against OpenDSS."""

import numpy as np
import pytest

import dssflow
from machines import DISTURBANCE, FEEDER, assert_same_run, watched
from support import assert_same_voltages, both, last_solution, opendss, voltage_error

MOTOR = "new indmach012.m bus1=b kv=12.47 kva=1000 kw=800 h=0.6 purs=0.02 purr=0.015"
WATCHED = watched("indmach012.m")


@pytest.mark.parametrize(
    "settings", ["", "conn=wye", "kw=-700", "slipoption=fixed slip=0.02", "kw=5000 maxslip=0.03"]
)
def test_load_flow(settings):
    circuit, engine = assert_same_voltages(FEEDER, f"{MOTOR} {settings}")
    engine.Text.Command("? indmach012.m.slip")
    assert circuit["indmach012.m"].slip == pytest.approx(float(engine.Text.Result()))
    assert any("MaxSlip" in each.message for each in circuit.warnings) == ("maxslip" in settings)


def test_the_iteration_takes_opendss_path():
    circuit, engine = both(FEEDER, MOTOR, "set tolerance=1e-4\nsolve")
    assert last_solution(circuit).iterations == engine.Solution.Iterations()
    assert voltage_error(last_solution(circuit), engine) < 1e-9


def test_it_follows_its_shape():
    shape = "new loadshape.day npts=4 interval=1 mult=(0.5 1 -0.4 0.7)"
    assert_same_run(FEEDER, shape, f"{MOTOR} daily=day", WATCHED, "solve mode=daily number=4")


@pytest.mark.parametrize("settings", ["", "conn=wye kw=-600"])
def test_a_fault_slows_it(settings):
    assert_same_run(FEEDER, f"{MOTOR} {settings}", WATCHED, DISTURBANCE.replace("0.002", "0.0004"))


@pytest.mark.parametrize("event", ["edit indmach012.m slip=0.9 d=200", "open line.head 1"])
def test_it_starts_from_near_rest_or_holds_up_an_island(event):
    run = f"solve\nsolve mode=dynamic stepsize=0.0005 number=1\n{event}\nsolve number=20"
    assert_same_run(FEEDER, MOTOR, WATCHED, run)


def test_each_scenario_of_a_batch_finds_its_own_slip():
    circuit = dssflow.loads(FEEDER + MOTOR)
    batch = circuit.solve_batch([[0.2], [1.0], [1.7]], tolerance=1e-10)
    for row, scale in enumerate([0.2, 1.0, 1.7]):
        _, engine = both(FEEDER, MOTOR, f"solve loadmult={scale}")
        np.testing.assert_allclose(batch.pu[row], engine.Circuit.AllBusMagPu(), atol=1e-7)


@pytest.mark.parametrize("conn", ["wye", "delta"])
def test_it_feeds_a_fault_study(conn):
    ours = dssflow.dss.NewContext()
    script = f"{FEEDER}{MOTOR} conn={conn}\nsolve\nsolve mode=faultstudy".strip()
    ours.Text.Commands(script)
    theirs = opendss(script)
    for engine in (ours, theirs):
        engine.Circuit.SetActiveBus("b")
    np.testing.assert_allclose(ours.Bus.ZscMatrix(), theirs.Bus.ZscMatrix(), rtol=1e-6)
    np.testing.assert_allclose(ours.Bus.Isc(), theirs.Bus.Isc(), rtol=1e-6)
