"""Distribute, Rephase, Vdiff, Capacity and the commands on state variables, against OpenDSS."""

import re
from pathlib import Path

import numpy as np
import pytest

import dssflow
from reporting import POSITIVE, SMALL, assert_same_words, case, notes, written
from support import SETTLE, assert_same_voltages, both, opendss

LATERAL = f"""{SMALL}
new energymeter.m line.a
new line.one phases=1 bus1=b.1 bus2=c.1
new line.two phases=1 bus1=d.1 bus2=c.1
new line.three phases=1 bus1=c.1 bus2=e.1
new load.c phases=1 bus1=c.1 kv=7.2 kw=90
new capacitor.d phases=1 bus1=d.1 kv=7.2 kvar=50
new transformer.t phases=1 buses=[e.1 low.1] kvs=[7.2 0.24] kvas=[50 50]
new line.drop phases=1 bus1=low.1 bus2=home.1 length=0.05
new load.home phases=1 bus1=home.1 kv=0.24 kw=9
solve
"""
DEVICES = f"""{SMALL}
new storage.s bus1=b kwhrated=1500 %stored=50 state=discharging
new pvsystem.p bus1=b irradiance=0.8
new generator.g bus1=b kw=100
{SETTLE}"""


def files(script, statement, name):
    opendss(script, statement)
    theirs = Path(name).read_text()
    Path(name).unlink()
    ours = written(dssflow.loads(script), statement)
    assert ours.name == name
    return ours.read_text(), theirs


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("", "DistGenerators.dss"),
        ("kw=700 how=uniform pf=-0.95 file=some.dss", "some.dss"),
        ("mw=0.4 how=skip skip=2", "DistGenerators.dss"),
        ("300 prop what=load", "DistLoads.dss"),
    ],
)
@pytest.mark.parametrize(
    "script", [case("ieee13") + "\ndisable load.645", POSITIVE], ids=["ieee13", "positive"]
)
def test_distribute(script, arguments, name):
    more = "\nnew load.x phases=1 bus1=sourcebus\nnew load.y like=x bus1=sourcebus"
    ours, theirs = files(script + more, f"distribute {arguments}", name)
    assert_same_words(*(text[text.index("\nnew") :] for text in (ours, theirs)))


def test_distribute_at_random():
    script = case("ieee123") + "\nset seed=3\ndistribute kw=910 how=random file="
    first, second = (written(dssflow.loads(script + name), "").read_text() for name in "ab")
    kw = np.array(re.findall(r"kW=(\S+)", first), float)
    assert first == second
    assert (len(kw), kw.min() > 0, kw.max() < 20, abs(kw.mean() - 10) < 2) == (91, True, True, True)


def test_distribute_overwrites_nothing():
    circuit = dssflow.loads(SMALL + "distribute")
    with pytest.raises(dssflow.ScriptError, match="does not overwrite"):
        circuit.run("distribute")


@pytest.mark.parametrize("more", ["", 'edit="phases=1" stop=no'])
def test_rephase(more):
    statement = f"rephase startline=line.one phasedesignation=.3 {more}"
    ours, theirs = files(LATERAL, statement, "small_RephaseEditScript.dss")
    assert_same_words(ours, theirs)
    circuit, _ = assert_same_voltages(LATERAL, ours)
    assert "d.3" in circuit.nodes


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("rephase line.one", "needs a StartLine and a PhaseDesignation"),
        ("rephase line.one 3", "nodes such as .2"),
        ("disable energymeter.m\nrephase line.one .3", "no branch of a meter's zone"),
        ("distribute kw=some", "some"),
        ("distribute how=skip skip=9", "no kW to share by"),
        ("vdiff", "no voltages in 'small_SavedVoltages.txt'"),
    ],
)
def test_bad_statements(statement, message):
    with pytest.raises(dssflow.DSSError, match=message):
        dssflow.loads(LATERAL + statement)


def test_vdiff():
    script = f"{case('ieee13')}{SETTLE}save voltages\nset loadmult=0.5\nsolve"
    assert_same_words(*files(script, "vdiff", "ieee13_VDIFF.txt"))


def test_capacity_remembers_its_steps():
    script = f"{SMALL}new energymeter.m line.a\nline.a.emergamps=80\nset tolerance=1e-9\nsolve"
    circuit, engine = both(script)
    for statement in ("capacity start=0.5 increment=0.07", "capacity", "capacity 0.2"):
        engine(statement)
        assert_same_words(circuit.run(statement), engine.Text.Result())


@pytest.mark.parametrize("element", "storage.s pvsystem.p generator.g load.b line.a".split())
def test_variables(element):
    circuit, engine = both(DEVICES, f"select {element}")
    for statement in ("varnames", "varvalues", "variable kw", "variable i=2", "variable name=irr"):
        engine(statement)
        assert_same_words(f"is {circuit.run(statement)}", f"is {engine.Text.Result()}")


def test_an_unknown_variable_is_warned_of():
    assert (
        "Storage.s has no variable 'kwk'" in notes(f"{DEVICES}select storage.s\nvariable kwk")[-1]
    )


def test_a_variable_is_read_before_any_solve():
    circuit = dssflow.loads("new circuit.a\nnew storage.s bus1=sourcebus kwhrated=80 %stored=25")
    assert circuit.run("variable kwh") == "20"
