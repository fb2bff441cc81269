"""Incidence matrices and the Laplacian, by calls and in scripts."""

import random
from pathlib import Path

import pytest

import dssflow
from app.direct.calls import CIRCUITS, Pair
from support import CASES

GETTERS = "IncMatrix IncMatrixRows IncMatrixCols Laplacian".split()
SERIES = """
new capacitor.series bus1=h bus2=k kv=12.47 kvar=900
new load.end bus1=k kv=12.47 kw=10
"""
SCRIPTS = {
    "everything": CIRCUITS["everything"] + SERIES + "solve",
    **{name: CIRCUITS[name] for name in ("radial", "ieee13", "ieee37")},
    "ieee123": f'redirect "{CASES / "ieee123.dss"}"\nsolve',
}

pytestmark = pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")


def compare(script):
    pair = Pair(script)
    for command in ("", "CalcIncMatrix", "CalcIncMatrix_O"):
        pair.run(command and f"{command}\nCalcLaplacian")
        for name in GETTERS:
            pair(f"Solution.{name}")
    pair("Solution.BusLevels")
    pair.check()
    return pair


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_matrices_of_a_feeder(name):
    assert len(compare(SCRIPTS[name]).ours.Solution.IncMatrix()) > 50


def test_the_matrices_of_random_trees():
    for seed in range(30):
        choose = random.Random(seed)
        ends = [[choose.randrange(n), n] for n in range(1, choose.randint(2, 14))]
        lines = [
            "new line.l{} bus1=b{} bus2=b{}".format(n, *choose.sample(pair, 2))
            for n, pair in enumerate(ends)
        ]
        compare("\n".join(["new circuit.c bus1=b0", *lines, "solve"]))


@pytest.mark.parametrize("report", [*GETTERS, "BusLevels"])
def test_an_export_has_opendss_name_and_rows(report):
    pair, found = Pair(CIRCUITS["ieee13"]), []
    for engine in (pair.ours, pair.theirs):
        engine(["CalcIncMatrix_O", "CalcLaplacian", f"Export {report}"])
        path = Path(engine.Text.Result())
        found.append((path.name.lower(), path.read_text().splitlines()[1:]))
    assert found[0] == found[1]


def test_a_matrix_that_was_not_worked_out_is_named():
    with pytest.raises(dssflow.ScriptError, match="no incidence matrix"):
        dssflow.loads("new circuit.c\nCalcLaplacian")
    with pytest.warns(dssflow.DSSWarning, match="CalcIncMatrix_O before"):
        dssflow.loads("new circuit.c\nCalcIncMatrix\nExport BusLevels")
