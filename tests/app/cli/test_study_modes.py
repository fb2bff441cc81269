"""What `run` and `report` make of a script that ends in a fault study or a mode of many cases."""

import json
from pathlib import Path

import pytest

import dssflow
from dssflow.cli import main
from reporting import SMALL


def summary_of(ending, capsys):
    Path("s.dss").write_text(f"{SMALL}\nsolve\n{ending}")
    assert main(["run", "s.dss", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("verb", ["set", "solve"])
def test_a_fault_study_gives_its_extremes_and_the_voltages_before_the_fault(verb, capsys):
    summary, circuit = summary_of(f"{verb} mode=faultstudy", capsys), dssflow.loads(SMALL)
    table = circuit.fault_study()
    assert summary["lowest_voltage"]["pu"] == pytest.approx(circuit.solve().pu.min(), abs=1e-5)
    assert summary["faults"]["highest"]["bus"] == "sourcebus"
    assert summary["faults"]["lowest"] == {
        "bus": "b",
        "kind": "line-to-ground",
        "amps": pytest.approx(table["line_to_ground_amps"][1]),
    }
    assert not summary["warnings"]


@pytest.mark.parametrize("verb", ["set", "solve"])
@pytest.mark.parametrize(
    ("options", "steps"),
    [("mode=m1 number=5", 5), ("mode=m3 number=4", 4), ("mode=ld2 ldcurve=default", 24)],
)
def test_cases_are_solved_once(verb, options, steps, capsys):
    assert summary_of(f"{verb} {options} seed=1", capsys)["series"]["steps"] == steps


def test_the_page_has_a_layer_for_each_kind_of_fault():
    Path("s.dss").write_text(f"{SMALL}\nsolve\nsolve mode=faultstudy")
    assert main(["report", "s.dss", "-o", "s.html"]) == 0
    page = Path("s.html").read_text("utf-8")
    for kind in ("Three-phase", "Line-to-ground", "Line-to-line"):
        assert f"{kind} fault current" in page
