"""Text that comes again is not parsed again, and that is all that circuits share."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dssflow
from dssflow.dssparse import syntax
from dssflow.dssparse.memo import Memo

SCRIPT = """New Circuit.c bus1=s
New LoadShape.s npts=2 csvfile=day.csv
New Load.l bus1=s kw=(10) daily=s
Load.l.pf=0.9
BusCoords xy.csv
"""
FILES = {"main.dss": SCRIPT, "day.csv": "P\n0.5\n0.6", "xy.csv": "s,1,2"}


def state(circuit):
    load, places = circuit.loads["l"], circuit._interpreter.model.coordinates
    return load.kw, load.pf, circuit.loadshapes["s"].mult.tolist(), places["s"]


@pytest.fixture(autouse=True)
def files():
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_a_script_that_comes_again_needs_no_parser_and_warns_again(monkeypatch):
    first, _ = dssflow.load("main.dss"), dssflow.load("main.dss")
    first.run("Load.l.kw=99 pf=1\nLoadShape.s.action=normalize\nSetBusXY s 7 8")
    monkeypatch.setattr(syntax, "_parser", None)
    again = dssflow.load("main.dss")
    assert state(again) == (10, 0.9, [0.5, 0.6], (1, 2))
    assert list(map(str, again.warnings)) == list(map(str, first.warnings)) != []


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("main.dss", "10", "20", (20, 0.9, [0.5, 0.6], (1, 2))),
        ("day.csv", "0.6", "0.7", (10, 0.9, [0.5, 0.7], (1, 2))),
        ("xy.csv", "2", "3", (10, 0.9, [0.5, 0.6], (1, 3))),
    ],
)
@pytest.mark.parametrize("statements", [["Redirect main.dss"], None])
def test_a_change_that_keeps_size_and_time_is_noticed(name, old, new, expected, statements):
    circuit, before = dssflow.Circuit(), os.stat(name)
    for text in (FILES[name], FILES[name], FILES[name].replace(old, new)):
        Path(name).write_text(text)
        os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))
        for statement in ["Clear", *(statements or Path("main.dss").read_text().splitlines())]:
            circuit.run(statement)
    assert state(circuit) == expected


def test_the_least_used_results_make_room():
    memo, worked = Memo(room=1000), []
    for key in "abaca" + "bb":
        memo.recall(key, 400, lambda key=key: worked.append(key))
    assert worked == ["a", "b", "c", "b"]


def test_a_large_text_is_kept_from_its_second_use_and_a_huge_one_never():
    memo, worked = Memo(room=10**6), []
    for size in [10**5, 10**7] * 3:
        memo.recall(size, size, lambda size=size: worked.append(size))
    assert worked == [10**5, 10**7, 10**5, 10**7, 10**7]


def test_threads_get_their_own_results():
    memo, keys = Memo(room=500), [n % 23 for n in range(3000)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda key: memo.recall(key, 9, lambda: -key), keys)) == [
            -key for key in keys
        ]


@given(st.text("ab=/* \t,!(\r\x0b", max_size=12))
def test_a_single_line_is_read_as_the_parser_reads_it(line):
    assert syntax.parse(line) == tuple(syntax._parser().parse(line + "\n"))
