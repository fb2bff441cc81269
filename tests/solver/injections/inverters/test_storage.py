"""Storage against OpenDSS: its energy, losses and every dispatch mode."""

import numpy as np
import pytest

import dssflow
from parity.storage_feeder import FEEDER, assert_same_state, follow
from support import both, last_solution, voltage_error

UNIT = "New Storage.s bus1=end kv=12.47 kwrated=400 kwhrated=1500 %stored=55 "
NAMES = ["Storage.s"]

MODES = {
    "triggers": "daily=town dischargetrigger=.85 chargetrigger=.4",
    "time of day": "daily=town dischargetrigger=.85 timechargetrig=3.5 %charge=60",
    "no time of day": "daily=town dischargetrigger=.85 chargetrigger=.38 timechargetrig=-1",
    "follow": "dispmode=follow daily=plan",
    "load level": "dispmode=loadlevel dischargetrigger=1.05 chargetrigger=.7\nSet loadmult=1.1",
    "price": "dispmode=price dischargetrigger=70 chargetrigger=25\nSet pricecurve=market",
    "efficiency curve": "dispmode=follow daily=plan effcurve=eff %idlingkw=3 %effcharge=85",
    "cut-out": "dispmode=follow daily=plan effcurve=eff %cutin=45 %cutout=25",
    "ceiling": "dispmode=follow daily=plan %kwrated=55",
    "var priority": "dispmode=follow daily=plan kvar=250",
    "watt priority": "dispmode=follow daily=plan pf=-.8 wattpriority=yes",
    "pf priority": "dispmode=follow daily=plan pf=.8 pfpriority=yes kvarmax=200",
    "low-power vars": "dispmode=follow daily=plan kvar=300 %pminnovars=25 %pminkvarmax=60",
    "impedance": "dispmode=follow daily=plan model=2",
}


@pytest.mark.parametrize("name", MODES)
def test_a_day_and_a_half(name):
    *_, series = follow(UNIT + MODES[name], NAMES)
    assert series["kWh Chng"].min() < -100
    assert series["kWh Chng"].max() > 100


@pytest.mark.parametrize(
    "mode", ["mode=yearly", "mode=duty stepsize=30m", "mode=time loadshapeclass=daily"]
)
def test_other_modes(mode):
    *_, series = follow(UNIT + MODES["follow"], NAMES, mode, steps=20)
    assert np.ptp(series["kWh"]) > 300


def test_external_dispatch_by_edits():
    edits = {
        1: "Storage.s.kw=250",
        4: "Edit Storage.s state=charging %charge=80",
        6: "New Load.extra bus1=end kv=12.47 kw=10",
        7: "New Storage.twin like=s bus1=mid",
        10: "Edit Storage.s %stored=30 kw=-2",
        13: "Storage.s.state=discharging",
    }
    *_, series = follow(UNIT + "dispmode=external", NAMES, steps=16, edits=edits)
    assert series["kWh"].min() == 300
    assert series["kWh"].max() == 1500


def test_a_unit_with_default_capacity_has_no_reserve():
    *_, series = follow("New Storage.s bus1=end kv=12.47 state=discharging", NAMES, steps=3)
    assert series["kWh"][-1] == 0


def test_a_full_unit_stops_charging_when_its_statement_ends():
    circuit, engine = both(FEEDER, "New Storage.s bus1=end state=charging\n~ %stored=10\nSolve")
    assert assert_same_state(circuit, engine, NAMES, 1e-6)[0]["State"] == 0


def test_whole_run_in_one_solve():
    circuit, engine = both(FEEDER, UNIT + MODES["triggers"], "Solve mode=daily number=66")
    assert_same_state(circuit, engine, NAMES)


def test_direct_solution_holds_rated_power():
    circuit, engine = both(FEEDER, UNIT + "kw=100", "Solve mode=direct")
    assert voltage_error(last_solution(circuit), engine) < 1e-9


@pytest.mark.parametrize("interval", ["", "Set stepsize=15m"])
def test_update_storage(interval):
    circuit, engine = both(FEEDER, UNIT + "kw=200", interval, "Solve\nUpdateStorage\nSolve")
    assert assert_same_state(circuit, engine, NAMES)[0]["kWh Chng"] < -50


def test_update_edits_nothing_and_says_so():
    with pytest.warns(dssflow.DSSWarning, match="edits nothing"):
        circuit = dssflow.loads(FEEDER + "Update Load.mid kw=1")
    assert circuit.loads["mid"].kw == 900


def test_a_falling_efficiency_curve_conserves_energy():
    """OpenDSS takes the far root of the quadratic here, and empties the unit at once."""
    curve = "New XYCurve.droop npts=2 xarray=[0 1] yarray=[.98 .94]"
    unit = UNIT + "effcurve=droop kw=200 %idlingkw=0 %effdischarge=100"
    circuit = dssflow.loads(f"{FEEDER}\n{curve}\n{unit}\nSolve mode=daily number=1")
    dc = 825 - circuit._interpreter.model.element("Storage.s").kwhstored
    assert dc * (0.98 - 0.04 * dc / 400) == pytest.approx(200)


def test_storage_is_dispatched_among_admittance_loads_with_a_warning():
    circuit = dssflow.loads(
        "New Circuit.c\nNew LoadShape.s npts=2 mult=[0 1]\n"
        "New Storage.s bus1=sourcebus kv=115 kwrated=20 kwhrated=100 dispmode=follow daily=s\n"
        "Set LoadModel=admittance"
    )
    with pytest.warns(dssflow.DSSWarning, match="follows its dispatch"):
        circuit.run("Solve mode=daily number=2")
    assert float(circuit.run("? Storage.s.kw")) == pytest.approx(20)
