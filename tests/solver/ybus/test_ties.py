"""IdealRegulators: a stock script's regulating transformers without their impedance."""

import pickle

import numpy as np
import pytest

import dssflow
from support import CASES, SETTLE, opendss, voltage_error

VANISHING = "BatchEdit Transformer.^reg xhl=1e-4 %loadloss=0"


@pytest.mark.parametrize("case", ["ieee13", "ieee37", "ieee123"])
def test_it_is_the_limit_of_a_vanishing_impedance_with_the_controls_acting(case):
    text = (CASES / f"{case}.dss").read_text()
    circuit = dssflow.loads(f"{text}\nSet IdealRegulators=yes\n{SETTLE}")
    engine = opendss(text, VANISHING, SETTLE.replace("1e-11", "1e-7"))
    solution = circuit.solve(1e-9)
    assert solution.taps == {each.Name(): each.TapNumber() for each in engine.RegControls}
    assert any(solution.taps.values())
    assert voltage_error(solution, engine) < 5e-6
    assert solution.losses.real == pytest.approx(engine.Circuit.Losses()[0] / 1000, rel=1e-4)
    for name in circuit.regcontrols:
        unit = circuit.regcontrols[name].transformer.full_name
        engine.Circuit.SetActiveElement(unit)
        theirs = np.array(engine.CktElement.Currents()).view(complex)
        np.testing.assert_allclose(solution.currents(unit), theirs, atol=0.02)


def test_inner_nodes_leave_the_ybus_and_their_voltages_are_recovered():
    circuit = dssflow.load(CASES / "ieee123.dss")
    before = circuit.solve(1e-9)
    circuit.run("Set IdealRegulators=yes ControlMode=off")
    solution, y = pickle.loads(pickle.dumps(circuit)).solve(1e-9), circuit.ybus()
    gone = set(solution.nodes) - set(y.nodes)
    assert len(gone) == 9
    assert {node.partition(".")[0] for node in gone} == {"150r", "9r", "25r", "160r"}
    kept = solution.voltages[[solution.nodes.index(node) for node in y.nodes]]
    np.testing.assert_allclose(y.recovery @ kept, solution.voltages, rtol=1e-14)
    ratio = solution.voltage("160r.1") / solution.voltage("160.1")
    assert ratio == pytest.approx(circuit.transformers["reg4a"].taps[1], abs=1e-14)
    circuit.run("Set IdealRegulators=no")
    np.testing.assert_allclose(circuit.solve(1e-9).voltages, before.voltages, rtol=1e-7)


def test_a_delta_delta_regulator_ties_line_voltages_only():
    circuit = dssflow.loads("""
        New Circuit.c bus1=n basekv=12.47
        New Transformer.t buses=[n m] conns=[delta delta] taps=[1 1.05]
        New RegControl.t transformer=t winding=2 enabled=no
        New Load.l bus1=m.1.2 phases=1 conn=delta kw=500
        Set IdealRegulators=yes
    """)
    v = circuit.solve(1e-6).voltages
    np.testing.assert_allclose(np.diff(v[3:]), 1.05 * np.diff(v[:3]), rtol=1e-12)
    assert len(circuit.ybus().nodes) == 4


def test_a_tap_changing_power_transformer_keeps_its_impedance():
    circuit = dssflow.loads("""
        New Circuit.c bus1=n basekv=115
        New Transformer.t buses=[n m] kvs=[115 12.47]
        New RegControl.t transformer=t winding=2
        Set IdealRegulators=yes
    """)
    with pytest.warns(dssflow.DSSWarning, match="keeps its impedance"):
        assert len(circuit.ybus().nodes) == 6


def test_time_series_and_batches_use_the_ties():
    text = """
        New Circuit.c bus1=n basekv=12.47
        New Regulator.r bus1=n bus2=m type=a taps=8
        New LoadShape.s npts=3 mult=[.5 1 2]
        New Load.l bus1=m kw=1000 daily=s vmaxpu=2
        New Monitor.m element=Regulator.r mode=1 ppolar=no
    """
    batch = dssflow.loads(text).solve_batch([[0.5], [2.0]], tolerance=1e-10)
    np.testing.assert_allclose(batch.voltages[:, 3:], 1.05 * batch.voltages[:, :3], rtol=1e-13)
    circuit = dssflow.loads(text + "Solve mode=daily number=3 tolerance=1e-10\nExport Monitor m")
    rows = np.loadtxt(circuit.files_written[-1], delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, 2::2].sum(axis=1), [500, 1000, 2000], rtol=1e-5)
