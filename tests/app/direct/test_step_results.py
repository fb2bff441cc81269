"""Small results that programs rely on, against OpenDSS."""

import opendssdirect
import pytest

import dssflow
from support import CASES


@pytest.fixture
def engines():
    both = dssflow.dss.NewContext(), opendssdirect.NewContext()
    for engine in both:
        engine(f'Redirect "{CASES / "ieee13.dss"}"\nSolve')
    return both


def test_an_export_answers_with_the_name_given_unless_that_leads_elsewhere(tmp_path):
    engine = dssflow.dss.NewContext()
    engine("New Circuit.c\nSolve\nExport Voltages v.csv")
    assert engine.Text.Result() == "v.csv"
    (tmp_path / "reports").mkdir()
    engine.Basic.AllowChangeDir(False)
    engine("Set DataPath=reports\nExport Voltages v.csv")
    assert engine.Text.Result() == str(tmp_path / "reports/v.csv")


def test_each_step_counts_its_own_iterations(engines):
    def counts(solution):
        for step in "InitSnap SolveNoControl SolveNoControl SolveDirect SolveSnap".split():
            getattr(solution, step)()
            yield solution.Iterations(), solution.MostIterationsDone()

    ours, theirs = (list(counts(engine.Solution)) for engine in engines)
    assert ours == theirs


def test_calculating_the_bases_counts_as_converged(engines):
    for engine in engines:
        engine("Set LoadMult=2\nSolve MaxIterations=1")
        assert not engine.Solution.Converged()
        engine("CalcVoltageBases")
        assert engine.Solution.Converged()
        engine.Solution.Converged(False)
        assert not engine.Solution.Converged()


def test_the_call_for_loadmult_leaves_y_alone(engines):
    for engine in engines:
        engine.Solution.LoadMult(0.5)
        engine.Solution.Solve()
    ours, theirs = (engine.Circuit.AllBusMagPu() for engine in engines)
    assert ours == pytest.approx(theirs, abs=1e-7)
