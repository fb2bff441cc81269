"""Reading the equations of a DynamicExp, and keeping them with their devices."""

import copy
import json
import pickle

import numpy as np
import pytest

import dssflow
from dssflow.model.power.equations import read_equations
from machines import FEEDER
from support import opendss

SWING = """
new dynamicexp.e nvariables=5 varnames=[speed theta mass pshaft out]
~ expression=[speed dt = ( pshaft out - ) mass /; theta dt = speed]
new generator.g bus1=b kv=12.47 kw=900 dynamiceq=e mass=3000 pshaft=P0 out=P theta=Edp
~ dynout=[speed theta]
new indmach012.m bus1=a kv=12.47 kw=300 kva=400 maxslip=0.3 slip=0.2 slipoption=fixed
"""
RUN = "solve\nsolve mode=dynamic number=1\nnew fault.f bus1=a r=3\nsolve number=4"


def rate(text):
    warned = []
    (equation,) = read_equations(f"u1 dt = {text}", ["u1", "u2"], warned.append)
    return equation.rate({"u1": 0.3, "u2": 2.5}.get), warned


def their_rate(text):
    engine = opendss(
        FEEDER,
        "new dynamicexp.e nvariables=3 varnames=[u1 u2 u3]",
        f"~ expression=[u3 dt = 0 0 *; u1 dt = {text} ]",
        "new generator.g bus1=b dynamiceq=e u1=0.3 u2=2.5 dynout=[u3 u1]",
        "solve\nsolve mode=dynamic number=1 stepsize=1e-13",
    )
    engine.Circuit.SetActiveElement("generator.g")
    return engine.CktElement.AllVariableValues()[1]


@pytest.mark.parametrize(
    "text",
    [
        *(f"u1 {each}" for each in "sqr inv ln exp log10 sin cos tan asin acos atan".split()),
        *(f"u1 u2 {each}" for each in ("+", "-", "*", "/", "^", "swap /", "rollup * *", "rolldn")),
        "u1 pi * -1.5e-1 /",
        "(u1 u2+) (2 u2*) /",
    ],
)
def test_operators_work_as_in_opendss(text):
    assert rate(text) == (pytest.approx(their_rate(text), rel=1e-9), [])


@pytest.mark.parametrize(
    ("text", "right"), [("u2 sqrt", 2.5**0.5), ("u2 u2 atan2", 45.0), ("2 ( u1 u2 + ) *", 5.6)]
)
def test_what_opendss_misreads_is_taken_as_written_with_a_warning(text, right):
    value, (warning,) = rate(text)
    assert value == pytest.approx(right) != their_rate(text)
    assert "OpenDSS" in warning


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("dynamicexp.e.expression=[speed dt = speed +]", "runs out of numbers"),
        ("dynamicexp.e.expression=[speed = 1]", "does not begin"),
        ("dynamicexp.e.expression=[speed dt =]", "has no value"),
        ("dynamicexp.e.expression=[speed dt = 1e999]", "not a finite number"),
        ("dynamicexp.e.expression=[speed dt = len('a')]", "not among VarNames"),
        ("dynamicexp.e.varnames=[speed theta]", "not among VarNames"),
        ("dynamicexp.e.varnames=[sin]", "an operator"),
        ("generator.g.mass=heavy", "not a number"),
        ("generator.g.weight=1", "unknown property"),
        ("generator.g.dynout=[mass]", "no equation for 'mass'"),
        ("generator.g.dynout=[speed]\n" + RUN, "its speed and its angle"),
        ("new generator.h dynout=[speed]", "give that first"),
        ("indmach012.m.phases=1", "three phases"),
    ],
)
def test_bad_input_is_refused_with_its_place(statement, cause):
    with pytest.raises(dssflow.DSSError, match=cause) as caught:
        dssflow.loads(FEEDER + SWING + statement)
    assert caught.value.line


def states_after(circuit, script):
    circuit.run(script)
    return circuit.solve_series(steps=3).states["generator.g"].values


def test_a_saved_circuit_runs_the_same(tmp_path):
    circuit = dssflow.loads(FEEDER + SWING)
    circuit.run("save circuit dir=saved")
    saved = dssflow.load(tmp_path / "saved" / "Master.dss")
    np.testing.assert_allclose(states_after(saved, RUN), states_after(circuit, RUN), atol=1e-6)


def test_saving_in_dynamics_gives_the_circuit_without_its_states(tmp_path):
    circuit = dssflow.loads(FEEDER + SWING + RUN)
    with pytest.warns(dssflow.DSSWarning, match="present state of Generator.g"):
        circuit.run("save circuit dir=saved")
    saved = dssflow.load(tmp_path / "saved" / "Master.dss")
    circuit.run("set mode=snap")
    np.testing.assert_allclose(saved.solve().voltages, circuit.solve().voltages, rtol=1e-7)


def test_json_has_opendss_layout_and_reads_back():
    ours, theirs = dssflow.dss.NewContext(), opendss(FEEDER, SWING)
    ours.Text.Commands(FEEDER + SWING)
    text = ours.Circuit.ToJSON()
    ours.Circuit.FromJSON(text)
    for kind in ("DynamicExp", "Generator", "IndMach012"):
        wanted = json.loads(theirs.Circuit.ToJSON())[kind]
        assert json.loads(text)[kind] == json.loads(ours.Circuit.ToJSON())[kind] == wanted


def test_copies_go_on_alone_from_the_same_states():
    circuit = dssflow.loads(FEEDER + SWING + RUN)
    twins = copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit))
    wanted = states_after(circuit, "")
    for twin in twins:
        np.testing.assert_allclose(states_after(twin, ""), wanted, rtol=1e-9)
