"""Whole trajectories of PV systems and storage in dynamics, state variables included."""

import copy
import pickle

import numpy as np
import pytest

import dssflow
from microgrid import (
    FEEDER,
    GUARD,
    ISLAND,
    MONITORS,
    WATCH,
    assert_same_run,
    column,
    has_warned,
)
from support import last_solution

BEGIN = WATCH + "solve\nset mode=dynamic number=25\n"
FAULT = "new fault.f bus1=c.{} phases={} r={} enabled=no\n"
THROUGH = "solve\nfault.f.enabled=yes\nsolve number=12\nfault.f.enabled=no\nsolve number=15\n"
# The battery forms the island in the load flow, and so starts from rest at no current.
FORMED = ISLAND + "edit storage.bat safevoltage=0\nedit pvsystem.pv irradiance=0.3\n"
REGULATED = """
edit line.far bus1=r
new transformer.reg buses=[b r] kvs=[4.16 4.16] kvas=[3000 3000] xhl=0.1
new regcontrol.reg transformer=reg winding=2 vreg=122 band=1 ptratio=20 delay=0.0042 tapdelay=0.0022
new capacitor.c bus1=c kv=4.16 kvar=100 states=[0]
new capcontrol.c capacitor=c element=line.tie type=kvar on=170 off=-200 delay=0.0093
calcvoltagebases
"""
FILTER = """
new dynamicexp.filter nvariables=8 varnames=[it vdc ratio vac watts vars angle drift]
~ expression=[it dt = 1 0.6e-3 / ( -0.23 it * ratio vdc * + vac - drift + ) *]
edit {} dynamiceq=filter
~ it=imag vdc=kvdc ratio=mod vac=vmag watts=p vars=q angle=vang drift=0.5 dynout=[it]
"""

FOLLOWING = {
    "from rest": BEGIN + "solve",
    "under a shape": BEGIN + "set loadshapeclass=daily time=(7, 0)\nsolve",
    "a shape from the start": "set loadshapeclass=daily\n" + BEGIN + "solve",
    "safe mode in a fault": FAULT.format("1.2.3", 3, 0.8) + BEGIN + THROUGH,
    "a fault on one phase": FAULT.format(2, 1, 0.8) + BEGIN + THROUGH,
    "riding through": "storage.bat.safevoltage=0\npvsystem.pv.safevoltage=0\n"
    + FAULT.format("1.2.3", 3, 0.8)
    + BEGIN
    + THROUGH,
    "other connections": "edit pvsystem.pv phases=1 bus1=roof.3 kv=0.277 conn=wye\n"
    "new pvsystem.two bus1=roof.1.2 phases=2 kv=0.48 kva=50 pmpp=40 kvdc=0.6 %x=30\n"
    "new pvsystem.delta bus1=roof conn=delta kv=0.48 kva=50 pmpp=70 kvdc=0.6 balanced=yes\n"
    + BEGIN
    + "solve",
    "edited on the way": BEGIN
    + "solve\npvsystem.pv.irradiance=0.4\nstorage.bat.%discharge=60\nsolve\n"
    "storage.bat.state=idling\nsolve number=3\nstorage.bat.state=discharging\nsolve",
    "running empty": "edit storage.bat kwhrated=1 kwhstored=0.2004 %cutout=2 %cutin=2\n"
    + BEGIN
    + "solve number=40",
    "a regulator and a capacitor act": REGULATED + BEGIN + "load.b.kw=700\nsolve",
    "under a StorageController": "new storagecontroller.s element=line.feed kwtarget=100\n"
    + BEGIN
    + "solve",
    "a load flow in between": BEGIN + "solve\nsolve mode=snap\nsolve mode=dynamic number=10",
}


@pytest.mark.parametrize("run", FOLLOWING)
def test_following_the_grid(run):
    circuit, _ = assert_same_run(FOLLOWING[run])
    assert np.ptp(column(circuit, "bat", "it")) > 10.0
    if "regulator" in run:
        assert circuit.run("? capacitor.c.states") == "[ 1]"
    if "a fault" in run:
        assert column(circuit, "pv", "Avg duty cycle").min() == 0.0 or "one phase" in run
        assert column(circuit, "bat", "State")[-1] == 0


FORMING = {
    "picking up load": (GUARD, 0.98, 1.0),
    "too much load": (GUARD + "load.b.kw=900", 0.0, 0.2),
    "at its current limit": (GUARD + "edit storage.bat amplimit=500 amplimitgain=0.3", 0.3, 0.9),
    "a PV system forms": (
        GUARD + "edit storage.bat enabled=no\n"
        "edit pvsystem.pv controlmode=gfm kva=600 pmpp=600 irradiance=1 safevoltage=0 kp=0.3",
        0.98,
        1.0,
    ),
}


@pytest.mark.parametrize("run", FORMING)
def test_black_start(run):
    script, least, most = FORMING[run]
    monitors = ["pv", "pv_power", "line"] if "PV" in run else MONITORS
    circuit, _ = assert_same_run(
        FORMED, "set controlmode=off", script, BEGIN, "solve number=90", monitors=monitors
    )
    assert least < last_solution(circuit).pu[-1] < most


@pytest.mark.parametrize("unit", ["storage.bat", "pvsystem.pv"])
def test_a_dynamic_equation_in_place_of_the_filter(unit):
    circuit, _ = assert_same_run(FILTER.format(unit), FAULT.format(2, 1, 3), BEGIN, THROUGH)
    assert np.ptp(column(circuit, unit.partition(".")[2], "it")) > 10.0


@pytest.mark.parametrize("script", ["", ISLAND])
def test_a_fault_study_sees_them(script):
    _, engine = assert_same_run(script, "solve\nsolve mode=faultstudy", monitors=())
    ours = dssflow.dss.NewContext()
    ours.Text.Commands(f"{FEEDER}{script}solve\nsolve mode=faultstudy")
    for each in engine, ours:
        each.Circuit.SetActiveBus("c")
    np.testing.assert_allclose(ours.Bus.ZscMatrix(), engine.Bus.ZscMatrix(), rtol=1e-6)


def test_variables_and_safe_mode_are_read_through_the_calls():
    script = FEEDER + FAULT.format("1.2.3", 3, 0.8) + BEGIN + "solve\nfault.f.enabled=yes\nsolve"
    _, engine = assert_same_run(script.removeprefix(FEEDER))
    ours = dssflow.dss.NewContext()
    ours.Text.Commands([line for line in script.splitlines() if line])
    for name in "storage.bat", "pvsystem.pv":
        for each in engine, ours:
            each.Circuit.SetActiveElement(name)
        values = (each.CktElement.AllVariableValues() for each in (ours, engine))
        np.testing.assert_allclose(*values, rtol=1e-6, atol=1e-6)
    for each in engine, ours:
        each.Text.Command("? pvsystem.pv.safemode")
    assert ours.Text.Result() == engine.Text.Result() == "Yes"


def test_a_battery_that_charges_goes_on_until_it_is_told_to_discharge():
    circuit = dssflow.loads(
        FEEDER + "edit storage.bat state=charging %charge=10\n" + BEGIN + "solve"
    )
    np.testing.assert_allclose(column(circuit, "bat", "kWIn"), 60.0)
    assert has_warned(circuit, "keeps the law of the load flow")
    circuit.run("storage.bat.state=discharging\nsolve number=120")
    assert column(circuit, "bat", "kWOut")[25] < 10.0
    np.testing.assert_allclose(column(circuit, "bat", "kWOut")[-1], 120.0, rtol=2e-3)


def test_a_run_may_be_cut_up_copied_and_pickled():
    circuit = dssflow.loads(FEEDER + FORMED + GUARD + BEGIN + "solve number=8")
    twins = copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit))
    circuit.run("solve number=12")
    for twin in twins:
        twin.run("solve number=1\n" * 12)
        for name in MONITORS:
            ours, expected = twin.readings(name).values, circuit.readings(name).values
            np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("script", "words"),
    [("pvsystem.pv.pf=0.9", "gives no kvar"), ("new expcontrol.e", "rests in dynamics")],
)
def test_what_dynamics_leaves_out_is_said(script, words):
    assert has_warned(dssflow.loads(f"{FEEDER}{script}\n{BEGIN}solve number=2"), words)


def test_a_unit_without_a_dc_link_is_refused_and_the_load_flow_goes_on():
    circuit = dssflow.loads(FEEDER + "pvsystem.pv.kvdc=0\nsolve")
    before = last_solution(circuit).voltages
    with pytest.raises(dssflow.ModelError, match=r"PVSystem.pv: dynamics needs"):
        circuit.run("set mode=dynamic")
    circuit.run("buildy\nsolve")
    np.testing.assert_allclose(last_solution(circuit).voltages, before, rtol=1e-8)


def test_an_overload_is_seen_after_a_fault_study():
    circuit, _ = assert_same_run(
        GUARD + ISLAND + "pvsystem.pv.irradiance=0\nsolve\nsolve mode=faultstudy",
        "set mode=snap\nload.b.kw=900\nsolve",
        monitors=(),
    )
    assert circuit.run("? storage.bat.controlmode") == "GFL"
