"""The reports on reliability, allocation, structure and state, against OpenDSS's."""

import re
from pathlib import Path

import numpy as np
import pytest

import dssflow
from parity.reducible_feeder import ReducibleFeeder
from reporting import MIXED, SMALL, assert_same_words, case, notes, written
from support import SETTLE, both, opendss


def protected(seed):
    feeder = ReducibleFeeder(seed, "default")
    feeder.lines.append("new recloser.head line.head phasetrip=9000 groundtrip=9000")
    names = re.findall(r"New Line\.(\w+)", "\n".join(feeder.lines))
    for name in feeder.rng.sample(names, 5):
        device = feeder.rng.choice(["fuse.{0} line.{0} ratedcurrent=9000", "relay.{0} line.{0}"])
        feeder.lines += [f"new {device.format(name)}", f"line.{name}.repair={feeder.between(1, 9)}"]
    return feeder.script() + "\nenergymeter.m.int_rate=0.3 int_duration=2\nsolve\n"


ALLOCATED = """
new circuit.t basekv=12.47 bus1=s
new line.a bus1=s bus2=b
new line.b bus1=b bus2=c
new line.c phases=1 bus1=c.2 bus2=d.2
new load.b bus1=b xfkva=1500
new load.c bus1=c kwh=90000
new load.d phases=1 bus1=d.2 kv=7.2 xfkva=100
new load.fixed bus1=c kw=50
new energymeter.m line.a peakcurrent=[70 80 75]
new sensor.b line.b
~ currents=[30 38 33] weight=2
new sensor.c line.c kvbase=7.2
~ kws=[40] kvars=[10]
set voltagebases=[12.47] tolerance=1e-10
calcvoltagebases
solve
"""
LOOPED = (
    case("ieee13")
    + """
new energymeter.m line.650632
new line.twin bus1=632 bus2=633
new line.ring bus1=680 bus2=675
new swtcontrol.s line.671692
new load.odd bus1=680 kv=12.47
new generator.odd bus1=680.1 phases=1 kv=4.16 kw=5
new storage.s bus1=680 kv=4.16 kwhrated=100 %stored=40
calcvoltagebases
"""
    + SETTLE
)


def reports(script, statement):
    """The text of each engine's file. They have one name."""
    circuit, engine = both(script)
    path = written(circuit, statement)
    ours = path.read_text()
    path.unlink()
    engine(statement)
    return ours, path.read_text()


@pytest.mark.parametrize("report", ["BusReliability", "BranchReliability", "Sections meter=m"])
@pytest.mark.parametrize(("seed", "restores"), [(0, "no"), (1, "yes"), (2, "no")])
def test_reliability(seed, restores, report):
    assert_same_words(*reports(f"{protected(seed)}relcalc {restores}", f"export {report}"))


@pytest.mark.parametrize("report", ["AllocationFactors", "Estimation", "Counts"])
def test_allocation(report):
    assert_same_words(*reports(f"{ALLOCATED}allocateloads", f"export {report}"))


def test_estimate_writes_its_report():
    assert [path.name for path in dssflow.loads(f"{ALLOCATED}estimate").files_written] == [
        "t_EXP_ESTIMATION.csv"
    ]


@pytest.mark.parametrize("report", ["VoltagesElements", "YCurrents"])
@pytest.mark.parametrize("name", ["ieee13", "ieee37"])
def test_solution(name, report):
    ours, theirs = reports(case(name) + SETTLE, f"export {report}")
    assert_same_words(ours, theirs, noise=2e-3)


def test_voltages_of_elements_of_every_family():
    ours, theirs = (text.splitlines() for text in reports(MIXED + SETTLE, "export voltagese"))
    assert ours[0] == theirs[0]
    assert [row.count(",") for row in ours] == [row.count(",") for row in theirs]


def names_in(text, kinds="Line|Transformer|Load|Generator|Capacitor|Storage|Vsource"):
    return re.findall(rf"(?:{kinds})\.\w+".lower(), text.lower())


def test_loops():
    ours, theirs = reports(LOOPED, "show loops")
    assert names_in(ours) == names_in("".join(re.findall(".*LOOPED.*\n", theirs))) != []
    assert ours.count("parallel") == theirs.count("PARALLEL") == 2


def test_topology():
    engine = opendss(LOOPED, "show topology")
    tree, counts = (Path(f"ieee13_Topo{part}.txt").read_text() for part in ("Tree", "Summ"))
    assert engine.Circuit.Name() == "ieee13"
    ours = written(dssflow.loads(LOOPED), "show topology").read_text()
    assert re.findall(r"\b\d+\b", ours) == re.findall(r"\b\d+\b", counts)
    trees = Path("ieee13_TopoTree.txt").read_text(), tree
    mine, other = (re.findall(r"(?m)^\t*\w+\.\w+", text) for text in trees)
    assert mine == other != []


def test_mismatches_and_controls():
    ours, theirs = reports(LOOPED, "show kvbasemismatch")
    assert names_in(ours) == names_in(theirs)[::2] == ["load.odd", "generator.odd"]
    assert_same_words(*reports(LOOPED, "show controlled"))


def test_voltages_across_elements():
    ours, theirs = reports(LOOPED, "show deltav")
    rows = [row.split() for row in ours.splitlines() if row.startswith("Line.")]
    expected = [row.split(",") for row in theirs.splitlines() if row.startswith("Line.")]
    np.testing.assert_allclose(
        np.array([row[1:4] for row in rows], float),
        np.array([row[1:4] for row in expected], float),
        rtol=1e-4,
    )


def test_variables():
    ours, theirs = (text.partition("Storage.s")[2] for text in reports(LOOPED, "show variables"))
    values = [float(row.split()[-1]) for row in ours.splitlines()[2:]]
    expected = [float(value) for value in re.findall(r"= (\S+)", theirs)]
    np.testing.assert_allclose(values[:25], expected[:25], rtol=1e-5, atol=1e-6)


def test_control_queue():
    script = case("ieee13") + "\nreset\nbatchedit regcontrol..* vreg=117\nsolve mode=duty number=1"
    circuit = dssflow.loads(script)
    rows = written(circuit, "show controlqueue").read_text().splitlines()
    opendss(script, "show controlqueue")
    expected = Path("ieee13_ControlQueue.csv").read_text().splitlines()
    assert len(rows) > 1
    assert [row.split(", ")[-1] for row in rows] == [
        row.split(", ")[-1].strip() for row in expected
    ]
    assert rows[1].split(", ")[1:3] == ["0", "16"]


def test_query_log():
    script = f"{SMALL}? load.b.kw\nset querylog=yes\n? load.b.kv\nset hour=2\n? line.a.length\n"
    opendss(script)
    expected = Path("QueryLog.csv").read_text()
    assert_same_words(written(dssflow.loads(script), "show querylog").read_text(), expected)


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("export cdpsmgeo", "CDPSMGeo is not offered, so nothing is written: OpenDSS no longer"),
        ("export zcc", "ZCC is not offered, so nothing is written: it belongs to OpenDSS's A-Dia"),
        ("show panel", "Show Panel is not offered"),
        ("show querylog", "Set QueryLog=yes first"),
        ("export sections meter=x", "EnergyMeter.x is not defined"),
        ("refine_buslevels", "the command Refine_BusLevels is not offered"),
    ],
)
def test_what_is_not_written_is_named(statement, said):
    assert any(said in note for note in notes(SMALL + statement))


def test_error_log():
    Path("bad.dss").write_text("load.b.kw=much")
    circuit = dssflow.loads(SMALL)
    with pytest.raises(dssflow.ScriptError) as caught:
        circuit.run("redirect bad.dss")
    assert written(circuit, "export errorlog").read_text() == f"{caught.value.message}\n"
