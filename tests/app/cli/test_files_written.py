"""Only `run` and `shell` write a script's files; the other commands write the one asked for."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from dssflow.cli.common import dry_circuit

FEEDER = """
New Circuit.c basekv=12.47 bus1=a
New Line.ab bus1=a bus2=b length=1 units=km
New LoadShape.day npts=3 interval=1 mult=[0.5 1 0.75]
New Load.l bus1=b kv=12.47 kw=500 daily=day
New Monitor.m Line.ab
New EnergyMeter.e Line.ab
Set VoltageBases=[12.47]
CalcVoltageBases
"""
REPORTS = """
Solve
Export Voltages
Export Currents deep/er/currents.csv
Export Summary
Export Y
Show Voltages
Save Circuit dir=saved
Edit LoadShape.day action=dblsave
Edit EnergyMeter.e action=zonedump
Solve mode=daily number=3 DemandInterval=yes
Export Monitors m
Export Meters
CloseDI
Solve
"""
COMMANDS = {
    "check": ([], []),
    "ybus": (["model/y.npz"], ["y.npz"]),
    "plot": (["-o", "model/p.svg"], ["p.svg"]),
}


def write_script(text):
    Path("model").mkdir(exist_ok=True)
    Path("model/a.dss").write_text(text)


def contents():
    return {
        path.relative_to("model").as_posix(): path.is_file() and path.read_bytes()
        for path in Path("model").rglob("*")
    }


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("flags", [[], ["--confine", "model"], ["--out", "model/out"]], ids=str)
def test_only_the_file_asked_for_appears(command, flags):
    write_script(FEEDER + REPORTS)
    for name in ("c_EXP_VOLTAGES.csv", "c_EXP_Summary.CSV", "c_EXP_METERS.csv"):
        Path("model", name).write_text("Year, from OpenDSS")
    before, (arguments, wanted) = contents(), COMMANDS[command]
    assert main([command, "model/a.dss", *arguments, *flags]) == 0
    after = contents()
    assert {name: after[name] for name in before} == before
    assert sorted(after.keys() - before.keys()) == wanted
    assert os.listdir() == ["model"]


def test_the_script_s_plots_are_not_written_nor_their_names_taken():
    write_script(FEEDER + "Solve\nPlot Profile phases=all\nPlot LoadShape object=day file=day.svg")
    assert main(["plot", "model/a.dss", "--out", "model/out"]) == 0
    assert sorted(contents()) == ["a.dss", "out", "out/c_Profile_all_2.png"]


def test_no_folder_is_written_to_even_for_a_moment():
    write_script(FEEDER + REPORTS.partition("Solve mode")[0])
    dssflow.load("model/a.dss")
    folders = [path for path in Path().rglob("*") if path.is_dir()]
    for folder in folders:
        os.utime(folder, (0, 0))
    assert main(["check", "model/a.dss", "--confine", "model"]) == 0
    assert main(["compare", "model/a.dss", "model/c_EXP_VOLTAGES.csv", "--confine", "model"]) == 0
    assert {folder.stat().st_mtime for folder in folders} == {0}


SAVED = "Edit Load.l kw=700\nSave Circuit dir=saved\nClear\n"
USE = "\nEdit Load.l daily=back\nSolve mode=daily number=2"
READ_BACK = {
    "a saved circuit": SAVED + "Compile saved/Master.dss",
    "in another case": SAVED + r"Redirect SAVED\master",
    "from its folder": SAVED + "CD saved\nRedirect Master.dss",
    "by its variable": SAVED + "Redirect @lastfile",
    "but not its namesake": SAVED + "Redirect Master.dss",
    "a shape": "LoadShape.day.action=dblsave\nNew LoadShape.back npts=3 dblfile=day_P.dbl" + USE,
    "a mapped shape": "New LoadShape.day2 npts=140000 dblfile=long.dbl action=dblsave\n"
    "New LoadShape.back npts=140000 dblfile=day2_P.dbl" + USE,
    "a report that grew": "Solve mode=daily number=1\nExport Meters\nSolve\nExport Meters\n"
    "New LoadShape.back npts=2 mult=(file=%result% col=3 header=yes)" + USE,
}


@pytest.mark.parametrize("ending", READ_BACK.values(), ids=READ_BACK)
@pytest.mark.parametrize("is_stale", [False, True])
def test_a_script_reads_back_what_it_wrote(ending, is_stale):
    write_script(FEEDER + ending)
    Path("model/Master.dss").write_text(FEEDER + "Edit Load.l kw=900")
    np.full(140_000, 0.4).tofile("model/long.dbl")
    if is_stale:
        Path("model/saved").mkdir()
        Path("model/saved/Master.dss").write_text(FEEDER)
        for name in ("day_P.dbl", "day2_P.dbl"):
            np.full(140_000, 0.1).tofile(f"model/{name}")
    before = contents()
    circuit, _ = dry_circuit(Namespace(out=None, confine="model", keep_going=False))
    circuit.run("Compile a.dss")
    assert main(["check", "model/a.dss"]) == 0
    assert contents() == before
    wanted = dssflow.load("model/a.dss").solve()
    np.testing.assert_array_equal(circuit.solve().voltages, wanted.voltages)


@pytest.mark.parametrize("statement", ["Export Voltages ../v.csv", "Export Voltages a.dss"])
def test_check_reports_an_output_that_run_would_refuse_and_compare_goes_on(statement):
    write_script(FEEDER + "Solve\nExport Voltages")
    dssflow.load("model/a.dss")
    write_script(FEEDER + "Solve\n" + statement)
    assert main(["check", "model/a.dss", "--confine", "model"]) == 2
    assert main(["compare", "model/a.dss", "model/c_EXP_VOLTAGES.csv", "--confine", "model"]) == 0


def test_the_file_asked_for_never_replaces_an_input():
    write_script(FEEDER + "Redirect more.mtx")
    Path("model/more.mtx").write_text("Solve")
    assert main(["ybus", "model/a.dss", "model/more.mtx"]) == 2
    assert Path("model/more.mtx").read_text() == "Solve"
