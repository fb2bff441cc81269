"""Voltage-controlled current sources in load flows and in dynamics, against OpenDSS."""

from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.direct.engine import Engine
from machines import DISTURBANCE, FEEDER, assert_same_run, watched
from support import assert_same_voltages, last_solution, opendss

CURVES = """
new xycurve.lag npts=3 xarray=(1 -1.2 0.35) yarray=(0.02 0.08 0.05)
new xycurve.short npts=2 xarray=(1 -0.5) yarray=(0.3 0.2)
new xycurve.first npts=4 xarray=(-2 -0.8 0.8 2) yarray=(-1.1 -0.9 0.9 1.1)
new xycurve.second npts=3 xarray=(-2 0 2) yarray=(1.8 0 -2.1)
"""
THREE = "bus1=b phases=3 prated=9e5 vrated=12470 ppct=80 filter=lag fsample=3000"
ONE = "bus1=a.3 prated=2e5 vrated=7200 filter=short fsample=2000"
RMS = "rmsmode=yes imaxpu=0.9 vrmstau=0.01 irmstau=0.02"
WAVE = "bp1=first bp2=second"
WATCHED = watched("vccs.v")


@pytest.mark.parametrize("settings", [THREE, ONE, f"{THREE} {RMS}", f"{ONE} phases=2 bus1=b.1.2"])
def test_load_flow(settings):
    assert_same_voltages(FEEDER, CURVES, f"new vccs.v {settings}")


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (f"{THREE} {RMS}", f"{ONE} {RMS}"),
        (f"{THREE} {WAVE}", f"{ONE} {RMS}"),
        (f"{ONE} {WAVE}", f"{THREE} {WAVE}"),
        (f"{ONE} {RMS}", f"{THREE} {WAVE}"),
    ],
)
def test_through_a_fault(own, other):
    assert_same_run(FEEDER, CURVES, f"new vccs.v {own}\nnew vccs.w {other}", WATCHED, DISTURBANCE)


@pytest.mark.parametrize("mode", [RMS, WAVE])
def test_it_is_opened_and_closed_again(mode):
    run = """solve\nsolve mode=dynamic stepsize=0.001 number=4\nopen vccs.v 1\nsolve
        close vccs.v 1\nsolve number=12"""
    states = "new monitor.states element=vccs.v mode=3"
    assert_same_run(FEEDER, CURVES, f"new vccs.v {THREE} {mode}", states, run)


def test_its_variables_can_be_read_and_set():
    script = f"{FEEDER}{CURVES}new vccs.v {THREE} {RMS}\nsolve\nsolve mode=dynamic number=2"
    ours, theirs = Engine(), opendss(script)
    ours(script)
    for engine in ours, theirs:
        engine.Circuit.SetActiveElement("vccs.v")
        engine.CktElement.setVariableByIndex(4, 0.3)
        engine.Solution.Solve()
        engine.Circuit.SetActiveElement("vccs.v")
    assert ours.CktElement.AllVariableNames() == theirs.CktElement.AllVariableNames()
    assert ours.CktElement.AllVariableValues() == pytest.approx(
        theirs.CktElement.AllVariableValues()
    )


def test_a_fault_study_needs_no_filter():
    script = f"{FEEDER}new vccs.v bus1=b phases=3 prated=9e5 vrated=12470 {RMS}"
    ours, theirs = Engine(), opendss(FEEDER, CURVES)
    theirs(f"new vccs.v {THREE} ppct=100 {RMS}")
    ours(script)
    for engine in ours, theirs:
        engine("solve\nsolve mode=faultstudy")
        engine.Circuit.SetActiveBus("b")
    assert ours.Bus.Zsc1() == pytest.approx(theirs.Bus.Zsc1())
    assert ours.Bus.Voc() == pytest.approx(theirs.Bus.Voc(), rel=1e-6)


def test_dynamics_needs_its_curves():
    with pytest.raises(dssflow.DSSError, match="needs BP1 and BP2"):
        dssflow.loads(f"{FEEDER}{CURVES}new vccs.v {ONE}\nsolve\nsolve mode=dynamic")


def test_a_batch_sensitivities_and_the_saved_circuit():
    circuit = dssflow.loads(f"{FEEDER}{CURVES}new vccs.v {THREE}\nsolve\nsave circuit dir=saved")
    before, slopes = last_solution(circuit).pu, circuit.sensitivities(["b.1"]).pu_per_kw[:, 0]
    np.testing.assert_allclose(circuit.solve_batch([[1.0], [1.0]], tolerance=1e-11).pu[0], before)
    saved = Path("saved/Master.dss").read_text()
    _, engine = assert_same_voltages(saved, "new generator.g bus1=b.1 phases=1 kv=7.2 kw=1 pf=1")
    np.testing.assert_allclose(engine.Circuit.AllBusMagPu() - before, slopes, atol=1e-8)


def test_it_holds_up_the_magnitudes_of_an_island():
    run = "solve\nsolve mode=dynamic number=3\nopen line.head 1\nsolve number=5"
    circuit, _ = assert_same_run(FEEDER, CURVES, f"new vccs.v {THREE} {RMS}", WATCHED, run)
    assert any("feeds an island alone" in each.message for each in circuit.warnings)
