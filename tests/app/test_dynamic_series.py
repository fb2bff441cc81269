"""Dynamics from Python: its results, the equal-area criterion, and how a run ends badly."""

import math
import signal

import numpy as np
import pytest

import dssflow
from dssflow.solver.studies.progress import Watch
from machines import FEEDER, assert_same_states, watched
from support import opendss

GENERATOR = "new generator.g bus1=b kw=900 h=0.8\n"
# On 100 MVA and 100 kV: the line has 0.4 pu, and the machine 0.3 pu and no losses.
INFINITE_BUS = """
new circuit.grid basekv=100 r1=0 x1=1e-6 r0=0 x0=1e-6
new reactor.tie bus1=sourcebus bus2=plant x=40
new generator.g bus1=plant kv=100 kw=80000 kvar=20000 mva=100 h=3 d=0 xdp=0.3 xrdp=1e12
set voltagebases=[100] tolerance=1e-8 maxiterations=100
calcvoltagebases
solve
"""


def test_a_run_holds_the_states_that_opendss_monitors():
    script = f"{FEEDER}{GENERATOR}new fault.f bus1=a r=2 ontime=0.005\n{watched('generator.g')}"
    circuit = dssflow.loads(script + "\nsolve")
    series = circuit.solve_series("dynamic", steps=20, stepsize=0.002, nodes="b")
    engine = opendss(script, "solve\nsolve mode=dynamic stepsize=0.002 number=20")
    assert_same_states(series.states["generator.g"], engine)
    np.testing.assert_allclose(series.seconds, 0.002 * np.arange(1, 21))
    assert series.converged.all()
    assert series.pu[-1, 0] < 0.8 < series.pu[0, 0]
    assert circuit.solve_series("daily", steps=1).states == {}


@pytest.mark.parametrize(("share", "is_stable"), [(0.98, True), (1.02, False)])
def test_one_machine_meets_the_equal_area_criterion(share, is_stable):
    circuit = dssflow.loads(INFINITE_BUS)
    rest = circuit.solve_series("dynamic", steps=1).states["generator.g"]
    first, peak = math.radians(rest["Theta (Deg)"][0]), rest["Vd"][0] / 0.7
    assert peak * math.sin(first) == pytest.approx(0.8, rel=1e-6)
    # No power flows during the fault, so the rotor gains what it can lose again up to here.
    critical = math.acos((math.pi - 2.0 * first) * math.sin(first) - math.cos(first))
    seconds = math.sqrt(4.0 * 3.0 * (critical - first) / (120.0 * math.pi * 0.8))

    circuit.run("new fault.f bus1=plant phases=3 r=1e-6")
    circuit.solve_series(steps=1, stepsize=1e-9)
    circuit.solve_series(steps=100, stepsize=share * seconds / 100)
    circuit.run("disable fault.f")
    circuit.solve_series(steps=1, stepsize=1e-9)
    after = circuit.solve_series(steps=300, stepsize=0.002).states["generator.g"]
    furthest = math.radians(after["Theta (Deg)"].max())
    assert (furthest < math.pi - first) == is_stable
    if is_stable:
        cleared = first + share**2 * (critical - first)
        lost = peak * (math.cos(cleared) - math.cos(furthest))
        assert lost == pytest.approx(0.8 * (furthest - first), rel=1e-3)


def test_a_program_moves_the_shaft_between_steps():
    ours, theirs = dssflow.dss.NewContext(), opendss()
    values = []
    for engine in (ours, theirs):
        engine.Text.Commands(f"{FEEDER}{GENERATOR}solve\nsolve mode=dynamic number=2".strip())
        engine.Circuit.SetActiveElement("generator.g")
        engine.CktElement.setVariableByIndex(4, 5e5)
        engine.CktElement.setVariableByIndex(2, 20.0)
        engine.Solution.Solve()
        engine.Circuit.SetActiveElement("generator.g")
        values.append(engine.CktElement.AllVariableValues())
    np.testing.assert_allclose(*values, rtol=1e-7)
    with pytest.raises(dssflow.DSSError, match="cannot be set"):
        ours.CktElement.setVariableByName("Vd", 1.0)


def test_a_run_that_overflows_names_the_time_and_the_device():
    wild = "new generator.wild bus1=a kw=100 h=1e-6 d=1000\nnew fault.f bus1=a r=5 ontime=0.002"
    circuit = dssflow.loads(f"{FEEDER}{GENERATOR}{wild}\nsolve")
    with pytest.raises(dssflow.ConvergenceError, match=r"diverged at 0\.0\d+ s.*Generator\.wild"):
        circuit.solve_series("dynamic", steps=200)
    assert 0 < len(circuit.last_series) < 200
    circuit.run("set mode=snap")
    assert circuit.solve().converged


def test_a_run_that_grows_without_overflowing_is_warned_of():
    motor = "new indmach012.m bus1=b kw=800 kva=1000 h=100\nsolve\nset tolerance=1e-4"
    circuit = dssflow.loads(FEEDER + motor)
    with pytest.warns(dssflow.DSSWarning, match=r"diverged at 0\.\d+ s.*IndMach012\.m"):
        series = circuit.solve_series("dynamic", steps=38, stepsize=0.003)
    assert series.pu[0].max() < 1.1 < 10.0 < series.pu[-1].max()


def test_steps_that_do_not_converge_are_flagged_and_named():
    stiff = "new generator.stiff bus1=a kva=20000 xdp=2 xdpp=0.01\nsolve\nset maxiterations=4"
    circuit = dssflow.loads(f"{FEEDER}{GENERATOR}{stiff}")
    with pytest.warns(dssflow.DSSWarning, match=r"first at 0\.001 s, where Generator\.stiff"):
        assert not circuit.solve_series("dynamic", steps=3).converged.any()


def test_ctrl_c_leaves_a_finished_step_to_go_on_from(monkeypatch, heeds_ctrl_c):
    script = f"{FEEDER}{GENERATOR}new fault.f bus1=a r=2 ontime=0.001\nsolve"
    whole = dssflow.loads(script).solve_series("dynamic", steps=9).states["generator.g"]
    circuit = dssflow.loads(script)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            Watch, "show", lambda _, done: done == 5 and signal.raise_signal(signal.SIGINT)
        )
        circuit.solve_series("dynamic", steps=9)
    assert len(circuit.last_series) == 5
    rest = circuit.solve_series(steps=4).states["generator.g"]
    np.testing.assert_allclose(rest.hours, whole.hours[5:])
    np.testing.assert_allclose(rest.values, whole.values[5:], rtol=1e-8)


def test_a_statement_or_a_call_that_is_refused_leaves_the_load_flow_models():
    circuit = dssflow.loads(FEEDER + GENERATOR)
    before = circuit.solve().voltages
    circuit.run("generator.g.h=0")
    with pytest.raises(dssflow.DSSError, match="H=0"):
        circuit.run("solve mode=dynamic")
    np.testing.assert_allclose(
        circuit.solve_batch(0.5 * np.ones((1, 1))).voltages,
        dssflow.loads(FEEDER + GENERATOR).solve_batch(0.5 * np.ones((1, 1))).voltages,
    )
    with pytest.raises(dssflow.DSSError, match="nowhere"):
        circuit.solve_series("dynamic", nodes="nowhere")
    np.testing.assert_allclose(circuit.solve().voltages, before, rtol=1e-7)


@pytest.mark.parametrize(
    ("script", "trap"),
    [
        ("generator.g.bus1=b.1.2.3.4\nnew reactor.n bus1=b.4 phases=1 x=5", "to its neutral"),
        ("edit generator.g phases=1 bus1=b.1.2", "first conductor"),
        ("set cktmodel=positive", "three times its power"),
        ("close generator.g", "takes it for open"),
    ],
)
def test_a_trap_is_warned_of(script, trap):
    circuit = dssflow.loads(f"{FEEDER}{GENERATOR}{script}\nsolve\nsolve mode=dynamic number=1")
    assert [each for each in circuit.warnings if trap in each.message]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("set maxiterations=1\nsolve\nset mode=dynamic", "none has converged"),
        ("generator.g.phases=2\nsolve\nset mode=dynamic", "one or three phases"),
        ("generator.g.xdp=0\nsolve\nset mode=dynamic", "Xdp=0"),
        ("generator.g.h=0\nsolve\nsolve mode=dynamic", "H=0"),
        ("solve\nset mode=dynamic\ngenerator.g.xdpp=0\nsolve", "Xdpp=0"),
        ("solve\nset mode=dynamic\nnew generator.late bus1=a\nsolve", "after dynamics began"),
        ("solve\nset mode=dynamic\nnew indmach012.late bus1=a\nsolve", "after dynamics began"),
        ("solve\nset mode=dynamic\nopen generator.g 1 2\nsolve", "alone cannot be open"),
        ("generator.g.usermodel=governor.dll", "external libraries"),
    ],
)
def test_what_cannot_run_is_refused(script, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(FEEDER + GENERATOR + script)
