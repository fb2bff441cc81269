"""Every way of giving a shape, seen through the power of a load that follows it."""

import mmap
import pickle
from pathlib import Path

import numpy as np
import pytest

import dssflow
from recordings import assert_same_monitor
from support import both

P = np.array([0.5, 1.25, 0.75, 2.0, 1.5, 0.25])
Q = np.array([0.25, 0.5, 1.0, 0.125, 0.75, 0.375])
HOURS = np.array([0.0, 1.5, 2.0, 5.25, 7.0, 9.0])
CIRCUIT = "new circuit.c basekv=12.47\nset tolerance=1e-9"
RUN = "solve mode=yearly stepsize=20m number=60"
LOAD = """
new load.a bus1=sourcebus kw=100 pf=0.9 yearly=s
new monitor.m load.a mode=65 ppolar=no
"""


def listed(values):
    return f"({' '.join(map(str, values))})"


@pytest.fixture(autouse=True)
def data_files(in_scratch_folder):
    tables = {"p": [P], "q": [Q], "pq": [P, Q], "hp": [HOURS, P], "hpq": [HOURS, P, Q]}
    for name, columns in tables.items():
        table = np.column_stack(columns)
        np.savetxt(f"{name}.csv", table, "%.3f", delimiter=",")
        table.astype("<f4").tofile(f"{name}.sng")
        table.astype("<f8").tofile(f"{name}.dbl")
    Path("headed.csv").write_text("hour,p,q\n" + Path("hpq.csv").read_text())


def compare(script):
    circuit, engine = both(CIRCUIT, script.replace("@", f"{Path.cwd()}/"), RUN)
    assert_same_monitor(circuit, engine, "m")
    return circuit, engine


@pytest.mark.parametrize(
    "form",
    [
        f"npts=6 mult={listed(P)}",
        f"npts=6 minterval=45 pmult={listed(P)} qmult={listed(Q)}",
        f"npts=4 sinterval=1000 mult={listed(P)} interpolation=edge",
        f"npts=8 mult={listed(P)}",
        "npts=1 mult=(0.7)",
        f"npts=6 hour={listed(HOURS)} mult={listed(P)}",
        f"npts=6 hour={listed(HOURS)} mult={listed(P)} qmult={listed(Q)} interpolation=edge",
        f"npts=6 hour={listed(HOURS)} mult={listed(P)} interpolation=edge",
        "mult=(1 2 3)",
        "npts=3 hour=(1 4 7) mult=(0.3 1 0.5)",
        "npts=4 hour=(0 3 3 8) mult=(1 1 2 2)",
        f"npts=6 mult={listed(P)} qmult={listed(Q)} action=normalize",
        f"npts=6 mult={listed(P)} qmult={listed(Q)} pbase=4 qbase=2 action=normalize",
        f"npts=6 mult={listed(P * 90)} useactual=yes",
        f"npts=6 mult={listed(P * 90)} qmult={listed(Q * 40)} useactual=yes",
        *(
            f"npts={count} {kind}file=@p.{kind}"
            for kind in ("csv", "sng", "dbl")
            for count in (4, 9)
        ),
        *(f"npts=6 interval=0 {kind}file=@hp.{kind}" for kind in ("csv", "sng", "dbl")),
        "npts=6 pqcsvfile=@pq.csv",
        "npts=6 interval=0 pqcsvfile=@hpq.csv",
        "npts=9 mult=(file=@p.csv) qmult=(file=@q.csv)",
        "npts=9 mult=(sngfile=@p.sng) qmult=(dblfile=@q.dbl)",
        "npts=6 hour=(file=@headed.csv header=yes) mult=(file=@headed.csv col=2 header=yes)",
        "npts=6 mult=(file=@headed.csv, column=3, header=y)",
        "npts=6 memorymapping=yes mult=(dblfile=@p.dbl) qmult=(dblfile=@q.dbl)",
        "npts=6 memorymapping=yes mult=(file=@p.csv)",
        "npts=6 memorymapping=yes sngfile=@p.sng",
        "npts=6 memorymapping=yes pqcsvfile=@pq.csv",
    ],
)
def test_load_shapes(form):
    compare(f"new loadshape.s {form}{LOAD}")


@pytest.mark.parametrize(
    "form",
    [
        f"npts=6 interval=2 temp={listed(P * 30)}",
        f"npts=6 hour={listed(HOURS)} temp={listed(P * 30)}",
        f"npts=6 interval=0 hour={listed(HOURS + 1)} temp={listed(P * 30)}",
        "npts=6 interval=0 csvfile=@hp.csv",
        "npts=6 sngfile=@p.sng",
        "npts=6 temp=(dblfile=@p.dbl)",
    ],
)
def test_temperature_shapes(form):
    compare(
        f"""
        new tshape.t {form}
        new xycurve.derate npts=2 xarray=(0 100) yarray=(1.1 0.5)
        new pvsystem.p bus1=sourcebus kva=200 pmpp=100 tyearly=t p-tcurve=derate
        new monitor.m pvsystem.p mode=65 ppolar=no
        """
    )


@pytest.mark.parametrize("form", [f"price={listed(P)}", "interval=0 dblfile=@hp.dbl"])
def test_price_shapes(form):
    compare(
        f"""
        new priceshape.c npts=6 {form}
        set pricecurve=c
        new generator.g bus1=sourcebus kw=100 dispmode=price dispvalue=1.1
        new monitor.m generator.g mode=65 ppolar=no
        """
    )


@pytest.mark.parametrize("hours", ["", f"hour={listed(HOURS)}"])
def test_statistics(hours):
    circuit, engine = both(CIRCUIT, f"new loadshape.s npts=6 {hours} mult={listed(P)}")
    for name in ("mean", "stddev", "pmax"):
        engine.Text.Command(f"? loadshape.s.{name}")
        assert float(circuit.run(f"? loadshape.s.{name}")) == pytest.approx(
            float(engine.Text.Result())
        )


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), mmap.mmap)


@pytest.mark.parametrize("form", ["sngfile=long.sng", "mult=(sngfile=long.sng)"])
@pytest.mark.parametrize("mapping", [True, False])
def test_a_large_file_stays_on_disk_only_if_asked(form, mapping):
    values = np.random.default_rng(0).uniform(0.5, 1.5, 300_000).astype("<f4")
    values.tofile("long.sng")
    shape = f"new loadshape.s npts=300000 minterval=20 memorymapping={mapping} {form}"
    circuit = dssflow.loads(f"{CIRCUIT}\n{shape}{LOAD}")
    assert is_mapped(circuit._interpreter.model.element("loadshape.s").mult) == mapping
    for each in (circuit, pickle.loads(pickle.dumps(circuit))):
        each.run(RUN)
        np.testing.assert_allclose(each.readings("m")["P1 (kW)"], 100 * values[:60], rtol=1e-6)


def test_saving_a_shape():
    dssflow.loads("new loadshape.s npts=6 pqcsvfile=pq.csv action=dblsave\n~ action=sngsave")
    np.testing.assert_array_equal(np.fromfile("s_P.dbl"), P)
    np.testing.assert_array_equal(np.fromfile("s_Q.sng", "<f4"), Q)


def test_a_short_file_is_warned_of():
    with pytest.warns(dssflow.DSSWarning, match="ends after 6 of its 24 points"):
        dssflow.loads("new loadshape.s npts=24 mult=(file=p.csv)")


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("npts=3 hour=(0 5 2) mult=(1 2 3)", "must not fall"),
        ("npts=3 sngfile=nan.sng", "not a file of 32-bit floats"),
        ("npts=3 action=dblsave", "no values to save"),
        (f"mult=(file=p.csv) npts=6{LOAD}{RUN}", "fewer than its 6 points"),
    ],
)
def test_refusals(form, message):
    np.array([1, np.nan, 2], "<f4").tofile("nan.sng")
    with pytest.raises(dssflow.DSSError, match=message):
        dssflow.loads(f"{CIRCUIT}\nnew loadshape.s {form}")
