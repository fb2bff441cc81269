"""Hosting capacity agrees with a scan and bisection in OpenDSS."""

import re
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dssflow
from dssflow.solver.studies.progress import Watch
from parity.agreement import SETTLE
from parity.perturbing import Plant, first_limit
from parity.random_circuits import RandomCircuit
from parity.test_random_generators import add_generator
from support import CASES, both

# One line from a stiff source, whose curves are known in closed form.
LINE = """
New Circuit.c basekv=12.47 bus1=src r1=0 x1=1e-6 r0=0 x0=1e-6
New Line.a bus1=src bus2=end r1={r} x1={x} r0={r} x0={x} c1=0 c0=0 length=1 normamps=200
{more}
Set VoltageBases=[12.47]
CalcVoltageBases
"""
NO_LIMITS = {"max_pu": None, "min_pu": None, "max_loading": None}


def line(r=2.0, x=3.0, more=""):
    return LINE.format(r=r, x=x, more=more)


def only_row(script, **settings):
    return next(iter(dssflow.loads(script).hosting_capacity("end", details=True, **settings)))


def assert_agrees(script, buses, *, load=False, pf=1.0, conn="auto", **limits):
    circuit, engine = both(script, SETTLE)
    table = circuit.hosting_capacity(buses, load=load, pf=pf, conn=conn, details=True, **limits)
    kva = (-1 if load else 1) * complex(1, np.sign(pf) * np.tan(np.arccos(abs(pf))))
    limits = {"min_pu": 0.95 if load else None, **limits}
    for row in table:
        phases = [n for n in (1, 2, 3) if f"{row['bus']}.{n}" in circuit.nodes]
        ends = np.roll(phases, -1) * (row["conn"] == "delta")
        legs = [f"{row['bus']}.{a}.{b}" for a, b in zip(phases, ends, strict=True)]
        legs = legs[:1] if row["conn"] == "delta" and len(legs) == 2 else legs
        kw, passed = first_limit(engine, legs, 1.1 * row["kw"], kva, **limits)
        assert 0.995 * kw < row["kw"] < 1.0002 * kw, row
        assert row["limited_by"].lower() in passed, row
    return table


@pytest.mark.parametrize(
    ("case", "buses"),
    [
        ("ieee13", ["634", "646", "611"]),
        ("ieee37", ["741", "727"]),
        ("ieee123", ["114", "96", "610"]),
    ],
)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"max_pu": 1.07, "max_loading": None},
        {"load": True, "pf": 0.9},
        {"max_pu": None, "max_change": 0.02, "pf": -0.97},
    ],
    ids=str,
)
def test_the_ieee_feeders(case, buses, settings):
    table = assert_agrees((CASES / f"{case}.dss").read_text(), buses, **settings)
    is_ungrounded = [case == "ieee37" or bus == "610" for bus in buses]
    assert (table["conn"] == "delta").tolist() == is_ungrounded


@pytest.mark.parametrize("seed", range(16))
def test_a_random_circuit(seed):
    random = RandomCircuit(seed)
    for _ in range(seed % 3):
        add_generator(random, random.rng.choice(random.buses))
    assert_agrees(random.script(), [random.buses[-1].name], load=seed % 2 == 1, max_change=0.04)


@pytest.mark.parametrize(
    "device",
    [
        "Generator.g kw=300 model=3 vpu=1.0 maxkvar=400 minkvar=-400",
        "IndMach012.m kw=500 kva=700",
        "PVSystem.pv kva=900 pmpp=900 vmaxpu=1.03",
    ],
)
def test_a_device_that_changes_its_ways_before_the_limit(device):
    assert_agrees(line(more=f"New {device} bus1=end kv=12.47"), ["end"], max_loading=None)


def test_a_stretch_without_a_solution_is_not_taken_for_collapse():
    """Above VMaxpu this load's kvar jumps up, which brings its voltage back below."""
    script = line(more="New Load.l bus1=end kv=12.47 kw=100 kvar=900 model=6 vmaxpu=1.04")
    assert (
        assert_agrees(script, ["end"], max_pu=1.06, max_loading=None)["limited_by"][0][:3] == "end"
    )


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9995])
@pytest.mark.parametrize("x", [3.0, 8.0])
def test_the_first_crossing_of_a_voltage_that_rises_and_falls_again(x, share):
    r = 2.0
    pu = 1 + share * (np.hypot(r, x) / x - 1)  # a share of the way to the peak
    square, linear = r * r + x * x, -2 * r * pu**2
    first = min(np.roots([square, linear, pu**4 - pu**2])) * 12470**2 / 1000
    row = only_row(line(r, x), max_pu=pu, max_loading=None)
    assert 0.995 * first < row["kw"] < 1.002 * first
    assert row["limit"] == "max_pu"


@pytest.mark.parametrize("load", [False, True])
def test_collapse_is_at_the_nose_of_the_curve(load):
    r, x = 2.0, 8.0
    nose = 12470**2 / (2 * (np.hypot(r, x) + (r if load else -r))) / 1000
    row = only_row(line(r, x), load=load, **NO_LIMITS | {"max_pu": 1.0309})  # just over the peak
    assert 0.995 * nose < row["kw"] <= nose
    assert row["limited_by"] == "collapse"


def test_where_nothing_sets_a_limit_the_figure_is_where_the_search_ended():
    row = only_row(line(), max_kw=250)
    assert (row["kw"], row["limited_by"], row["limit"]) == (250, "nothing", "max_kw")


def test_generation_first_relieves_a_line_and_then_overloads_it():
    script = line(0.2, 0.3, "New Load.l bus1=end kv=12.47 kw=4000 pf=1")
    table = assert_agrees(script, ["end"])
    assert table["limited_by"][0] == "Line.a"
    assert table["kw"][0] > 8000


def test_what_is_already_past_a_limit_is_named_and_counts_only_if_asked():
    circuit = dssflow.loads(line(0.2, 0.3, "New Load.l bus1=end kv=12.47 kw=5000 pf=1"))
    with pytest.warns(dssflow.DSSWarning, match=r"already past max_loading=1 at Line.a \(1.16"):
        assert circuit.hosting_capacity("end")["kw"][0] > 20000
    table = circuit.hosting_capacity(new_only=False)
    assert list(table) == [{"bus": bus, "kw": 0, "limited_by": "Line.a"} for bus in ("src", "end")]


def test_the_least_over_operating_points_each_with_its_own_taps():
    script, buses = (CASES / "ieee13.dss").read_text(), ["675", "611", "634"]
    at = [0.3, "Set LoadMult=1.1\nDisable Capacitor.cap2"]
    table = dssflow.loads(script).hosting_capacity(buses, max_pu=1.07, at=at, details=True)
    texts = np.array(["Set LoadMult=0.3", at[1]])
    each = [assert_agrees(f"{script}\n{text}", buses, max_pu=1.07)["kw"] for text in texts]
    np.testing.assert_allclose(table["kw"], np.min(each, axis=0), rtol=1e-4)
    assert table["at"].tolist() == texts[np.argmin(each, axis=0)].tolist()


def test_an_ideal_regulator_is_watched_for_its_rating():
    regulator = "New Regulator.r bus1=end bus2=out taps=[2 3 4] normamps=50"
    circuit = dssflow.loads(line(more=regulator))
    (row,) = circuit.hosting_capacity("out", max_pu=None)
    assert row["limited_by"] == "Regulator.r"
    circuit.run(f"New Generator.g bus1=out kv=12.47 kw={row['kw']} pf=1")
    assert 49.8 < np.abs(circuit.solve(1e-9).currents("Regulator.r")[:3]).max() <= 50


def test_the_figure_holds_in_a_load_flow_and_a_little_more_does_not():
    circuit, engine = both((CASES / "ieee123.dss").read_text(), SETTLE)
    (row,) = circuit.hosting_capacity(["96"], max_pu=1.06, max_loading=None)
    plant, highest = Plant(engine, ["96.2"]), []
    for share in 1.0, 1.004:
        plant.deliver(share * row["kw"])
        highest.append(max(engine.Circuit.AllBusMagPu()))
    assert highest[0] <= 1.06 < highest[1]


def test_every_bus_by_default_and_the_circuit_stays_as_it_was():
    circuit, untouched = (dssflow.load(CASES / "ieee123.dss") for _ in range(2))
    circuit.solve(), untouched.solve()
    table = circuit.hosting_capacity(at=[0.4, ""])
    assert table.columns == ["bus", "kw", "limited_by"]
    assert table["bus"].tolist() == list(dict.fromkeys(n.split(".")[0] for n in circuit.nodes))
    assert circuit.run("Get LoadMult") == untouched.run("Get LoadMult")
    assert np.array_equal(circuit.solve().voltages, untouched.solve().voltages)


@pytest.mark.parametrize("kernel", ["numba"], indirect=True)
@pytest.mark.parametrize("more", ["", "New Regulator.r bus1=300 bus2=out taps=[2 3 4]"])
def test_machine_code_gives_the_same_table(more, monkeypatch):
    """An ideal regulator makes the factorisation pivot."""
    circuit = dssflow.loads(f"{(CASES / 'ieee123.dss').read_text()}\n{more}\nCalcVoltageBases")
    compiled = circuit.hosting_capacity(max_pu=1.08, min_pu=0.96)
    monkeypatch.setenv("DSSFLOW_NUMBA", "0")
    np.testing.assert_allclose(
        compiled["kw"], circuit.hosting_capacity(max_pu=1.08, min_pu=0.96)["kw"], rtol=3e-3
    )


def test_an_executor_gives_the_same_table():
    circuit = dssflow.load(CASES / "ieee13.dss")
    with ThreadPoolExecutor(2) as executor:
        shared, alone = circuit.hosting_capacity(executor=executor), circuit.hosting_capacity()
    np.testing.assert_allclose(shared["kw"], alone["kw"], rtol=1e-6)
    assert shared["limited_by"].tolist() == alone["limited_by"].tolist()


def test_a_bus_without_supply_has_no_figure():
    row = only_row(line() + "Open Line.a 1")
    assert (row["kw"], row["limited_by"]) == (None, "no supply")


def test_phases_with_other_numbers_are_watched_and_get_no_plant():
    more = "New Line.b bus1=end bus2=far.11.12.13 length=20\nNew Load.l bus1=far.11.12.13 kw=500"
    end, far = dssflow.loads(line(more=more)).hosting_capacity(["end", "far"], load=True)
    assert end["limited_by"].startswith("far.1")
    assert (far["kw"], far["limited_by"]) == (None, "no phase 1 to 3")


def test_a_voltage_limit_needs_voltage_bases():
    script = line().partition("Set VoltageBases")[0]
    with pytest.raises(dssflow.ModelError, match=r"src\.1 has no voltage base"):
        only_row(script)
    assert only_row(script, max_pu=None)["limited_by"] == "Line.a"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"buses": ["edn"]}, "did you mean 'end'"),
        ({"buses": ["end.1"]}, "whole buses, without nodes, not 'end.1'"),
        ({"buses": [114]}, "buses takes names as text, not 114"),
        ({"max_pu": float("nan")}, "max_pu takes a positive number"),
        ({"max_loading": "1"}, "max_loading takes a positive number"),
        ({"min_pu": 1.1}, "min_pu, 1.1, is not below max_pu, 1.05"),
        ({"max_kw": float("inf")}, "max_kw takes a positive number"),
        ({"pf": 0}, "pf takes a number from -1 to 1"),
        ({"conn": "star"}, "conn takes one of auto, wye, delta"),
        ({"at": []}, "at lists no operating point"),
        ({"at": [None]}, "at takes values of LoadMult, or script text"),
        ({"at": ["Set LoadMalt=2"]}, "LoadMalt"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(dssflow.DSSError, match=re.escape(message)):
        dssflow.loads(line()).hosting_capacity(**arguments)


def test_ctrl_c_ends_the_study_and_leaves_the_circuit_as_it_was(monkeypatch, heeds_ctrl_c):
    circuit, shown = dssflow.load(CASES / "ieee13.dss"), []
    before = circuit.solve(1e-10).voltages

    def interrupt_at_the_third(_, done):
        shown.append(done)
        if done == 3:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Watch, "show", interrupt_at_the_third)
        circuit.hosting_capacity()
    assert shown == [1, 2, 3]
    np.testing.assert_allclose(circuit.solve(1e-10).voltages, before, rtol=1e-9)
