"""Reduce and Remove, by the circuit that results and its voltages."""

import numpy as np
import pytest

import dssflow
from dssflow import dss
from parity.reducible_feeder import ReducibleFeeder, assert_same_circuit
from reporting import case, notes
from support import SETTLE, both, last_solution, opendss

STRATEGIES = "default shortlines mergeparallel breakloop switches ends laterals".split()
HEADS = {"ieee13": "line.650632", "ieee37": "line.l35", "ieee123": "line.l115"}
CHAIN = """
new circuit.chain basekv=12.47 bus1=s
new line.a bus1=s bus2=b
new line.b bus1=b bus2=c length=2
new line.c bus1=c bus2=d length=3
new line.d bus1=d bus2=e
new load.e bus1=e kw=2000
new energymeter.m line.a
set voltagebases=[12.47]
calcvoltagebases
solve
"""


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", [0, 1, 2, 6])
def test_random_feeders(seed, strategy):
    feeder = ReducibleFeeder(seed, strategy)
    assert_same_circuit(feeder.script(), SETTLE, feeder.reduction(), SETTLE)


@pytest.mark.parametrize("strategy", ["default", "shortlines", "switches", "ends", "laterals"])
@pytest.mark.parametrize("name", HEADS)
def test_ieee_feeders(name, strategy):
    reduction = f"set reduceoption={strategy} zmag=0.05\nreduce"
    assert_same_circuit(case(name), f"new energymeter.m {HEADS[name]}", SETTLE, reduction, SETTLE)


@pytest.mark.parametrize(
    "removal", ["line.l13", "line.l3 keepload=no", 'line.l67 yes "model=2 vminpu=0.8"', "line.l8"]
)
def test_remove(removal):
    meter = "new energymeter.m line.l115"
    assert_same_circuit(case("ieee123"), meter, SETTLE, f"remove {removal}", SETTLE)


def test_the_action_of_a_meter_and_kept_buses():
    circuit, _ = assert_same_circuit(CHAIN, "set keeplist=[d]\nenergymeter.m.action=reduce", SETTLE)
    assert circuit.run("get keeplist") == "[d]"
    assert circuit.run("? line.b~c.length") == "5"


def test_a_reduced_circuit_is_saved_copied_and_edited():
    feeder = ReducibleFeeder(1, "default")
    circuit = dssflow.loads("\n".join([feeder.script(), SETTLE, feeder.reduction(), SETTLE]))
    circuit.run("save circuit dir=reduced")
    voltages = last_solution(circuit).voltages
    for twin in (dssflow.load("reduced/Master.dss"), circuit.copy()):
        np.testing.assert_allclose(twin.solve(1e-11).voltages, voltages, rtol=1e-8)
    chain = dssflow.loads(f"{CHAIN}batchedit line..* rho=90\nreduce\nbatchedit line.~ rho=50")
    assert chain.run("? line.b~c~d.rho") == "50"


@pytest.mark.parametrize(
    "call", "Default ShortLines Dangling LoopBreak ParallelLines Switches 1phLaterals".split()
)
def test_calls(call):
    strategy = {"LoopBreak": "breakloop", "ParallelLines": "mergeparallel"}.get(call, "default")
    script = ReducibleFeeder(2, strategy).script() + "\nbatchedit capcontrol..* enabled=no" + SETTLE
    ours, theirs = dss.NewContext(), opendss(script)
    ours(script)
    for engine in (ours, theirs):
        engine.ReduceCkt.Zmag(0.1)
        getattr(engine.ReduceCkt, f"Do{call}")()
        engine.Solution.Solve()
    assert ours.Lines.AllNames() == theirs.Lines.AllNames()
    np.testing.assert_allclose(ours.Circuit.AllBusVMag(), theirs.Circuit.AllBusVMag(), 1e-8, 1e-6)


def test_the_call_that_removes_a_branch():
    ours, theirs = dss.NewContext(), opendss(CHAIN, SETTLE)
    ours(CHAIN + SETTLE)
    for engine in (ours, theirs):
        engine.ReduceCkt.EnergyMeter("m")
        engine.ReduceCkt.StartPDElement("Line.c")
        engine.ReduceCkt.EditString("model=2")
        engine.ReduceCkt.DoBranchRemove()
        engine.Solution.Solve()
    assert ours.Loads.AllNames() == theirs.Loads.AllNames() == ["e", "eq_c_c"]
    np.testing.assert_allclose(ours.Circuit.TotalPower(), theirs.Circuit.TotalPower(), rtol=1e-8)
    ours.ReduceCkt.SaveCircuit("saved")
    assert "eq_c_c" in dssflow.load("saved/Master.dss").loads


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ("new line.x bus1=c bus2=x\nnew energymeter.x line.x", "cuts Line.x off"),
        ("new monitor.v line.b", "disables the element of Monitor.v"),
        ("line.c.bus1=c.2.3.1", "conductor by conductor"),
        ("set keeplist=[nowhere]", "'nowhere', which is no bus"),
    ],
)
def test_traps_are_warned_of(before, said):
    assert any(said in note for note in notes(f"{CHAIN}{before}\nreduce"))


def test_any_number_of_parallel_lines_keep_their_impedance():
    more = "".join(f"new line.p{n} bus1=c bus2=d length={n}\n" for n in range(1, 5))
    circuit = dssflow.loads(CHAIN + more)
    before = circuit.solve(1e-11).voltages
    circuit.run("set reduceoption=mergeparallel\nreduce")
    np.testing.assert_allclose(circuit.solve(1e-11).voltages, before, rtol=1e-9)
    assert circuit.run("? line.c||d.enabled") == "Yes"


def test_a_line_that_ends_in_a_motor_is_no_dead_end():
    motor = "new line.x bus1=c bus2=x\nnew indmach012.m bus1=x kv=12.47 kw=100 kva=120"
    circuit = dssflow.loads(f"{CHAIN}{motor}\nset reduceoption=ends\nreduce")
    assert circuit.run("? line.x.enabled") == "Yes"


def test_laterals_without_their_load():
    spur = "new line.x phases=1 bus1=c.2 bus2=x.2\nnew load.x phases=1 bus1=x.2 kv=7.2 kw=300"
    circuit, engine = both(CHAIN, spur, SETTLE, "set reduceoption=l keepload=no\nreduce", SETTLE)
    ours = dict(zip(circuit.nodes, np.abs(last_solution(circuit).voltages), strict=True))
    theirs = dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusVMag(), strict=True))
    assert ours == pytest.approx({node: volts for node, volts in theirs.items() if volts})


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("remove line.a", "EnergyMeter.m is on it"),
        ("remove load.e", "no branch of a meter's zone"),
        ("remove", "needs a branch"),
        ('remove line.c editstring="kw=much"', "much"),
        ("reduce other", "EnergyMeter.other is not defined"),
        ("set reduceoption=tapends", "ReduceOption is one of"),
    ],
)
def test_bad_statements_change_nothing(statement, message):
    circuit = dssflow.loads(CHAIN)
    nodes = circuit.nodes
    with pytest.raises(dssflow.DSSError, match=message):
        circuit.run(statement)
    assert (circuit.nodes, len(circuit.loads)) == (nodes, 1)
