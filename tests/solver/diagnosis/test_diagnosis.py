"""What a failed solve says, and the accelerated iteration that it may advise."""

import re

import numpy as np
import pytest

import dssflow
from support import CASES, both, last_solution, opendss, voltage_error

FEEDER = """New Circuit.c bus1=s basekv=12.47 r1=0 x1=1e-4 r0=0 x0=1e-4
New Line.a bus1=s bus2=a r1=1 x1=2 r0=1 x0=2 c1=0 c0=0
"""
BASES = "\nSet VoltageBases=[12.47 .48]\nCalcVoltageBases\n"
# At unity power factor, the most that a source behind Z delivers is V^2 / (2 (|Z| + R)).
LIMIT_KW = 12.47**2 * 1000 / (2 * (abs(1 + 2.0001j) + 1))


def loaded(share):
    load = f"New Load.big bus1=a kw={share * LIMIT_KW} pf=1 vminpu=0 vlowpu=0"
    return dssflow.loads(FEEDER + load + BASES)


def failure(circuit, *arguments, **options):
    with pytest.raises(dssflow.ConvergenceError) as raised:
        circuit.solve(*arguments, **options)
    return raised.value


def upper_voltage(share):
    watts, z = share * LIMIT_KW * 1000 / 12470**2, 1 + 2.0001j
    return np.sqrt(np.roots([1, 2 * watts * z.real - 1, abs(watts * z) ** 2]).max())


def test_a_slow_solve_says_how_many_iterations_it_needs():
    error = failure(loaded(0.98), 1e-8, max_iterations=10)
    needed = int(re.search(r"slow, and converges in about (\d+)", error.message)[1])
    assert needed == pytest.approx(loaded(0.98).solve(1e-8).iterations, abs=1)
    assert "largest at a." in error.message
    assert "Load.big" in error.message
    assert error.line == 3


@pytest.mark.parametrize("share", [1.05, 1.6, 1000.0])
@pytest.mark.parametrize("algorithm", ["normal", "newton"])
def test_past_the_limit_it_finds_the_limit(share, algorithm):
    message = failure(loaded(share), algorithm=algorithm).message
    found = float(re.search(r"past the loadability limit.* about ([\d.]+)%", message)[1])
    assert found == pytest.approx(100 / share, rel=0.01)


def test_an_oscillating_solve_is_solved_by_the_remedy_it_names():
    text = (CASES / "ieee123.dss").read_text() + "\nSet ControlMode=off\n"
    surge = "New LoadShape.surge npts=1 mult=[8]\nBatchEdit Load..* daily=surge\nSolve\n"
    circuit = dssflow.loads(text + surge + "Set Mode=daily")
    error = failure(circuit, 1e-9)
    assert "oscillating" in error.message
    circuit.run(error.hint)
    solution = circuit.solve(1e-9, max_iterations=40)
    # With the loads stamped at their new size, OpenDSS finds the same point.
    engine = opendss(text, "Set LoadMult=8 Tolerance=1e-10 MaxIterations=99", "Solve")
    assert engine.Solution.Converged()
    assert voltage_error(solution, engine) < 1e-7


def test_a_load_with_a_step_in_its_law_is_not_called_an_overload():
    load = "New Load.cvr bus1=a kw=1000 kvar=3200 model=3 vminpu=.6 vmaxpu=.952"
    message = failure(dssflow.loads(FEEDER + load + BASES), 1e-8).message
    assert "it is oscillating;" in message


def test_a_tolerance_finer_than_rounding_is_named():
    # An iteration may land on an exact fixed point by luck, so several are tried.
    sizes = "".join(f"Set LoadMult={size}\nSolve\n" for size in (1, 1.5, 2, 2.5, 3))
    text = (CASES / "ieee37.dss").read_text() + "\nSet ControlMode=off Tolerance=1e-18\n" + sizes
    said = [each.message for each in dssflow.loads(text).warnings if "converge" in each.message]
    assert any("level of rounding" in message for message in said)
    assert not any("loadability" in message for message in said)


def test_a_diagnosis_leaves_the_circuit_as_it_was():
    generator = "New Generator.g bus1=a kw=900 model=3 vpu=1.02 maxkvar=5000 pvfactor=.01"
    circuit, engine = both(FEEDER, generator, BASES, "Set MaxIterations=3\nSolve\nSolve")
    assert "no convergence" in circuit.warnings[-1].message
    assert voltage_error(last_solution(circuit), engine) < 1e-9


@pytest.mark.parametrize("share", [0.9, 0.99, 0.9999])
def test_acceleration_reaches_the_upper_solution_near_the_nose(share):
    solution = loaded(share).solve(1e-10, algorithm="newton", max_iterations=30)
    assert solution.pu[-1] == pytest.approx(upper_voltage(share), abs=1e-8)


def test_acceleration_never_ends_on_the_lower_solution():
    for before in np.linspace(1.1, 3.0, 5):
        circuit = loaded(before)
        circuit.run("Solve")
        circuit.loads["big"].kw = 0.97 * LIMIT_KW
        solution = circuit.solve(1e-9, algorithm="newton")
        np.testing.assert_allclose(solution.pu[3:], upper_voltage(0.97), atol=1e-7)


def test_acceleration_moves_the_vars_of_a_generator_too():
    text = FEEDER + "New Generator.g bus1=a kw=900 model=3 vpu=1.02 maxkvar=5000 pvfactor=.01"
    plain = dssflow.loads(text + BASES).solve(1e-10, max_iterations=5000)
    fast = dssflow.loads(text + BASES).solve(1e-10, algorithm="newton")
    assert fast.iterations < plain.iterations / 5
    np.testing.assert_allclose(fast.voltages, plain.voltages, rtol=1e-7)
    assert fast.pu[-1] == pytest.approx(1.02, abs=1e-7)


@pytest.mark.parametrize("case", ["ieee13", "ieee123"])
def test_an_easy_case_under_newton_ends_where_opendss_does(case):
    circuit, engine = both((CASES / f"{case}.dss").read_text(), "Set Algorithm=newton\nSolve")
    assert voltage_error(last_solution(circuit), engine) < 1e-4


def test_hunting_controls_are_named_and_settled_ones_are_not():
    controls = """New Capacitor.c bus1=a kvar=3000
        New CapControl.eager capacitor=c element=line.a terminal=2 type=volt pt=60 on=121 off=122
        New Transformer.t buses=[s b] xhl=.01
        New RegControl.calm transformer=t winding=2 vreg=124 delay=1"""
    error = failure(dssflow.loads(FEEDER + controls + BASES))
    assert error.message.endswith("hunting: CapControl.eager")
    assert "OnSetting" in error.hint
    assert error.line == 4


def test_controls_that_only_need_more_rounds_are_told_apart():
    controls = """New Transformer.t buses=[a b] xhl=.01
        New RegControl.r transformer=t winding=2 vreg=131 band=1 maxtapchange=1"""
    circuit = dssflow.loads(FEEDER + controls + BASES)
    again = circuit.copy()
    error = failure(circuit)
    assert "hunting" not in error.message
    assert "RegControl.r" in error.message
    again.run(error.hint)
    assert again.solve().taps["r"] >= 14


@pytest.mark.parametrize("ohms", [1.0, 1e-3, 1e-6])
@pytest.mark.parametrize("solve", ["Solve", "Solve mode=direct", "Solve mode=daily number=2"])
def test_a_floating_winding_is_named_and_a_weakly_grounded_one_solves(ohms, solve):
    text = (
        FEEDER + "New Transformer.t buses=[a b] conns=[delta delta] kvs=[12.47 .48]\n"
        f"New Line.b bus1=b bus2=c r1={ohms} r0={ohms} x1=0 x0=0 c1=0 c0=0\n"
        "New Load.l bus1=c conn=delta kv=.48" + BASES
    )
    circuit = dssflow.loads(text + solve)
    assert last_solution(circuit).converged
    for attempt in (circuit.run, lambda edit: dssflow.loads(text + edit)):
        with pytest.raises(dssflow.SingularError, match=r"Transformer.t: winding 2") as raised:
            attempt(f"Edit Transformer.t ppm=0\n{solve}")
        assert raised.value.line == 3
        assert "ppm_antifloat" in raised.value.hint


def test_a_resonance_is_placed():
    text = """New Circuit.c bus1=s basekv=12.47 phases=1 r1=0 x1=1
        New Reactor.cancel bus1=s phases=1 r=0 x=-1
        Solve"""
    with pytest.raises(dssflow.SingularError, match=r"Reactor.cancel cancel at s.1"):
        dssflow.loads(text)
