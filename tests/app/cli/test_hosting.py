import csv
import json
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from support import CASES

SCRIPT = str(CASES / "ieee13.dss")


def test_it_prints_every_bus_and_says_what_is_already_past_a_limit(capsys):
    assert main(["hosting", SCRIPT]) == 0
    out, err = capsys.readouterr()
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    for row in dssflow.load(SCRIPT).hosting_capacity():
        assert rows[row["bus"]][:2] == [f"{row['kw']:.6g}", row["limited_by"]]
    assert "The least generation is" in out
    assert "already past max_pu=1.05 at rg60" in err


def test_options_reach_the_study_and_tables_are_written():
    options = "--buses 675 611 --load --pf 0.9 --max-loading none --max-change 0.02 --at 0.5 1"
    assert (
        main(["hosting", SCRIPT, *options.split(), "--jobs", "2", "-o", "a.csv", "-o", "a.json"])
        == 0
    )
    wanted = dssflow.load(SCRIPT).hosting_capacity(
        ["675", "611"], load=True, pf=0.9, max_loading=None, max_change=0.02, at=[0.5, 1]
    )
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    np.testing.assert_allclose([float(row["kw"]) for row in rows], wanted["kw"], rtol=1e-6)
    assert list(rows[0]) == ["bus", "kw", "limited_by", "limit", "conn", "at"]
    assert [row["bus"] for row in json.loads(Path("a.json").read_text())] == ["675", "611"]


@pytest.mark.parametrize("more", [[], ["--count-existing"]])
@pytest.mark.parametrize(("file", "library"), [("map.svg", "matplotlib"), ("map.html", "plotly")])
def test_a_map(file, library, more):
    pytest.importorskip(library)
    assert main(["hosting", SCRIPT, "-o", file, *more]) == 0
    assert "Hosting capacity" in Path(file).read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o a.xlsx", "'a.xlsx' does not end in .csv"),
        ("--jobs 0", "--jobs takes a whole number"),
        ("--buses 999", "there is no bus '999'"),
        ("--max-pu -1", "max_pu takes a positive number"),
    ],
)
def test_bad_options(options, message, capsys):
    assert main(["hosting", SCRIPT, *options.split()]) == 2
    assert message in capsys.readouterr().err
