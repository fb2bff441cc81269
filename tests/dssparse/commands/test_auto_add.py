"""AutoAdd tries the buses that OpenDSS tries, and places the same device."""

from pathlib import Path

import numpy as np
import pytest

import dssflow
from reporting import cells, notes, written
from support import last_solution, opendss, voltage_error

FEEDER = """
new circuit.f basekv=12.47 bus1=s mvasc3=200 mvasc1=200
new linecode.c r1=0.4 x1=0.6 r0=0.8 x0=1.8 units=km normamps=110 emergamps=130
new line.a bus1=s bus2=a linecode=c length=2
new line.b bus1=a bus2=b linecode=c length=3
new line.c bus1=b bus2=c linecode=c length=2
new line.d bus1=a.1 bus2=d.1 phases=1 r1=1 x1=1 length=2
new line.e bus1=a bus2=e linecode=c length=1
new load.b bus1=b kw=1500 pf=0.85
new load.c bus1=c kw=900 pf=0.9
new load.d bus1=d.1 phases=1 kv=7.2 kw=200
new load.e bus1=e kw=300 conn=delta
new generator.gadd1 bus1=e kw=100
set voltagebases=[12.47]
calcvoltagebases
set tolerance=1e-10 maxiterations=100
"""
METER = "new energymeter.m line.a"


@pytest.mark.parametrize(
    ("before", "options"),
    [
        ("solve", "genkw=600"),
        ("", "genkw=400 genpf=-0.9"),
        (f"{METER}\nsolve", "genkw=500 genpf=0.95 ueweight=0.2 lossweight=3"),
        (f"{METER}\nset loadmult=0.5 genmult=3 year=3", "ueregs=(9 10) lossregs=(13 14)"),
        (METER, "addtype=capacitor capkvar=450"),
        ("solve", "addtype=cap genkw=300"),
    ],
)
def test_the_log_the_answer_and_the_circuit(before, options):
    engine = opendss(FEEDER, before, f"set mode=autoadd {options}")
    circuit = dssflow.loads(f"{FEEDER}\n{before}\nset mode=autoadd {options}", out="ours")
    for _ in range(2):
        engine("solve")
        found, wanted = circuit.run("solve").split(","), engine.Text.Result().split(",")
        assert found[0] == wanted[0]
        assert list(map(float, found[1:])) == pytest.approx(list(map(float, wanted[1:])), abs=1e-7)
        ours, theirs = cells("ours/f_AutoAddLog.csv"), cells("f_AutoAddLog.csv")
        # Without a meter, 0.14.5 leaves out the last bus.
        ours = ours if METER in before else ours[:-1]
        assert [row[0] for row in ours] == [row[0] for row in theirs]
        assert ours[0] == theirs[0]
        found, wanted = (
            np.array([row[1:-1] for row in each[1:]], float) for each in (ours, theirs)
        )
        np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-5)
        assert voltage_error(last_solution(circuit), engine) < 1e-8
    for kind, theirs in ("Generator", engine.Generators), ("Capacitor", engine.Capacitors):
        names = [name for name in theirs.AllNames() if name != "NONE"]
        assert list(circuit.elements(kind)) == names


def test_what_was_added_is_a_script():
    circuit = dssflow.loads(f"{FEEDER}\nsolve mode=autoadd\nsolve addtype=capacitor")
    again = dssflow.loads(FEEDER + written(circuit, "show autoadded").read_text())
    np.testing.assert_allclose(again.solve().voltages, circuit.solve().voltages, rtol=1e-8)


@pytest.mark.parametrize("listed", ["(E, a)", "[e a.1 e]", "(file=buses.txt)"])
def test_a_list_of_buses(listed):
    Path("buses.txt").write_text("e, the far one\n\n! none\nA\n")
    circuit = dssflow.loads(f"{FEEDER}\nset autobuslist={listed}")
    assert circuit.run("solve mode=autoadd").startswith("a, ")
    assert [row[0] for row in cells("f_AutoAddLog.csv")[1:]] == ["e", "a"]


def test_a_device_goes_to_the_node_where_it_was_tried():
    script = FEEDER.replace("a.1", "a.3").replace("d.1", "d.3")
    circuit = dssflow.loads(f"{script}\nsolve mode=autoadd autobuslist=d genkw=100")
    assert circuit.generators["gadd2"].bus1 == "d.3"
    assert "where it was tried" in circuit.warnings[-1].message


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("show autoadded", "placed nothing"),
        ("new line.z bus1=c bus2=z\nnew load.z bus1=z kw=2000\nsolve mode=autoadd", "never tries"),
        ("set controlmode=off\nsolve mode=autoadd", "ControlMode=static"),
        ("solve mode=autoadd genkw=60000", "passes over"),
    ],
)
def test_warnings(script, words):
    assert any(words in note for note in notes(f"{FEEDER}\n{script}"))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("solve mode=autoadd genkw=0", "GenkW"),
        ("solve mode=autoadd autobuslist=(a x)", "no bus 'x'"),
        ("solve mode=autoadd genkw=1e6 autobuslist=c", "no load flow converges"),
        ("set autobuslist=(file=missing.txt)", "missing.txt"),
        ("set lossregs=(13 400)", "numbered from 1"),
        ("setkvbase b kvll=0\nsolve mode=autoadd", "bus b has none"),
        ("solve mode=autoadd genpf=2", "GenPF"),
    ],
)
def test_bad_input(statement, words):
    with pytest.raises(dssflow.DSSError, match=words):
        dssflow.loads(f"{FEEDER}\n{statement}")
