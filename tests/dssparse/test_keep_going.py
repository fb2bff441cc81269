"""Past a bad statement, the circuit is the one that OpenDSS builds when told to go on."""

import json
import pickle
from pathlib import Path

import pytest

import dssflow
from dssflow.cli import main
from support import opendss, voltage_error

SCRIPT = """New Circuit.c basekv=11 bus1=a
New LineCode.c r1=0.3 x1=0.4 r0=0.9 x0=1.2 units=km
New Transformer.t buses=[a r] kvs=[11 11] kvas=[5000 5000] xhl=1
New Line.ab bus1=r bus2=b linecode=c length=3
New Load.b bus1=b kv=11 kw=900 pf=0.9
{}
Set VoltageBases=[11] tolerance=1e-10 maxiterations=100
CalcVoltageBases
Solve
"""
GONE_PAST = [
    "New Load.x bus1=b kv=11 colour=red kw=500 pf=0.8",
    "New Load.x bus1=b kv=11 colour=red 1 kw=500 pf=0.8",
    "New Load.x bus1=b kv=11 daily=absent kw=500",
    "New Load.x bus1=b kv=11 model=9 kw=500",
    "New Load.x like=absent bus1=b kv=11 kw=500",
    "Edit Load.b colour=red kw=100",
    "Load.b.colour=red kw=100",
    "BatchEdit Load..* colour=red kw=100",
    "New Load.b bus1=b kv=11 kw=100\n~ pf=0.7",
    "New Lode.x bus1=b kv=11 kw=100\n~ pf=0.7",
    "Nwe Load.x bus1=b kv=11 kw=100",
    "New Line.x bus1=r bus2=b linecode=absent length=5",
    "New Transformer.x buses=[r b] wdg=3 kv=11 wdg=1 kv=11 wdg=2 kv=11",
    "New PVSystem.p bus1=b kv=11 kva=300 pmpp=250 mode=7",
    "New RegControl.x transformer=t winding=2 colour=1 vreg=125 ptratio=53",
    "Set colour=red loadmult=0.5",
    "BusCoords absent.csv",
]
# OpenDSS abandons the file at these, whatever it is told.
LEFT_OUT = [
    "New RegControl.x transformer=absent winding=2\n~ vreg=125",
    "New Monitor.x Line.absent 1",
    "New EnergyMeter.x Line.absent 1",
    "New Fuse.x monitoredobj=Line.absent",
    "Redirect absent.dss",
    "Compile",
]


def written(statement):
    Path("a.dss").write_text(SCRIPT.format(statement))
    return "a.dss"


@pytest.fixture
def going_on():
    engine = opendss()
    engine.Error.EarlyAbort(False)  # for every context of the process
    yield engine
    engine.Error.EarlyAbort(True)


@pytest.mark.parametrize("statement", GONE_PAST)
def test_the_voltages_are_those_of_opendss(statement, going_on):
    with pytest.warns(dssflow.DSSWarning, match="a.dss:6.*passed over"):
        circuit = dssflow.load(written(statement), keep_going=True)
    going_on(f'Redirect "{Path("a.dss").absolute()}"')
    assert [error.line for error in circuit.errors] == [6]
    assert voltage_error(circuit.solve(), going_on) < 1e-8


@pytest.mark.parametrize("statement", LEFT_OUT)
def test_what_cannot_be_made_is_left_out(statement):
    circuit = dssflow.load(written(statement), keep_going=True)
    assert {error.line for error in circuit.errors} == {6}
    assert voltage_error(circuit.solve(), opendss(SCRIPT.format(""))) < 1e-8
    assert len(pickle.loads(pickle.dumps(circuit)).errors) == len(circuit.errors)


def test_what_opendss_would_have_done_is_never_passed_over():
    with pytest.raises(dssflow.UnsupportedError) as caught:
        dssflow.load(written("Set ControlMode=multirate"), keep_going=True)
    assert "keep_going" not in str(caught.value)


def test_an_edit_from_python_still_raises():
    circuit = dssflow.load(written(""), keep_going=True)
    with pytest.raises(dssflow.ScriptError):
        circuit.loads["b"].kv = -1


def test_the_default_stops_and_names_the_flag(capsys):
    with pytest.raises(dssflow.UnknownNameError, match="keep_going=True"):
        dssflow.load(written(GONE_PAST[0]))
    assert main(["run", "a.dss"]) == 2
    assert "--keep-going" in capsys.readouterr().err


def test_the_command_line_reports_each_and_fails(capsys):
    written("New Load.x bus1=b kv=11 colour=red size=9\nCompile")
    assert main(["run", "a.dss", "--keep-going", "--json"]) == 1
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert [(each["line"], each["column"]) for each in summary["errors"]] == [
        (6, 25),
        (6, 36),
        (7, 1),
    ]
    assert (printed.err.count("error: "), summary["warnings"]) == (3, [])
    assert main(["run", "a.dss", "--keep-going"]) == 1
    assert capsys.readouterr().out.count("Passed over") == 3
    assert main(["check", "a.dss", "--keep-going"]) == 1
    assert main(["run", written(""), "--keep-going"]) == 0


def test_early_abort_is_the_same_switch():
    engine = dssflow.dss.NewContext()
    engine.Error.EarlyAbort(False)
    engine(f"Redirect {written(GONE_PAST[0])}")
    with pytest.raises(dssflow.UnknownNameError):
        engine("Edit Load.x colour=red kw=7")
    assert (engine("? Load.x.kW") or engine.Text.Result(), engine.Error.EarlyAbort()) == (
        "7",
        False,
    )
