"""WindGen against EPRI's engine, which alone has it."""

import pickle
import random
import warnings

import numpy as np
import pytest

import dssflow
from later_engine import later_engine

FEEDER = """
clear
new circuit.farm basekv=12.47 pu={pu}
new line.a bus1=sourcebus bus2=a length=20
new transformer.t buses=[a r] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.5
new line.b bus1=r bus2=b length=15
new load.three bus1=b kw=900
new load.one bus1=b.2 phases=1 kv=7.2 kw=300
new loadshape.wind npts=8 interval=1 mult=[3 5.5 7 9.2 11 14 24 8.3]
new xycurve.vv npts=4 xarray=[0.9 0.98 1.002 1.03] yarray=[1 0 0 -0.8]
new xycurve.loss npts=3 xarray=[4 10 20] yarray=[9 4 6]
"""
BASES = "set voltagebases=[12.47] tolerance=1e-10 maxiterations=100\ncalcvoltagebases"
PLAIN = FEEDER.format(pu=1)


def turbine(rng):
    words = [
        rng.choice(
            [
                "bus1=b",
                "bus1=b conn=delta",
                "phases=1 bus1=b.3 kv=7.2",
                "phases=2 bus1=b.1.2 kv=12.47",
                "phases=1 bus1=b.1.3 kv=12.47 conn=delta",
            ]
        ),
        "daily=wind yearly=wind",
    ]
    options = [
        f"kw={rng.randint(300, 1800)}",
        rng.choice([f"pf={rng.choice([0.9, -0.95, 1])}", f"kvar={rng.randint(-400, 400)}"]),
        f"kva={rng.randint(500, 1800)}",
        f"model={rng.choice([1, 2, 4, 5])}",
        f"vwind={rng.choice([2, 5, 7.5, 10, 23, 30])}",
        *("qmode=1", "qmode=2 vv_curve=vv", "ploss=loss", "rad=33 cp=0.44 pd=1.1", "n_wtg=3"),
        *("vminpu=0.99", "vmaxpu=1.01", "vcutin=6 vcutout=12", "duty=wind dutystart=2"),
        "ag=0.012 p=3 lamda=7",
    ]
    if "phases=1 bus1=b.1.3" in words[0]:
        # Its current jumps at these limits, where a load flow may then have no solution.
        options = [each for each in options if not each.startswith(("vmin", "vmax"))]
    return " ".join(words + rng.sample(options, rng.randint(2, 7)))


@pytest.fixture(scope="module")
def engine():
    with later_engine() as started:
        yield started


@pytest.mark.parametrize("seed", range(16))
def test_snapshots_and_time_series(engine, seed):
    rng = random.Random(seed)
    script = "\n".join(
        [
            FEEDER.format(pu=rng.choice([0.97, 1.0, 1.04])),
            f"new windgen.w {turbine(rng)}\nnew windgen.x {turbine(rng)}",
            rng.choice(["", "edit windgen.w class=2", "set genmult=0.8"]),
            rng.choice(["", "", "new regcontrol.t transformer=t winding=2 band=3 ptratio=60"]),
            "new monitor.power windgen.w mode=1 ppolar=no\nnew monitor.state windgen.w mode=3",
            f"{BASES}\nset maxcontroliter=40",
        ]
    )
    circuit = dssflow.loads(script)
    engine.run(script)
    series = f"solve mode={rng.choice(['daily', 'yearly', 'duty'])} stepsize=1h number=11"
    engine.follow(circuit, "solve", series)
    for name in ("power", "state"):
        engine.assert_same_monitor(circuit, name, 1e-5, 1e-3)
    engine.follow(circuit, "solve mode=snap", "windgen.w.vwind=9\nsolve")
    for name in ("kw", "pf", "kva", "vwind"):
        theirs = float(engine.run(f"? windgen.w.{name}"))
        assert getattr(circuit["windgen.w"], name) == pytest.approx(theirs, 1e-5)

    circuit.run("set controlmode=off")
    with warnings.catch_warnings():
        if "qmode=2" not in script:  # a script does not hold the voltage that it last read
            warnings.filterwarnings("error", message=".*no script can hold")
        saved = dssflow.load(circuit.save("saved.dss"))
    for name in ("kw", "pf", "kva", "vwind", "qmode"):
        assert getattr(saved["windgen.w"], name) == pytest.approx(
            getattr(circuit["windgen.w"], name)
        )


@pytest.mark.parametrize(
    ("turbines", "warning"),
    [
        (
            "w bus1=b rad=30 qmode=1 kw=3000\nnew windgen.x like=w bus1=a",
            "does not copy qmode, rad",
        ),
        ("w bus1=b qmode=1 kw=1710 pf=-0.85", "rounding makes its kvar"),
        ("w bus1=b pf=0.9", "no reactive power under QMode=0"),
        ("w bus1=b kv=7.2 phases=1", "put Phases first"),
        ("w bus1=b\nset mode=daily", "its wind is 1 m/s"),
        ("w bus1=b qmode=2 vv_curve=vv", "voltage of the solution before"),
        ("w bus1=b\nloadshape.wind.useactual=yes\nwindgen.w.daily=wind", "UseActual"),
    ],
)
def test_a_trap_is_followed_and_warned_of(engine, turbines, warning):
    script = f"{PLAIN}new windgen.{turbines}\n{BASES}\nsolve"
    with pytest.warns(dssflow.DSSWarning, match=warning):
        engine.follow(dssflow.Circuit(), script)


@pytest.mark.parametrize(
    "statement",
    [
        "windgen.w.model=3",
        *(f"solve mode={mode}" for mode in ("dynamic", "harmonic", "faultstudy")),
    ],
)
def test_what_it_has_no_model_for_is_refused(statement):
    circuit = dssflow.loads(f"{PLAIN}new windgen.w bus1=b\n{BASES}\nsolve")
    with pytest.raises(dssflow.UnsupportedError, match="WindGen"):
        circuit.run(statement)


def test_copies_and_batches():
    circuit = dssflow.loads(f"{PLAIN}new windgen.w bus1=b qmode=1 pf=0.9\n{BASES}")
    voltages = circuit.solve().voltages
    np.testing.assert_allclose(pickle.loads(pickle.dumps(circuit)).solve().voltages, voltages, 1e-8)
    batch = circuit.solve_batch(np.ones((3, 2)), tolerance=1e-10)
    np.testing.assert_allclose(batch.voltages[2], voltages, 1e-8)


def test_reduce_keeps_the_line_to_a_turbine(engine):
    spur = "new line.c bus1=b bus2=c\nnew windgen.w bus1=c\nnew energymeter.m line.a"
    script = f"{PLAIN}{spur}\n{BASES}\nsolve"
    engine.follow(dssflow.Circuit(), script, "set reduceoption=ends\nreduce\nsolve")
