"""PVSystem against OpenDSS: each limit of the inverter, over a day of changing sunlight."""

import copy
import pickle

import numpy as np
import pytest

import dssflow
from parity.storage_feeder import FEEDER, assert_same_state, follow
from support import assert_same_voltages, both, last_solution, opendss, voltage_error

PV = "New PVSystem.pv bus1=end kv=12.47 pmpp=1000 kva=1000 daily=sun "

SETTINGS = {
    "plain": "",
    "curves": "effcurve=eff p-tcurve=derate tdaily=heat irradiance=.9",
    "fixed temperature": "p-tcurve=derate temperature=60",
    "ceiling": "%pmpp=60",
    "hysteresis": "%cutin=30 %cutout=10",
    "var priority": "pf=.8",
    "watt priority": "pf=-.8 wattpriority=yes",
    "pf priority": "pf=.8 pfpriority=yes",
    "kvar max": "pf=-.8 kvarmax=300",
    "kvar max with pf priority": "pf=.8 kvarmax=300 pfpriority=yes",
    "unequal kvar limits": "kvar=-600 kvarmax=200 kvarmaxabs=450 pfpriority=yes",
    "night-time vars": "kvar=400",
    "no vars at night": "kvar=400 varfollowinverter=yes",
    "low-power vars": "kvar=-700 %cutin=2 %cutout=2 %pminnovars=10 %pminkvarmax=50",
    "vars held below the cut-out": "kvar=700 %pminkvarmax=50",
    "impedance": "model=2 pf=.9",
    "above the band": "vmaxpu=.97",
    "current limit": "vminpu=1.05 limitcurrent=yes conn=delta",
    "balanced": "balanced=yes",
}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_day(name):
    *_, series = follow(PV + SETTINGS[name], ["PVSystem.pv"], steps=24)
    assert series["PanelkW"].max() > 700


@pytest.mark.parametrize(
    "mode",
    [
        "mode=yearly",
        "mode=duty stepsize=40m",
        "mode=time loadshapeclass=yearly",
        "mode=time loadshapeclass=none",
    ],
)
@pytest.mark.parametrize("shapes", ["", "yearly=town duty=town tyearly=heat dutystart=3"])
def test_shapes_of_each_mode(mode, shapes):
    follow(f"{PV} p-tcurve=derate tdaily=heat {shapes}", ["PVSystem.pv"], mode, steps=14)


def test_edits_between_steps():
    edits = {
        8: "PVSystem.pv.pf=-.9",
        9: "Edit XYCurve.eff yarray=[.5 .6 .7 .8]",
        10: "Edit PVSystem.pv daily=town kvar=200",
        11: "New PVSystem.twin like=pv bus1=mid",
        12: "Edit LoadShape.town mult=[" + " .3" * 24 + "]",
        13: "Open PVSystem.twin 1",
        14: "Close PVSystem.twin 1",
    }
    follow(PV + "effcurve=eff", ["PVSystem.pv"], steps=16, edits=edits)


@pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")
@pytest.mark.parametrize("band", ["%cutin=30 %cutout=10", "%cutin=10 %cutout=30"])
@pytest.mark.parametrize("steps", [7, 13, 17, 37])
def test_many_steps_in_one_solve_remember_the_inverter(band, steps):
    circuit, engine = both(FEEDER, PV + band, f"Solve mode=daily number={steps}", "Solve number=2")
    assert_same_state(circuit, engine, ["PVSystem.pv"])


def test_steps_asked_for_together_match_steps_taken_singly():
    script = f"{FEEDER}\n{PV} %cutin=30 %cutout=10\nSet mode=daily"
    simulation = dssflow.loads(script)._interpreter.simulation
    bank = simulation.network.banks[type(simulation.model.element("PVSystem.pv"))]
    assert not bank.is_sequential
    kw = bank.demand(np.arange(1.0, 25.0)).value.real.sum(axis=1) / -1000
    # Hour 7 is below the cut-in on the way up; hours 13 and 15 are above the cut-out going down.
    assert kw[[6, 7, 12, 14, 15, 16, 17]] == pytest.approx([0, 380, 210, 160, 0, 0, 340])


def test_each_statement_can_switch_the_inverter():
    lines = PV + "irradiance=.05 %cutin=30 %cutout=10\n~ irradiance=.2"
    circuit, _ = assert_same_voltages(FEEDER, lines)
    assert circuit._interpreter.model.element("PVSystem.pv").delivered_kva() == 0


def test_direct_solution_and_one_open_phase():
    circuit, engine = both(FEEDER, PV + "pf=.9", "Solve mode=direct")
    assert voltage_error(last_solution(circuit), engine) < 1e-9
    assert_same_voltages(FEEDER, PV, "Open PVSystem.pv 1 2")


def test_copies_go_their_own_way():
    circuit = dssflow.loads(f"{FEEDER}\n{PV}\nSolve mode=daily number=9")
    twins = copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit))
    for each in (circuit, *twins):
        each.run("Solve number=3")
        assert last_solution(each).voltages == pytest.approx(last_solution(circuit).voltages)


def test_a_monitor_sees_every_variable_of_steps_solved_together():
    unit = PV + "%cutin=30 %cutout=10 effcurve=eff p-tcurve=derate tdaily=heat"
    script = f"{FEEDER}{unit}\nNew Monitor.m element=PVSystem.pv mode=3\nSolve mode=daily number=72"
    ours, theirs = dssflow.dss.NewContext(), opendss(script)
    ours.Text.Commands(script)
    for engine in (ours, theirs):
        engine.Monitors.First()
    assert ours.Monitors.Header() == theirs.Monitors.Header()
    assert np.array(ours.Monitors.AsMatrix()) == pytest.approx(theirs.Monitors.AsMatrix(), rel=1e-6)
