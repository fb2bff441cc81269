"""Inverters that form the grid, in snapshots and time series."""

import copy
import pickle

import numpy as np
import pytest

import dssflow
from microgrid import FEEDER, GUARD, ISLAND, WATCH, assert_same_run, column, has_warned
from support import both, last_solution, opendss, phasors, voltage_error

SOLVED = FEEDER + "solve\n"
DAY = WATCH + "solve\nset mode=daily number=3\nsolve\n"
# In a load flow, OpenDSS reads the grid voltage of a forming PV system from outside its array.
OF_FORMING_PV = ["bat", "pv_power", "line"]


def currents(engine, name):
    engine.Circuit.SetActiveElement(name)
    return phasors(engine.CktElement.Currents())


def assert_same_currents(circuit, engine, name):
    theirs = currents(engine, name)
    ours = last_solution(circuit).currents(name).ravel()
    np.testing.assert_allclose(ours, theirs, atol=1e-6 * abs(theirs).max())


@pytest.mark.parametrize("kind", ["storage.new kwrated=500 state=discharging", "pvsystem.new"])
@pytest.mark.parametrize(
    "connection",
    [
        "bus1=c kv=4.16 conn=delta",
        "bus1=c kv=4.16",
        "bus1=c.1.2 phases=2 kv=4.16",
        "bus1=c.2 phases=1 kv=2.4",
        "bus1=c.2.3 phases=1 conn=delta kv=2.4",
    ],
)
def test_each_connection_energises_its_island(kind, connection):
    circuit, engine = assert_same_run(
        "disable storage.bat\ndisable pvsystem.pv\nbatchedit load..* model=2\nsolve",
        f"new {kind} {connection} kva=700 controlmode=gfm\nopen line.tie 1\nsolve",
        monitors=(),
    )
    assert last_solution(circuit).pu[-6:].max() > 0.9
    assert_same_currents(circuit, engine, kind.split()[0])


@pytest.mark.parametrize("solve", ["solve", "solve mode=direct", "solve algorithm=newton"])
def test_island_in_each_kind_of_snapshot(solve):
    circuit, engine = both(SOLVED, ISLAND, solve.replace("algorithm=newton", ""))
    if "newton" in solve:
        circuit = dssflow.loads(SOLVED + ISLAND + solve)
    assert voltage_error(last_solution(circuit), engine) < 1e-8
    assert_same_currents(circuit, engine, "storage.bat")
    assert not has_warned(circuit, "lost the source")


RUNS = {
    "island and back": ISLAND
    + "solve number=9\nclose line.tie 1\nedit storage.bat controlmode=gfl state=charging\nsolve",
    "efficiency curve": ISLAND + "edit storage.bat effcurve=efficiency\nsolve number=12",
    "recharged by the sun": ISLAND
    + "edit pvsystem.pv kva=900 pmpp=900\nedit storage.bat %stored=97\nsolve number=14",
    "tied to the grid": "edit storage.bat controlmode=gfm\nsolve number=4",
    "within its rating": GUARD + ISLAND + "solve number=12",
    "held to its limit": GUARD
    + ISLAND
    + "edit storage.bat amplimit=290 amplimitgain=0.8\nsolve number=16",
}


@pytest.mark.parametrize("run", RUNS)
def test_time_series(run):
    circuit, _ = assert_same_run(DAY, RUNS[run])
    if run == "recharged by the sun":
        assert set(column(circuit, "bat", "State")) == {-1, 0, 1}
    if run == "held to its limit":
        assert np.ptp(column(circuit, "line", "V1.re")[3:]) > 200.0


@pytest.mark.parametrize(
    "cause", ["edit storage.bat %stored=26", GUARD + "edit storage.bat kva=260"]
)
def test_an_empty_or_overloaded_battery_lets_its_island_go(cause):
    circuit, engine = assert_same_run(
        "edit pvsystem.pv irradiance=0", DAY, ISLAND, cause, "solve number=14"
    )
    volts = column(circuit, "battery_phasors", "V1.re")
    assert volts[3] > 250.0
    assert volts[-1] == 0.0
    engine.Text.Command("? storage.bat.controlmode")
    assert circuit.run("? storage.bat.controlmode") == engine.Text.Result() == "GFL"


def test_a_pv_system_takes_over_until_the_sun_is_too_low():
    circuit, _ = assert_same_run(
        GUARD + "edit pvsystem.pv kva=700 pmpp=700 %cutin=60 %cutout=60",
        DAY + ISLAND + "solve number=6",
        "edit pvsystem.pv controlmode=gfm\nedit storage.bat controlmode=gfl state=idling",
        "solve number=13",
        monitors=OF_FORMING_PV,
    )
    power = column(circuit, "pv_power", "P1 (kW)")
    assert power[10] < -40.0
    assert power[-1] == 0.0


def test_a_guarded_battery_that_does_not_discharge_is_named():
    with pytest.raises(dssflow.DSSError, match=r"Storage.bat cannot form the grid"):
        dssflow.loads(SOLVED + GUARD + "edit storage.bat controlmode=gfm state=idling\nsolve")


def test_voltage_bases_are_right_with_a_unit_that_forms_already():
    script = FEEDER + ISLAND + "calcvoltagebases\nsolve"
    circuit = dssflow.loads(script)
    np.testing.assert_allclose(last_solution(circuit).pu, 1.0, atol=0.04)
    assert has_warned(circuit, "wrong bases")


def test_a_batch_scales_the_loads_and_leaves_the_source():
    circuit = dssflow.loads(SOLVED + ISLAND)
    batch = circuit.solve_batch(np.array([[0.5] * 3, [1.2] * 3]), 1e-10)
    for voltages, scale in zip(batch.voltages, (0.5, 1.2), strict=True):
        engine = opendss(SOLVED, ISLAND, f"solve loadmult={scale}")
        np.testing.assert_allclose(voltages, phasors(engine.Circuit.AllBusVolts()), rtol=1e-7)


def test_it_is_copied_pickled_and_saved(tmp_path):
    circuit = dssflow.loads(SOLVED + GUARD + ISLAND + "solve")
    circuit.run(f'save circuit dir="{tmp_path}"')
    saved = dssflow.load(tmp_path / "Master.dss")
    expected = last_solution(circuit)
    for twin in copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit)), saved:
        found = twin.solve(1e-10)
        order = [found.nodes.index(node) for node in expected.nodes]
        np.testing.assert_allclose(found.voltages[order], expected.voltages, rtol=1e-7)


@pytest.mark.parametrize("kind", ["storage.bat", "pvsystem.pv"])
def test_like_copies_what_opendss_does(kind):
    twin = f"{kind}2"
    circuit, engine = both(
        FEEDER,
        f"edit {kind} controlmode=gfm amplimit=70 amplimitgain=0.5 safevoltage=60",
        f"new {twin} like={kind.partition('.')[2]} bus1=roof",
    )
    for name in "controlmode amplimit amplimitgain safevoltage kvdc kp pitol".split():
        engine.Text.Command(f"? {twin}.{name}")
        assert circuit.run(f"? {twin}.{name}") == engine.Text.Result(), name


def test_an_open_unit_forms_nothing_and_a_partly_open_one_is_refused():
    circuit = dssflow.loads(SOLVED + ISLAND + "solve\nopen storage.bat 1\nsolve")
    assert not last_solution(circuit).voltages[-3:].any()
    with pytest.raises(dssflow.UnsupportedError, match="only some conductors open"):
        circuit.run("close storage.bat 1 2\nsolve")


def test_the_legs_for_forming_stay_out_of_harmonics():
    circuit, _ = assert_same_run(GUARD, "solve\nsolve mode=harmonic harmonics=[5]", monitors=())
    assert abs(last_solution(circuit).voltages).max() > 10.0
