"""What dssflow report writes, and what it leaves alone."""

import json
import re
import sys
from pathlib import Path

import numpy as np

from dssflow.cli import main
from dssflow.page.document import plotting_library
from reporting import SMALL


def contents(script, *flags, status=0):
    Path("small.dss").write_text(script)
    assert main(["report", "small.dss", "-o", "small.html", *flags]) == status
    text = Path("small.html").read_text(encoding="utf-8")
    return json.loads(re.search('type="application/json">(.*?)</script>', text)[1])


def layer(data, title):
    found = next(each for each in data["layers"] if each["title"] == title)
    names = data["feeder"]["elements" if found["isByBranch"] else "buses"]["name"]
    return dict(zip(names, found["values"], strict=True))


def test_only_the_page_is_written_and_it_names_no_folder(tmp_path, capsys):
    data = contents(SMALL + "solve\nexport voltages")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["small.dss", "small.html"]
    assert capsys.readouterr().out == f"{tmp_path / 'small.html'}\n"
    assert str(tmp_path) not in json.dumps(data)


def test_the_script_is_not_overwritten(capsys):
    Path("small.dss").write_text(SMALL)
    assert main(["report", "small.dss", "-o", "small.dss"]) == 2
    assert Path("small.dss").read_text() == SMALL


def test_without_plotly_the_extra_is_named(monkeypatch, capsys):
    plotting_library.cache_clear()
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert main(["report", "small.dss", "-o", "small.html"]) == 2
    assert "report extra" in capsys.readouterr().err


def test_a_statement_that_was_passed_over_is_the_first_finding():
    data = contents(SMALL + "new lode.c b", "--keep-going", status=1)
    found = {column["name"]: column["values"][0] for column in data["findings"]["columns"]}
    file, line = found["script"]
    assert found["kind"] == "error"
    assert data["files"][file]["lines"][str(line)] == "new lode.c b"


def test_a_dead_bus_is_at_zero_and_does_not_stretch_the_scale():
    data = contents(SMALL + "new line.c b c\ncalcvoltagebases\nopen line.c 1")
    assert layer(data, "Voltage")["c"] == 0
    assert data["layers"][0]["scale"][0] == 0.8


def test_extremes_outlast_a_change_of_wiring():
    heavy = "load.b.kw=9000\nsolve mode=daily number=1\n"
    data = contents(SMALL + heavy + "load.b.kw=10\nnew line.c b c\nsetkvbase c 12.47\nsolve")
    peak = contents(SMALL + heavy)
    for title, name in (
        ("Lowest voltage in the run", "b"),
        ("Highest loading in the run", "Line.a"),
    ):
        assert layer(data, title)[name] == layer(peak, title)[name]
    assert (
        layer(data, "Voltage at the last step")["b"] > layer(peak, "Lowest voltage in the run")["b"]
    )


def test_a_long_run_is_thinned_and_keeps_its_peak(monkeypatch):
    monkeypatch.setattr("dssflow.page.charts._MONITOR_POINTS", 800)
    mult = np.ones(500)
    mult[333] = 1.5
    shape = f"new loadshape.s npts=500 interval=1 mult={mult.tolist()}\nload.b.yearly=s\n"
    monitor = "new monitor.m load.b mode=1 ppolar=no\nsolve mode=yearly number=500"
    (chart,) = contents(SMALL + shape + monitor)["monitors"]
    kw = chart["panels"][0]["curves"][0]["values"]
    assert len(kw) == len(chart["times"]) == 100
    np.testing.assert_allclose(max(kw) / min(kw), 1.5, rtol=1e-3)
    assert "extremes" in chart["note"]


def test_samples_are_numbered_where_the_clock_does_not_advance():
    (chart,) = contents(SMALL + "new monitor.m load.b\nsolve\nsample\nsample")["monitors"]
    assert (chart["axis"], chart["times"]) == ("Sample", [1, 2])
