"""A script is data: it reaches no file outside its folder, and destroys none that it read."""

import os

import pytest

import dssflow
from dssflow.cli import main
from dssflow.dssparse.inputs.files import Workspace

FEEDER = "New Circuit.c\nNew Line.l bus1=sourcebus bus2=b\nNew Load.a bus1=b kv=115\nCalcV\nSolve\n"


@pytest.fixture
def inside(tmp_path):
    (tmp_path / "secret.dss").write_text("1\n2\n")
    folder = tmp_path / "inside"
    folder.mkdir()
    (folder / "link.dss").symlink_to(tmp_path / "secret.dss")
    (folder / "door").symlink_to(tmp_path)
    return folder


def outside(folder):
    return {path.name: path.read_bytes() for path in folder.parent.iterdir() if path != folder}


@pytest.mark.parametrize(
    "statement",
    [
        "Redirect ../secret.dss",
        "Redirect ..\\SECRET.DSS",
        "Redirect link.dss",
        "Redirect LINK",
        "Redirect door/secret.dss",
        "Redirect DOOR/secret.dss",
        "Compile {root}/secret.dss",
        "BusCoords ../secret.dss",
        "New LoadShape.s npts=2 mult=(file=../secret.dss)",
        "New LoadShape.s npts=1 sngfile=link.dss",
        "New LoadShape.s npts=1 memorymapping=yes sngfile=../secret.dss",
        "CD ..",
        "Set DataPath=door",
        "Export Voltages ../out.csv",
        "Export Voltages door/out.csv",
        "Export Voltages {root}/out.csv",
        "Export Voltages link.dss",
        "Save Circuit dir=../saved",
    ],
)
def test_a_confined_script_is_refused_the_outside(statement, inside, capsys):
    before = outside(inside)
    (inside / "main.dss").write_text(FEEDER + statement.format(root=inside.parent))
    assert main(["run", str(inside / "main.dss"), "--confine", str(inside)]) == 2
    assert "confined" in capsys.readouterr().err
    assert outside(inside) == before


def test_names_of_circuits_and_elements_do_not_lead_out(inside):
    before = outside(inside)
    text = FEEDER.replace("Circuit.c", "Circuit.../up") + (
        "New Monitor.../../m line.l\nNew EnergyMeter.../../e line.l\n"
        "Set Mode=daily Number=2 DemandInterval=yes DIVerbose=yes CaseName=../case\nSolve\n"
        "Export Voltages\nExport Monitors ../../m\nShow Voltages\nExport Meters /m\nCloseDI"
    )
    circuit = dssflow.loads(text, confine=inside)
    assert len(circuit.files_written) > 3
    assert all(path.resolve().is_relative_to(inside) for path in circuit.files_written)
    assert outside(inside) == before


@pytest.mark.parametrize("name", ["main.dss", "day.csv", "alias.csv"])
def test_a_report_never_replaces_a_file_that_was_read(name, tmp_path):
    script = FEEDER + f"New LoadShape.s npts=1 csvfile=day.csv\nExport Voltages {name}"
    (tmp_path / "main.dss").write_text(script)
    (tmp_path / "day.csv").write_text("0.5")
    os.link(tmp_path / "day.csv", tmp_path / "alias.csv")
    with pytest.raises(dssflow.ScriptError, match="was read by this run"):
        dssflow.load("main.dss")
    assert (tmp_path / "main.dss").read_text() == script
    assert (tmp_path / "day.csv").read_text() == "0.5"


def test_a_file_appears_whole_or_not_at_all(tmp_path):
    (tmp_path / "report.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), Workspace().writing("report.csv") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_two_names_that_differ_only_in_case_are_not_guessed_between(tmp_path):
    (tmp_path / "Lines.dss").write_text("")
    (tmp_path / "LINES.dss").write_text("")
    if len(list(tmp_path.iterdir())) == 1:
        pytest.skip("this file system ignores case")
    with pytest.raises(dssflow.ScriptError, match=r"could be LINES\.dss or Lines\.dss"):
        dssflow.loads("Redirect lines.dss")
