"""The summary of `run`, held against what OpenDSS reports step by step."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from support import CASES, opendss

FEEDER = """New Circuit.c bus1=s basekv=4.16
New Line.main bus1=s bus2=b r1=.1 x1=.3 r0=.3 x0=.9
New Load.shop bus1=b kv=4.16 kw=900
"""
BASES = "\nSet VoltageBases=[4.16]\nCalcVoltageBases\n"
DAY = """New LoadShape.day npts=12 interval=2 mult=[.4 .3 .45 .5 .8 1 1.4 1.7 1.2 .9 .6 .35]
BatchEdit Load..* daily=day
Set Mode=daily StepSize=2h Number=12 Tolerance=1e-9 MaxIterations=100 MaxControlIter=50
"""


@pytest.fixture
def run(capsys):
    def summary(text, *, as_text=False):
        Path("a.dss").write_text(text)
        assert main(["run", "a.dss", *([] if as_text else ["--json"])]) == 0
        printed = capsys.readouterr().out
        return printed if as_text else json.loads(printed)

    return summary


def counts(summary):
    return {kind: found["count"] for kind, found in summary["violations"].items() if found["count"]}


def test_the_counts_are_those_of_the_table(run):
    text = f"Redirect {CASES / 'ieee123.dss'}\nSet LoadMult=1.6\nSolve"
    table = dssflow.loads(text).solve().table("violations")
    expected = Counter(row["kind"] for row in table if not row["name"].startswith("Capacitor"))
    assert len(expected) > 1
    assert counts(run(text)) == expected


def test_a_collapsed_phase_is_the_lowest_voltage_and_its_load_is_not_served(run):
    text = FEEDER + "New Fault.f bus1=b.2 r=.001" + BASES
    summary = run(text)
    assert summary["lowest_voltage"]["node"] == "b.2"
    assert summary["lowest_voltage"]["pu"] < 0.01
    assert summary["unserved_kw"] == pytest.approx(300, rel=1e-3)
    lines = run(text, as_text=True)
    assert "worst Load.shop, which gets 600.00 of 900.00 kW" in lines
    assert "1 element; worst Line.main" in lines


def test_a_neutral_is_no_low_voltage_whatever_its_number(run):
    two_wires = """New Line.n bus1=b.1.0 bus2=c.1.2 phases=2
        New Load.n bus1=c.1.2 phases=1 kv=2.4 kw=5"""
    summary = run(FEEDER + two_wires + BASES)
    assert (counts(summary), summary["lowest_voltage"]["pu"] > 0.9) == ({}, True)


def test_a_part_that_is_switched_off_is_dead_and_unserved(run):
    summary = run(FEEDER + BASES + "Open Line.main 2")
    assert counts(summary) == {"dead": 3, "unserved": 1}
    assert (summary["unserved_kw"], summary["lowest_voltage"]["node"][0]) == (900, "s")


@pytest.mark.parametrize("kernel", ["scipy", "numba"], indirect=True)
@pytest.mark.parametrize("solves", ["Solve", "Set Number=1\n" + "Solve\n" * 12])
@pytest.mark.parametrize("controls", ["static", "off"])
def test_a_time_series_is_summed_up_whole(run, solves, controls):
    text = f'Redirect "{CASES / "ieee13.dss"}"\n{DAY}Set ControlMode={controls}\n'
    engine, steps = opendss(text, "Set Number=1"), []
    for _ in range(12):
        engine.Solution.Solve()
        pu, taps = engine.Circuit.AllBusMagPu(), [each.TapNumber() for each in engine.RegControls]
        watts = -1000 * engine.Circuit.TotalPower()[0], engine.Circuit.Losses()[0]
        steps.append([min(pu), np.argmin(pu), max(engine.PDElements.AllPctNorm()), *watts, *taps])
    lowest, node, loading, source, losses, *taps = np.array(steps).T
    series = run(text + solves)["series"]
    assert series["lowest_voltage"] == {
        "node": engine.Circuit.AllNodeNames()[int(node[lowest.argmin()])],
        "pu": pytest.approx(lowest.min()),
        "hour": 2 * (lowest.argmin() + 1),
    }
    worst = series["violations"]["overload"]["worst"]
    assert 100 * worst["value"] / worst["limit"] == pytest.approx(loading.max())
    assert series["source_kwh"] == pytest.approx(2e-3 * source.sum())
    assert series["loss_kwh"] == pytest.approx(2e-3 * losses.sum(), rel=1e-5)
    assert series["load_kwh"] == pytest.approx(2e-3 * (source - losses).sum())
    assert list(series["tap_moves"].values()) == np.abs(np.diff(taps)).sum(axis=1).tolist()
    assert series["steps"] == 12


def test_a_series_keeps_what_it_saw_before_a_rewiring_and_not_before_a_new_mode(run):
    text = FEEDER + BASES + "Set Mode=daily Number=2 LoadMult=9\nSolve\n"
    text += "Set LoadMult=1\nNew Line.more bus1=b bus2=c\nSolve\n"
    summary = run(text)
    assert (counts(summary), counts(summary["series"])["overload"]) == ({}, 1)
    assert run(text + "Set Mode=snap\nSolve")["series"] is None


@pytest.mark.parametrize(
    ("setting", "is_solved_again"),
    [("MarkCapacitors=yes", False), ("CaseName=x NormVminpu=.9", False), ("LoadMult=1", True)],
)
def test_a_display_only_set_causes_no_other_solve(run, setting, is_solved_again):
    text = f"Redirect {CASES / 'ieee13.dss'}\nSolve\n"
    first, second = (run(each)["iterations"] for each in (text, f"{text}Set {setting}"))
    assert (first != second) == is_solved_again
