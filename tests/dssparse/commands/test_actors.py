"""Actors, against as many separate circuits in OpenDSS, which allows only one to a processor."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow import dss
from reporting import SMALL, cells
from support import opendss

FEEDER = f"""clear
{SMALL}
load.b.daily=default
new monitor.m line.a
new energymeter.e line.a
set tolerance=1e-9
"""


@pytest.fixture
def engine():
    Path("feeder.dss").write_text(FEEDER)
    engine = dss.NewContext()
    engine("compile feeder.dss")
    return engine


def answer(engine, statement):
    engine(statement)
    return engine.Text.Result()


def test_clones_are_edited_apart_and_solved_together(engine):
    engine("clone 3")
    for number in range(1, 5):
        engine(f"set activeactor={number}\nvar @kw={number}000")
    engine("set activeactor=*\nload.b.kw=@kw\nset mode=daily number=5\nsolveall\nwait")
    assert answer(engine, "get numactors activeactor") == "4, All"
    for number in range(1, 5):
        engine.Parallel.ActiveActor(number)
        alone = opendss(FEEDER, f"load.b.kw={number}000\nsolve mode=daily number=5")
        assert (engine.Solution.Hour(), engine.Loads.First(), engine.Loads.kW()) == (
            5,
            1,
            number * 1e3,
        )
        np.testing.assert_allclose(
            engine.Circuit.AllBusVolts(), alone.Circuit.AllBusVolts(), 0, 1e-4
        )
    assert engine.Parallel.ActorProgress() == [100] * 4


def test_a_new_actor_is_empty_and_clear_concerns_one(engine):
    engine.Parallel.CreateActor()
    assert (engine.Parallel.NumOfActors(), engine.Parallel.ActiveActor()) == (2, 2)
    engine("new circuit.other\nsolveall\nclear\nsolveall\nset activeactor=1")
    assert engine.Circuit.Name() == "small"
    engine("set parallel=yes\nclearall")
    assert (engine.Parallel.NumOfActors(), engine.Parallel.ActiveParallel()) == (1, 1)
    assert engine.Basic.NumCircuits() == 0


def test_a_file_is_run_once_by_each(engine):
    Path("more.dss").write_text("new load.more bus1=b\n~ kw=7")
    engine("clone 1\nset activeactor=*\nredirect more.dss\nset activeactor=2")
    assert (engine.Loads.AllNames(), answer(engine, "? load.more.kw")) == (["b", "more"], "7")


def test_files_carry_the_number_unless_they_are_joined(engine):
    engine("clone 1\nset activeactor=*\nset mode=daily number=2 demandinterval=yes")
    engine("set activeactor=2\nset hour=2\nsolveall\nexport monitors m\nclosedi")
    assert [row[0] for row in cells("small_Mon_m_2.csv")] == ["hour", "3", "4"]
    assert Path("small/DI_yr_0/DI_Totals_2.csv").exists()
    engine.Parallel.ConcatenateReports(1)
    engine("export monitors m")
    assert [row[0] for row in cells("small_Mon_m.csv")] == ["hour", "1", "2", "3", "4"]


def test_actors_are_copied_and_pickled(engine):
    circuit = dssflow.loads("compile feeder.dss\nclone 1\nload.b.kw=5")
    for twin in (circuit.copy(), pickle.loads(pickle.dumps(circuit))):
        twin.run("set activeactor=1")
        assert (twin.loads["b"].kw, circuit.loads["b"].kw) == (2000, 5)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("set activeactor=2", "there is no actor 2"),
        ("clone 0", "a number from 1"),
        ("clone 1e6", "a number from 1"),
        ("compile all.dss\nclone 1", "not with ClearAll"),
        ("newactor\nsolve", "no circuit yet"),
    ],
)
def test_bad_statements(engine, script, message):
    Path("all.dss").write_text(FEEDER.replace("clear", "clearall"))
    with pytest.raises(dssflow.DSSError, match=message):
        engine(script)


def test_clone_needs_a_compiled_file():
    with pytest.raises(dssflow.ScriptError, match="needs a file"):
        dssflow.loads(f"{SMALL}clone 1")


def test_an_error_that_is_passed_over_is_reported_once(engine):
    script = "compile feeder.dss\nclone 1\nedit load.b kw=much\nset activeactor=1\nsolve"
    circuit = dssflow.loads(script, keep_going=True)
    assert sum("much" in warning.message for warning in circuit.warnings) == 1
