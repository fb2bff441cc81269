"""Ten times the script is about ten times the work, counted in calls and in bytes."""

import os
import sys
import tracemalloc
from pathlib import Path

import pytest

import dssflow
from dssflow.dssparse.inputs import redirects
from support import assert_same_voltages


def loads(count):
    return [f"New Load.load{n} bus1=b{n}" for n in range(count)]


def batch_edits(count):
    return [*loads(count), *(f"BatchEdit Load.^(load{n}|x{n}y.*)$ kw={n}" for n in range(count))]


def files_in_another_case(count):
    Path(f"in{count}").mkdir()
    for n in range(count):
        Path(f"in{count}/Part{n}.DSS").write_text("")
    return [f"Redirect IN{count}/part{n}" for n in range(count)]


def undefined_names(count):
    return [*loads(count), *(f"Edit Load.lost{n} kw=1" for n in range(count))]


def one_wide_table(count):
    row = "2024-01-13T01:00;" + ";".join(f"{n},5" for n in range(count))
    Path("wide.csv").write_text(f"{row}\n" * 4)
    return [f"New LoadShape.s{n} npts=4 mult=(file=wide.csv col={n + 2})" for n in range(count)]


def placed_lines(count):
    return [
        f"New Line.l{n} bus1=b{n} bus2=b{n + 1}\nMakeBusList\nSetBusXY b{n + 1} x={n} y=1"
        for n in range(count)
    ]


def calls(statements):
    count = 0

    def note(frame, event, argument):
        nonlocal count
        count += 1

    sys.setprofile(note)
    try:
        dssflow.loads("\n".join(["New Circuit.c bus1=b0", *statements]))
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.parametrize(
    "script", [batch_edits, files_in_another_case, undefined_names, one_wide_table, placed_lines]
)
def test_work_grows_with_the_script(script):
    calls(script(2))
    assert calls(script(300)) < 15 * calls(script(30))


def test_batch_edits_reach_objects_that_come_between_them():
    script = "\n".join(f"New Load.A{n}x\nBatchEdit Load.a{n // 2}X kw={n}" for n in range(1, 40))
    circuit = dssflow.loads("New Circuit.c\n" + script)
    assert [circuit.loads[f"a{n}x"].kw for n in (1, 19, 20)] == [3, 39, 10]


def test_a_bus_that_lost_its_elements_cannot_be_placed():
    circuit = dssflow.loads("New Circuit.c\nNew Load.l bus1=a\nSetBusXY a 1 2\nLoad.l.bus1=b")
    circuit.run("SetBusXY b 1 2")
    with pytest.raises(dssflow.UnknownNameError, match="no bus 'a'"):
        circuit.run("SetBusXY a 1 2")


def test_a_file_that_appears_in_a_listed_folder_is_found():
    Path("A.dss").write_text("New Circuit.c")
    circuit, before = dssflow.loads("Redirect a.dss"), os.stat(".")
    Path("B.dss").write_text("New Load.l")
    os.utime(".", ns=(before.st_atime_ns, before.st_mtime_ns))
    circuit.run("Redirect b.dss")
    assert list(circuit.loads) == ["l"]


def test_a_file_named_in_a_code_page_is_found():
    Path("线路.dss").write_text("New Circuit.c")
    Path("main.dss").write_bytes("Redirect 线路.dss".encode("gbk"))
    assert len(dssflow.load("main.dss").solve().nodes) == 3


def test_redirects_that_double_at_every_level_are_refused(monkeypatch):
    monkeypatch.setattr(redirects, "MAX_REPEATED_REDIRECTS", 200)
    for n in range(31):
        Path(f"{n}.dss").write_text(f"Redirect {n + 1}.dss\n" * 2 * (n < 30))
    with pytest.raises(dssflow.ScriptError, match="redirects repeat past the limit"):
        dssflow.load("0.dss")
    Path("steps.dss").write_text("Redirect 30.dss\n" * 300 + "Redirect 24.dss\nNew Circuit.c")
    circuit = dssflow.load("steps.dss")
    circuit.run("Clear\nRedirect steps.dss")


@pytest.mark.parametrize(
    "given",
    [
        "LoadShape.s npts=50000000 mult=(1 2) qmult=(1 2) action=normalize",
        "TShape.s npts=50000000 temp=(1 2)",
        "XYCurve.s npts=50000000 xarray=(1 2) yarray=(1 2)",
        "TCC_Curve.s npts=50000000 c_array=(1 2)",
    ],
)
def test_points_take_no_room_before_their_values_come(given):
    dssflow.loads("New Circuit.c")
    tracemalloc.start()
    dssflow.loads(f"New {given}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize("hour", [0, 15_000, 20_000])
def test_points_without_values_are_zero(hour):
    assert_same_voltages(
        "New Circuit.c\nNew LoadShape.s npts=20000 mult=(0.5 0.6)\n"
        "New Load.l bus1=sourcebus kv=115 kw=90000 yearly=s\n"
        f"Set mode=yearly number=1 hour={hour}"
    )
