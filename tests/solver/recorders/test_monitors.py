import pickle

import numpy as np
import pytest

import dssflow
from recordings import BATTERY, FEEDER, assert_same_monitor, their_monitor
from support import both

TERMINALS = (
    "line.bc 2",
    "line.ef 1",
    "line.bd 1",
    "transformer.house 2",
    "load.b 1",
    "vsource.source 1",
)
OPTIONS = ("", "vipolar=no ppolar=no", "residual=yes", "residual=yes vipolar=no")


def monitors(definitions):
    return "\n".join(f"new monitor.m{index} {text}" for index, text in enumerate(definitions))


def assert_recorded_alike(definitions, *more):
    circuit, engine = both(
        FEEDER, *more, monitors(definitions), "solve mode=daily stepsize=2h number=12"
    )
    for index in range(len(definitions)):
        assert_same_monitor(circuit, engine, f"m{index}")


@pytest.mark.parametrize("mode", [base + flags for base in (0, 1) for flags in range(0, 128, 16)])
def test_voltages_currents_and_powers(mode):
    # OpenDSS writes a stray value for a residual of power magnitudes.
    options = OPTIONS[:2] if mode & 1 and mode & 96 == 32 else OPTIONS
    # At the balanced source the phases of 40 kV sum to microvolts of rounding.
    terminals = TERMINALS[:-1] if mode == 64 else TERMINALS
    assert_recorded_alike([f"{at} mode={mode} {each}" for at in terminals for each in options])


@pytest.mark.parametrize(
    "definitions",
    [
        ["transformer.sub 2 mode=2", "transformer.sub 1 mode=2", "capacitor.c mode=6"],
        [
            f"transformer.{name} mode={mode}"
            for name in ("sub", "shop", "house")
            for mode in (8, 10)
        ],
        [f"{name} mode=9" for name in ("line.ab", "transformer.sub", "load.c", "capacitor.c")],
        [f"{name} mode=11" for name in ("line.ef", "transformer.house", "generator.g")],
        ["load.c mode=12", "load.b mode=12", "line.ab 2 mode=4"],
        ["pvsystem.pv mode=3", "storage.bat mode=3", "storage.bat mode=7", "storage.bat mode=1"],
    ],
)
def test_other_modes(definitions):
    assert_recorded_alike(definitions, BATTERY)


def test_windings_of_an_autotransformer():
    auto = """
        new autotrans.at buses=[sourcebus x] kvs=[69 34.5] kvas=[9000 9000] xhx=6
        new load.x bus1=x kv=34.5 kw=4000 daily=day
        """
    assert_recorded_alike(["autotrans.at mode=8", "autotrans.at mode=10"], auto)


def test_line_to_line_mode_has_the_currents_of_every_terminal():
    """OpenDSS leaves those past the first terminal unset."""
    circuit, engine = both(
        FEEDER, monitors(["line.bc mode=12", "line.bc mode=11"]), "solve mode=daily"
    )
    between, to_ground = (circuit.readings(name).values for name in ("m0", "m1"))
    np.testing.assert_allclose(between[:, :18], their_monitor(engine, "m0")[2][:, :18], rtol=1e-6)
    np.testing.assert_array_equal(between[:, 12:], to_ground[:, 12:])


def test_solver_state():
    circuit, engine = both(FEEDER, "new monitor.m line.ab mode=5", "set year=2", "solve mode=daily")
    header, _, theirs = their_monitor(engine, "m")
    readings = circuit.readings("m")
    assert list(readings.channels) == header
    same = [1, 2, 3, 4, 5, 7, 8, 9]
    np.testing.assert_array_equal(readings.values[:, same], theirs[:, same])
    assert readings["TotalIterations"].min() >= 2


def test_flicker():
    swings = " ".join(f"{each:.3f}" for each in np.random.default_rng(1).uniform(0.2, 1.8, 37))
    circuit, engine = both(
        f"""
        new circuit.c basekv=12.47 mvasc3=50 mvasc1=50
        new loadshape.s npts=37 sinterval=1 mult=({swings})
        new line.a bus1=sourcebus bus2=a
        new load.a bus1=a kw=2000 duty=s
        new monitor.m line.a mode=4
        calcvoltagebases
        set tolerance=1e-9
        solve mode=duty number=1300
        edit monitor.m action=process
        """
    )
    ours, theirs = circuit.readings("m").values, their_monitor(engine, "m")[2]
    assert ours[-1, 1] > 0.1
    np.testing.assert_allclose(ours, theirs, atol=2e-3 * theirs[:, 1].max(), rtol=2e-3)


@pytest.mark.parametrize(
    ("script", "samples"),
    [
        ("solve number=2", 5),
        ("set year=1\nsolve number=2", 5),
        ("reset monitors\nsolve number=2", 2),
        ("reset\nsolve number=2", 2),
        ("set mode=yearly number=2\nsolve", 2),
        ("edit monitor.m mode=1\nsolve number=1", 1),
        ("edit monitor.m action=clear\nsolve number=1", 1),
        ("new load.more bus1=z\nnew line.z bus1=b bus2=z\nsolve number=1", 4),
        ("set mode=snap\nsolve\nsample\nset loadmult=0.5 hour=7\nsolve\nsample", 2),
        ("set mode=time stepsize=10m\nsolve\nfinishtimestep\nsolve number=2", 4),
        ("set mode=peakday\nsolve number=2\nsolve", 4),
    ],
)
def test_what_empties_a_monitor(script, samples):
    circuit, engine = both(FEEDER, "new monitor.m line.ab", "solve mode=daily number=3", script)
    assert len(circuit.readings("m")) == samples
    assert_same_monitor(circuit, engine, "m")


def test_taking_one_sample_keeps_the_others():
    circuit = dssflow.loads(FEEDER + "new monitor.m line.ab\nsolve mode=daily number=3")
    circuit.run("edit monitor.m action=take")
    values = circuit.readings("m").values
    assert len(values) == 4
    np.testing.assert_allclose(values[3], values[2])


def test_readings_outlast_a_reset_and_copies_are_independent():
    circuit = dssflow.loads(FEEDER + "new monitor.m line.ab\nsolve mode=daily number=3")
    circuit.run("new monitor.twin like=m")
    readings, copy = circuit.readings("m"), pickle.loads(pickle.dumps(circuit))
    volts = readings["V1"].copy()
    circuit.run("reset\nsolve number=1")
    copy.run("solve number=2")
    np.testing.assert_array_equal(readings["v1"], volts)
    assert [len(each.readings("m")) for each in (circuit, copy)] == [1, 5]
    assert len(copy.readings("twin")) == 2


def test_a_circuit_pickles_with_monitors_of_every_mode():
    special = {3: "pvsystem.pv", 6: "capacitor.c", 7: "storage.bat"}
    every = monitors(f"{special.get(mode, 'transformer.sub')} mode={mode}" for mode in range(13))
    meter = "new energymeter.m line.ab\nsolve mode=daily number=2 demandinterval=yes"
    circuit = dssflow.loads(f"{FEEDER}{BATTERY}{every}\n{meter}")
    copy = pickle.loads(pickle.dumps(circuit))
    for each in (circuit, copy):
        each.run("solve")
    for name in (f"m{mode}" for mode in range(13)):
        np.testing.assert_allclose(
            copy.readings(name).values, circuit.readings(name).values, atol=1e-6
        )


def test_a_disabled_element_reads_zero():
    circuit = dssflow.loads(FEEDER + "new monitor.m load.b\nload.b.enabled=no\nsolve mode=daily")
    assert circuit.readings("m").values.shape == (24, 16)
    assert not circuit.readings("m").values.any()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("new monitor.m line.ab mode=2", "records a transformer"),
        ("new monitor.m line.ab mode=3", "records a load"),
        ("new monitor.m line.ab mode=6", "records a capacitor"),
        ("new monitor.m line.ab mode=7", "records a Storage"),
        ("new monitor.m line.ab mode=13", "no monitor mode 13"),
        ("new monitor.m line.ab terminal=3", "no terminal 3"),
        ("new monitor.m element=none", "names no Element"),
        ("new monitor.m line.ab\nsolve mode=yearly number=50000000", "past the limit"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(dssflow.DSSError, match=message) as caught:
        dssflow.loads(FEEDER + script)
    assert caught.value.line
