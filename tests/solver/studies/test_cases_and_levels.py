"""The peak-day, load-duration and Monte Carlo modes."""

import numpy as np
import pytest
from scipy import stats

import dssflow
from recordings import BATTERY, FEEDER, assert_same_monitor, assert_same_registers
from reporting import SMALL
from support import both, last_solution, voltage_error

RECORDED = f"""{FEEDER}
edit load.d status=exempt
edit load.f status=fixed
new generator.peak bus1=b kw=150 dispmode=loadlevel dispvalue=0.7
new generator.dear bus1=c kw=100 dispmode=price dispvalue=30
new energymeter.m line.ab
new monitor.p line.ab mode=1 ppolar=no
new monitor.v load.h
new loadshape.even npts=4 interval=500 mult=(1 .8 .55 .3)
new loadshape.uneven npts=4 interval=0 hour=(0 0 900 8760) mult=(1.1 1 .7 .4)
new priceshape.price npts=4 interval=3 price=(50 20 40 10)
set pricecurve=price loadmult=0.9 genmult=0.8 year=2 tolerance=1e-8
solve
"""
# A stiff source, so that each monitor reads the power that its load was given.
LOADS = """
new circuit.stiff basekv=12.47 mvasc3=1e6 mvasc1=1e6
new loadshape.year npts=2 mult=(1 1) mean=0.7 stddev=0.05
new load.own bus1=sourcebus kw=100 %mean=60 %stddev=15
new load.shaped bus1=sourcebus kw=100 yearly=year
new load.fixed bus1=sourcebus kw=100 status=fixed
new monitor.own load.own mode=65 ppolar=no
new monitor.shaped load.shaped mode=65 ppolar=no
new monitor.fixed load.fixed mode=65 ppolar=no
set seed=1
"""
FAULTS = """
new fault.one bus1=b.1 r=20 %stddev=10 enabled=no
new fault.two bus1=b.2 bus2=b.3 r=40 %stddev=20 enabled=no
"""


def assert_same_records(*scripts):
    circuit, engine = both(*scripts)
    assert_same_monitor(circuit, engine, "p")
    assert_same_monitor(circuit, engine, "v")
    assert_same_registers(circuit, engine, "m")
    assert voltage_error(last_solution(circuit), engine) < 1e-7
    for name in ("loadmult", "pricesignal", "hour"):
        engine(f"get {name}")
        assert float(circuit.run(f"get {name}")) == pytest.approx(float(engine.Text.Result()))


@pytest.mark.parametrize(
    "statement",
    [
        "solve mode=ld1 ldcurve=even stepsize=6h",
        "solve mode=ld2 ldcurve=even\nsolve hour=17",
        "solve mode=ld2 ldcurve=uneven hour=13",
        "solve mode=m1 random=none number=3",
        "solve mode=m2 random=none number=2 stepsize=4h",
        "solve mode=m2 number=1 stepsize=4h %mean=75 %stddev=1e-30",
        "solve mode=m3 number=2 hour=9 %mean=60 %stddev=1e-30",
    ],
)
@pytest.mark.parametrize("more", ["", BATTERY])
def test_a_mode_without_chance_agrees_with_opendss(statement, more):
    assert_same_records(RECORDED, more, statement)


def test_peak_day_and_admittance_loads():
    plain = f"{RECORDED}\nedit priceshape.price npts=1 price=(50)\nset pricesignal=50"
    assert_same_records(plain, "solve mode=peakday")
    assert_same_records(plain, "solve mode=ld2 ldcurve=even loadmodel=admittance")


def factors(circuit, name):
    return circuit.readings(name).values[:, 0] / 100.0


def assert_drawn_from(samples, distribution):
    assert len(set(samples.tolist())) > 0.9 * len(samples)
    assert stats.kstest(samples, distribution.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("random", "own", "shaped"),
    [
        ("gaussian", stats.norm(0.6, 0.15), stats.norm(0.7, 0.05)),
        ("uniform", stats.uniform(), stats.uniform()),
        ("lognormal", stats.lognorm(1, scale=0.6), stats.lognorm(1, scale=0.7)),
    ],
)
def test_each_load_draws_its_own_factor(random, own, shaped):
    circuit = dssflow.loads(f"{LOADS}\nsolve mode=m1 number=400 random={random} loadmult=0.5")
    assert_drawn_from(factors(circuit, "own"), own)
    assert_drawn_from(factors(circuit, "shaped"), shaped)
    assert abs(stats.spearmanr(factors(circuit, "own"), factors(circuit, "shaped"))[0]) < 0.15
    np.testing.assert_allclose(factors(circuit, "fixed"), 1.0, rtol=1e-5)
    assert circuit.readings("own").hours.tolist() == list(range(1, 401))
    circuit.run("solve mode=snap\nsample")
    np.testing.assert_allclose(factors(circuit, "own"), 1.0, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "distribution"),
    [
        ("mode=m3 %mean=50 %stddev=8", stats.norm(0.5, 0.08)),
        ("mode=m3 random=uniform", stats.uniform()),
        ("mode=m3 random=lognormal %mean=40", stats.lognorm(1, scale=0.4)),
        ("mode=m2 stepsize=12h defaultdaily=year", stats.norm(0.7, 0.05)),
    ],
)
def test_all_loads_share_a_random_level(options, distribution):
    circuit = dssflow.loads(f"{LOADS}\nsolve {options} number=200")
    levels = factors(circuit, "own").reshape(200, -1)
    np.testing.assert_allclose(levels[:, 0], levels[:, -1], rtol=1e-5)
    np.testing.assert_allclose(factors(circuit, "shaped"), levels.ravel(), rtol=1e-5)
    assert_drawn_from(levels[:, 0], distribution)


def test_a_seed_repeats_a_run_and_the_draws_go_on_between_solves():
    def run(text):
        return factors(dssflow.loads(f"{LOADS}\nset mode=m1 number=6\n{text}"), "own")

    np.testing.assert_allclose(run("solve number=3\nsolve"), run("solve"), rtol=1e-6)
    np.testing.assert_allclose(run("solve\nreset\nsolve seed=1"), run("solve"), rtol=1e-6)
    assert abs(run("solve seed=8") - run("solve")).min() > 1e-4
    assert abs(run("solve seed=0") - run("solve seed=0")).max() > 1e-4


def test_the_statistics_of_the_default_shape():
    for script in ("", "set %mean=40 %stddev=3"):
        circuit, engine = both("new circuit.a", script)
        engine("get %mean %stddev")
        found, wanted = circuit.run("get %mean %stddev"), engine.Text.Result()
        assert np.array(found.split(","), float) == pytest.approx(
            np.array(wanted.split(","), float)
        )


def test_random_faults_without_chance_agree_with_opendss():
    script = RECORDED.replace("new pvsystem", "! ").replace("dispvalue", "forceon=yes dispvalue")
    circuit, engine = both(
        script, "new fault.f bus1=b.1 r=8 enabled=no", "solve mode=mf random=n number=4"
    )
    assert_same_monitor(circuit, engine, "p")
    assert circuit.registers("m")["kWh"] == 0.0
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_one_fault_at_a_time_has_a_random_resistance():
    circuit = dssflow.loads(f"{SMALL}{FAULTS}\nsolve\nset seed=3 mode=mf number=1")
    ohms = {"one": [], "two": []}
    for _ in range(120):
        circuit.run("solve")
        (name,) = (name for name in ohms if circuit[f"fault.{name}"].enabled)
        frame, fault = (
            last_solution(circuit)._frame,
            circuit._interpreter.model.element(f"fault.{name}"),
        )
        volts, amps = frame.element_voltages(fault)[0], frame.element_currents(fault)[0]
        ohms[name].append(((volts[0] - volts[1]) / amps[0]).real)
    assert stats.binomtest(len(ohms["one"]), 120).pvalue > 0.01
    assert_drawn_from(np.array(ohms["one"]), stats.norm(20, 2))
    assert_drawn_from(np.array(ohms["two"]), stats.norm(40, 8))
    circuit.run("set mode=snap")
    fresh = dssflow.loads(f"{SMALL}{FAULTS}\nenable fault.{name}")
    np.testing.assert_allclose(circuit.solve(1e-10).voltages, fresh.solve(1e-10).voltages)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("solve mode=ld1", "needs a load-duration curve"),
        ("set ldcurve=nothing", "LoadShape.nothing is not defined"),
        ("new loadshape.empty\nsolve mode=ld2 ldcurve=empty", "fewer than"),
        ("solve mode=m2 stepsize=0", "StepSize is too short"),
        ("solve\nsolve mode=mf", "it has none"),
        ("set seed=-1", "Seed"),
    ],
)
def test_what_is_missing_is_named(statement, words):
    with pytest.raises(dssflow.DSSError, match=words):
        dssflow.loads(f"{LOADS}\n{statement}")
