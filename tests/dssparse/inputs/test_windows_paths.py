from pathlib import Path

import pytest

import dssflow
from dssflow.cli import main

FEEDER = "New Circuit.c bus1=s\nNew Line.l bus1=s bus2=b\nSolve\n"


def project(script, **files):
    for name, text in {"project/run/main.dss": FEEDER + script, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return "project/run/main.dss"


@pytest.mark.parametrize("root", ["C:\\Users\\ana", "d:/work", "\\\\server\\share"])
def test_the_longest_tail_near_the_script_is_taken(root):
    loads = {f"project/{name}/loads.dss": f"New Load.{name} bus1=b" for name in ("run", "data")}
    script = project(f'Redirect "{root}\\Project\\Data\\Loads.DSS"', **loads)
    with pytest.warns(dssflow.DSSWarning, match=r"main.dss:4: .*data.loads.dss is taken"):
        assert list(dssflow.load(script).loads) == ["data"]


@pytest.mark.parametrize(
    "value", ["mult=(file=C:\\x\\day.csv)", "csvfile=C:\\x\\day.csv", "dblfile=C:\\x\\day.dbl"]
)
def test_data_files_are_found_alike(value):
    script = project(f"New LoadShape.s npts=1 {value}", **{"project/run/day.csv": "2\n"})
    Path("project/run/day.dbl").write_bytes(bytes(7) + b"\x40")
    circuit = dssflow.load(script)
    assert list(circuit.loadshapes["s"].mult) == [2.0]
    assert "is taken" in circuit.warnings[0].message


def test_a_tail_outside_the_confined_folder_is_not_taken():
    script = project("Redirect C:\\x\\loads.dss", **{"project/loads.dss": "New Load.x bus1=b"})
    with pytest.raises(dssflow.ScriptError, match="or the end of that path"):
        dssflow.load(script, confine="project/run")


def test_a_data_path_is_found_by_its_tail_or_left_as_it_is():
    script = project(
        'Set DataPath="D:\\gone"\nSet DataPath="D:\\project\\data\\"\nRedirect loads.dss',
        **{"project/data/loads.dss": "New Load.x bus1=b"},
    )
    circuit = dssflow.load(script)
    assert (list(circuit.loads), len(circuit.warnings)) == (["x"], 2)


def test_an_export_to_another_machine_lands_beside_the_script():
    circuit = dssflow.load(project("Export Voltages C:\\results\\v.csv"))
    assert circuit.files_written == [Path("project/run/v.csv").absolute()]
    assert "another machine" in circuit.warnings[0].message


def test_data_path_makes_its_folder_unless_nothing_is_to_go_there():
    script = project("Set DataPath=reports\\today\nExport Voltages v.csv")
    main(["check", script])
    assert main(["run", script, "--out", "elsewhere"]) == 0
    assert not Path("project/run/reports").exists()
    assert dssflow.load(script).warnings == ()
    assert Path("project/run/reports/today/v.csv").is_file()
