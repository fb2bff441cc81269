import copy
import json
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from support import CASES


@pytest.fixture
def circuit():
    return dssflow.load(CASES / "ieee13.dss")


def test_a_typed_edit_is_the_same_as_a_script_edit(circuit):
    other = circuit.copy()
    circuit.loads["671"].kw = 600
    circuit.transformers["XFM1"].taps = np.array([1.0, 1.025])
    circuit.lines["632633"].linecode = circuit.linecodes["601"]
    circuit["Capacitor.cap2"].enabled = False
    other.run("Load.671.kw=600\nTransformer.xfm1.taps=[1 1.025]")
    other.run("Line.632633.linecode=601\nCapacitor.cap2.enabled=no")
    np.testing.assert_array_equal(circuit.solve().voltages, other.solve().voltages)
    assert circuit.loads["671"].kvar == pytest.approx(600 * 660 / 1155)
    assert circuit.lines["632633"].linecode.name == "601"


@pytest.mark.parametrize("value", [float("nan"), "much", None, [1, 2], 1j])
def test_a_bad_typed_value_changes_nothing(circuit, value):
    with pytest.raises(dssflow.DSSError):
        circuit.loads["671"].kw = value
    assert circuit.loads["671"].kw == 1155


def test_unknown_names_raise_what_python_expects_with_a_suggestion(circuit):
    with pytest.raises(KeyError, match="did you mean '634a'"):
        circuit.loads["634aa"]
    with pytest.raises(AttributeError, match="did you mean 'kvar'"):
        circuit.loads["634a"].kvars = 1
    assert "634A" in circuit.loads
    assert len(circuit.loads) == 15


def test_a_solution_is_read_only_and_outlasts_edits(circuit):
    first = circuit.solve()
    expected = circuit.copy().solve(controls=False)
    circuit.run("Load.671.kw=1\nLine.650632.length=100\nSolve")
    assert first.losses == pytest.approx(expected.losses, rel=1e-3)
    assert first.powers("Load.671").sum().real == pytest.approx(1155)
    with pytest.raises(ValueError, match="read-only"):
        first.voltages[0] = 0


def test_the_arguments_of_solve_hold_for_one_call(circuit):
    assert set(circuit.solve(1e-10, controls=False).taps.values()) == {0}
    assert circuit.run("Get tolerance controlmode maxiterations") == "0.0001, static, 15"
    assert circuit.solve().taps == {"reg1": 9, "reg2": 6, "reg3": 9}


def test_solve_raises_where_a_script_only_warns(circuit):
    with pytest.raises(dssflow.ConvergenceError):
        circuit.solve(1e-12, max_iterations=2)
    with pytest.warns(dssflow.DSSWarning, match="converge"):
        circuit.run("Solve loadmult=2 tolerance=1e-12 maxiterations=2")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_is_independent(circuit, clone):
    before = circuit.solve(1e-10).voltages
    other = clone(circuit)
    np.testing.assert_allclose(other.solve(1e-10).voltages, before, rtol=1e-9)
    other.loads["671"].kw = 10
    assert np.abs(other.solve().voltages - before).max() > 10
    np.testing.assert_allclose(circuit.solve(1e-10).voltages, before, rtol=1e-9)


def test_circuits_solved_in_threads_equal_the_same_solved_alone():
    def study(number):
        circuit = dssflow.load(CASES / f"ieee{(13, 37, 123)[number % 3]}.dss")
        circuit.run(f"BatchEdit Load..* daily=default\nSet LoadMult={0.5 + number / 20}\nSolve")
        circuit.run("Solve mode=daily number=4")
        return circuit.solve(1e-9).voltages

    folder = os.getcwd()
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(study, range(12)))
    for number, voltages in enumerate(together):
        np.testing.assert_array_equal(voltages, study(number))
    assert os.getcwd() == folder


def test_run_prints_a_summary(capsys):
    assert main(["run", str(CASES / "ieee123.dss")]) == 0
    printed = capsys.readouterr().out
    for expected in (
        "0.9792 pu at 65.1",
        "1.0500 pu at 83.2",
        "3615.24 kW",
        "95.98 kW",
        "creg1a +6",
    ):
        assert expected in printed


def test_run_solves_again_after_a_late_edit_and_prints_json(tmp_path, capsys):
    (tmp_path / "late.dss").write_text(f'Redirect "{CASES}/ieee13.dss"\nSolve\nSet LoadMult=0.5')
    assert main(["run", "late.dss", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["converged"]
    assert summary["source_kw"] == pytest.approx(3466 / 2, rel=0.03)


def test_run_solves_again_after_the_no_load_solution_of_the_bases(tmp_path, capsys):
    (tmp_path / "late.dss").write_text(f'Redirect "{CASES}/ieee13.dss"\nSolve\nCalcVoltageBases')
    assert main(["run", "late.dss", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["loss_kw"] == pytest.approx(112.4, abs=0.2)


def test_run_exits_with_1_when_the_script_does_not_converge(tmp_path, capsys):
    (tmp_path / "slow.dss").write_text(f'Redirect "{CASES}/ieee13.dss"\nSolve tol=1e-12 maxiter=2')
    assert main(["run", "slow.dss"]) == 1
    assert "converge" in capsys.readouterr().err
