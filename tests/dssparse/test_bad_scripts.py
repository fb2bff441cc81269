"""A bad statement is refused with its place and cause, and leaves the circuit as it was."""

import subprocess
import sys

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from dssflow.model.core.limits import MAX_FILE_BYTES, MAX_NESTING

FEEDER = """New Circuit.c basekv=12.47 bus1=s
New Line.l bus1=s bus2=b
New Transformer.t buses=[b c] kvs=[12.47 0.48]
New Load.one bus1=c kv=0.48 kw=200
New Load.two bus1=b kw=300
New LoadShape.day npts=2 mult=[1 0.5]
Set VoltageBases=[12.47 0.48]
CalcVoltageBases
"""
BAD = [
    ("Edit Load.one pf=0.5 kw=nan", "'nan' is not a number"),
    ("Edit Load.one kw=inf", "not a finite number"),
    ("Edit Load.one kw=(1 0 /)", "divides by zero"),
    ("Edit Load.one kw=(1 +)", "runs out of numbers"),
    ("Edit Load.one kw=(-1 sqrt)", "no finite, real value"),
    ("Edit Load.one kw=1o0", "'1o0' is not a number"),
    ("Edit Load.one kw=1_000", "not a number"),
    ("Edit Load.one kw=@size", "@size is not defined"),
    ("Edit Load.one kw=5 pf=0", "power factor of 0"),
    ("Edit Load.one pf=1.2", "past the limit of 1"),
    ("Edit Load.one kv=0", "must be above zero"),
    ("Edit Load.one model=9", "past the limit of 8"),
    ("Edit Load.one kw=5 conn=star", "one of wye, delta"),
    ("Edit Load.one kw=5 kwatts=5", "unknown property 'kwatts' of Load"),
    ("Edit Load.one kw=5 daily=dya", "did you mean 'day'"),
    ("Edit Load.one like=two 5", "no property is left"),
    ("BatchEdit Load..* kw=1 model=9", "past the limit"),
    ("BatchEdit Load.(a kw=1", "unmatched ("),
    ("Set LoadMult=2 mode=banana", "not 'banana'"),
    ("Set LoadMult=2 controlmode=multirate", "not supported"),
    ("Set tolerence=1", "did you mean 'Tolerance'"),
    ("Set number=99999999999", "past the limit"),
    ("Solve loadmult=3 maxiterations=0", "at least 1"),
    ("New Line.x bus1=b bus2=d phases=2000000", "past the limit of 100"),
    ("New Line.x bus1=b bus2=d linecode=nowhere", "LineCode.nowhere is not defined"),
    ("New Line.x rmatrix=[1 2 3 4 5 6]", "end each row with |"),
    ("New Transformer.x windings=100000", "past the limit of 50"),
    ("Edit Transformer.t wdg=3", "has 2 windings"),
    ("New LoadShape.x npts=99999999999", "past the limit"),
    ("New LoadShape.x npts=3 mult=(file=missing.csv)", "cannot find 'missing.csv'"),
    ("New Load.one bus1=b", "already defined"),
    ("New Laod.x", "did you mean 'Load'"),
    ("New FMonitor.x", "the class FMonitor is not supported"),
    ("New Circuit.other", "put Clear before"),
    ("Edit Vsource.source r1=0 x1=0", "impedance is zero"),
    ("New RegControl.x transformer=t tapnum=5 winding=3", "no terminal 3"),
    ("New CapControl.x usermodel=evil.dll", "never run"),
    ("Slove", "did you mean 'Solve'"),
    ("DOScmd touch owned", "DOScmd"),
    ("Redirect missing.dss", "cannot find 'missing.dss'"),
    ("Redirect .", "not a regular file"),
    ("Var size=3", "begins with @"),
]


@pytest.mark.parametrize(("statement", "cause"), BAD)
def test_the_circuit_is_as_it_was_before_the_statement(statement, cause):
    circuit = dssflow.loads(FEEDER)
    before = circuit.solve(1e-12).voltages
    with pytest.raises(dssflow.DSSError) as caught:
        circuit.run("! a comment\n" + statement)
    assert cause in str(caught.value)
    assert caught.value.line == 2
    np.testing.assert_allclose(circuit.solve(1e-12).voltages, before, rtol=1e-10)


@pytest.mark.parametrize(("statement", "cause"), BAD)
def test_the_command_line_exits_with_2(statement, cause, tmp_path, capsys):
    (tmp_path / "bad.dss").write_text(FEEDER + statement)
    assert main(["run", "bad.dss"]) == 2
    message = capsys.readouterr().err
    assert "bad.dss:9" in message
    assert cause in message


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("New Line.x bus1=b bus2=d length=0", "impedance is zero"),
        ("New Line.x bus1=b bus2=d r1=0 x1=0 r0=0 x0=0", "impedance is zero"),
        ("New Reactor.x bus1=b bus2=d x=0", "impedance is zero"),
        ("New Load.x bus1=b.a", "not a bus name followed by node numbers"),
        ("New Load.x bus1=b model=8", "needs ZIPV"),
    ],
)
def test_a_fault_found_when_solving_points_at_the_definition(statement, cause):
    with pytest.raises(dssflow.ModelError, match=cause) as caught:
        dssflow.loads(FEEDER + statement + "\nSolve")
    assert caught.value.line == 9


def test_a_circuit_solves_again_once_its_fault_is_mended():
    circuit = dssflow.loads(FEEDER + "Line.l.length=0")
    with pytest.raises(dssflow.ModelError):
        circuit.solve()
    circuit.run("Line.l.length=1")
    expected = dssflow.loads(FEEDER).solve(1e-12).voltages
    np.testing.assert_allclose(circuit.solve(1e-12).voltages, expected, rtol=1e-10)


def test_an_error_shows_the_line_a_caret_a_suggestion_and_the_chain(tmp_path):
    (tmp_path / "master.dss").write_text("New Circuit.c\nRedirect loads.dss")
    (tmp_path / "loads.dss").write_text("\n\nNew Load.a  bus1=x kvarr=5")
    with pytest.raises(dssflow.UnknownNameError) as caught:
        dssflow.load("master.dss")
    assert str(caught.value).splitlines() == [
        f"{tmp_path / 'loads.dss'}:3:20: unknown property 'kvarr' of Load",
        "    New Load.a  bus1=x kvarr=5",
        "                       ^",
        "  did you mean 'kvar'?",
        f"  included from {tmp_path / 'master.dss'}:2",
        "  keep_going=True reports such a statement and goes on",
    ]


def test_scripts_that_redirect_to_each_other(tmp_path):
    (tmp_path / "a.dss").write_text("Redirect b.dss")
    (tmp_path / "b.dss").write_text("\nRedirect A.DSS")
    with pytest.raises(dssflow.ScriptError, match="redirects to itself") as caught:
        dssflow.load("a.dss")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "b.dss"), 2)


def test_nesting_is_limited(tmp_path):
    for level in range(MAX_NESTING + 1):
        (tmp_path / f"{level}.dss").write_text(f"Redirect {level + 1}.dss")
    with pytest.raises(dssflow.ScriptError, match="nested past the limit"):
        dssflow.load("0.dss")


CAPPED = """
import resource, sys
from dssflow.cli import main
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
print(*(main(["run", name]) for name in sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_oversized_input_is_refused_within_a_cap_on_memory_and_time(tmp_path, monkeypatch):
    with open(tmp_path / "huge.dss", "wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 1)
    doubling = "".join(f"Var @v{n + 1}=(@v{n} @v{n})\n" for n in range(45))
    statements = [
        "Redirect huge.dss",
        "New Line.x phases=2000000",
        "New Transformer.x windings=2000000",
        "New Transformer.x phases=100 windings=50\nSolve",
        "New Capacitor.x numsteps=2000000000",
        "New LoadShape.x npts=99999999999 mult=[1]",
        "Solve mode=yearly number=99999999999",
        "BatchEdit Load.((a{999}){999}){999} kw=1",
        "BatchEdit Load.(((){999}){999}){999} kw=1",
        f"Var @v0=1\n{doubling}Load.one.kw=@v45",
    ]
    for number, statement in enumerate(statements):
        (tmp_path / f"{number}.dss").write_text(FEEDER + statement)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    names = [f"{number}.dss" for number in range(len(statements))]
    done = subprocess.run([sys.executable, "-c", CAPPED, *names], capture_output=True, text=True)
    assert done.stdout.split() == ["2"] * len(statements), done.stderr
    assert "more memory" not in done.stderr
