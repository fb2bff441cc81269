"""Steps solved in windows are the steps that OpenDSS solves one by one."""

import numpy as np
import pytest

import dssflow
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.studies.solve import solving
from dssflow.solver.studies.stepping import Steps
from support import CASES, both, phasors

STEPS = 120
FEEDER = (CASES / "ieee123.dss").read_text()
LOADS = list(dssflow.loads(FEEDER).loads)
CAPACITOR = (
    "new capcontrol.c capacitor=c83 element=line.l115 type=kvar onsetting=250 offsetting=-400"
)
GENERATION = """
new generator.g bus1=47 kv=4.16 kw=400 pf=0.95 yearly=s1 daily=s1
new pvsystem.p bus1=97 kv=4.16 kva=600 pmpp=550 yearly=sun daily=sun %cutin=25 %cutout=10
edit vsource.source yearly=source daily=source
"""


def shape(name, values, minutes):
    listed = " ".join(f"{value:.5f}" for value in values)
    return f"new loadshape.{name} npts={len(values)} minterval={minutes} mult=[{listed}]"


def feeder(minutes=15):
    """A slow swing, so that idle stretches and control actions take turns."""
    rng, turn = np.random.default_rng(1), 2 * np.pi * np.arange(STEPS) / 100
    swing = 0.6 - 0.3 * np.cos(turn)
    lines = [shape(f"s{n}", swing * rng.normal(1, 0.01, STEPS), minutes) for n in range(7)]
    lines += [shape("sun", np.maximum(np.sin(turn), 0), minutes)]
    lines += [shape("source", 1 + 0.004 * np.sin(turn), minutes)]
    lines += [f"edit load.{name} yearly=s{n % 7} daily=s{n % 7}" for n, name in enumerate(LOADS)]
    return "\n".join([FEEDER, *lines, "set maxcontroliter=50 maxiterations=50"])


def frames_of(circuit, steps=STEPS):
    """Each frame's voltages and flags, and the taps that each of its steps was solved at."""
    simulation, frames = circuit._interpreter.simulation, []
    controls = simulation.model.named(RegControl).values()

    def keep(frame):
        taps = [
            frame.taps[each.unit][:, 1] if each.unit in frame.taps else [each.tap] * len(frame)
            for each in controls
        ]
        positions = [
            np.rint(each.steps_to(np.array(own))) for each, own in zip(controls, taps, strict=True)
        ]
        frames.append((frame.voltages[:, :-1], frame.converged, np.transpose(positions).tolist()))

    with solving(simulation):
        run = Steps(simulation, steps, keep)
        while run.left:
            run.take_some()
    return frames


def assert_same_steps(*scripts, limit):
    """Return the number of frames and of tap positions that the run went through."""
    circuit, engine = both(*scripts, "set number=1")
    frames, bases = frames_of(circuit), circuit._interpreter.simulation.base_volts
    for frame in frames:
        for ours, flag, taps in zip(*frame, strict=True):
            engine.Text.Command("solve")
            assert flag == engine.Solution.Converged()
            assert taps == [each.TapNumber() for each in engine.RegControls]
            assert np.max(np.abs(ours - phasors(engine.Circuit.AllBusVolts())) / bases) < limit
    assert sum(len(voltages) for voltages, _, _ in frames) == STEPS
    assert circuit.hour == pytest.approx(engine.Solution.DblHour(), abs=1e-9)
    return len(frames), len({tuple(step) for _, _, taps in frames for step in taps})


@pytest.mark.parametrize(("tolerance", "limit"), [(1e-9, 1e-7), (1e-4, 1e-6)])
@pytest.mark.parametrize("extras", ["", GENERATION], ids=["loads", "generation"])
def test_without_controls_a_run_takes_few_frames(tolerance, limit, extras):
    mode = f"set mode=yearly stepsize=15m controlmode=off tolerance={tolerance}"
    frames, positions = assert_same_steps(feeder(), extras, mode, limit=limit)
    assert frames <= 3 and positions == 1


@pytest.mark.parametrize(("tolerance", "limit"), [(1e-9, 1e-7), (1e-4, 1e-6)])
@pytest.mark.parametrize("extras", [CAPACITOR, GENERATION], ids=["capacitor", "generation"])
def test_steps_are_taken_together_while_controls_act(tolerance, limit, extras):
    mode = f"set mode=daily stepsize=15m tolerance={tolerance}"
    frames, positions = assert_same_steps(feeder(), extras, mode, limit=limit)
    assert positions > 10 and frames < STEPS - 10


@pytest.mark.parametrize("mode", ["duty", "time loadshapeclass=daily controlmode=time"])
def test_delayed_actions_wait_for_their_step(mode):
    settings = f"solve\nset mode={mode} stepsize=7.2 tolerance=1e-9"
    frames, positions = assert_same_steps(feeder(0.12), CAPACITOR, settings, limit=1e-7)
    assert positions > 10 and frames < STEPS


def test_storage_goes_step_by_step_unless_compiled(kernel):
    storage = "new storage.b bus1=97 kv=4.16 kwrated=100 kwhrated=900 state=discharging"
    mode = "set mode=yearly stepsize=15m tolerance=1e-9"
    frames, _ = assert_same_steps(feeder(), storage, mode, limit=1e-7)
    assert frames == STEPS if kernel == "scipy" else frames < 10


def test_steps_that_run_out_of_iterations_are_those_of_opendss():
    spikes = shape("spikes", np.where(np.arange(STEPS) % 17 == 9, 12, 1), 15)
    mode = "set mode=yearly stepsize=15m controlmode=off tolerance=1e-5 maxiterations=5"
    scripts = feeder(), spikes, "edit load.s48 yearly=spikes model=1", mode
    assert_same_steps(*scripts, limit=1e-6)
    flags = np.concatenate([flags for _, flags, _ in frames_of(dssflow.loads("\n".join(scripts)))])
    assert 3 < (~flags).sum() < STEPS / 2


def test_monitors_and_meters_read_the_same_as_step_by_step():
    watchers = """new energymeter.m line.l115
        new monitor.tap transformer.reg4a terminal=2 mode=0 vipolar=no
        new monitor.load load.s48 mode=1 ppolar=no
        new monitor.pv pvsystem.p mode=1 ppolar=no"""
    script = "\n".join(
        [feeder(), GENERATION, watchers, "set mode=yearly stepsize=15m tolerance=1e-9"]
    )
    together, singly = dssflow.loads(script), dssflow.loads(script)
    together.run(f"solve number={STEPS}")
    singly.run("solve number=1\n" * STEPS)
    assert together.registers("m") == pytest.approx(singly.registers("m"), rel=1e-6, abs=1e-6)
    for name in ("tap", "load", "pv"):
        found, wanted = (each.readings(name).values for each in (together, singly))
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-3)


def test_ideal_regulators_are_solved_in_windows_too():
    script = f"{feeder()}\nset idealregulators=yes mode=yearly stepsize=15m tolerance=1e-9"
    together, singly = frames_of(dssflow.loads(script)), dssflow.loads(script)
    wanted = [frames_of(singly, 1)[0][0] for _ in range(STEPS)]
    assert len(together) < STEPS
    np.testing.assert_allclose(np.vstack([v for v, _, _ in together]), np.vstack(wanted), rtol=1e-7)


def test_a_floating_neutral_comes_back_after_a_step_without_load():
    script = """new circuit.c bus1=s
        new loadshape.night npts=4 mult=[0 1 1 1]
        new load.a bus1=s.1.4 phases=1 kv=66 kw=100 pf=1 model=2 daily=night
        new load.b bus1=s.2.4 phases=1 kv=66 kw=300 pf=1 model=2 daily=night"""
    series = dssflow.loads(script).solve_series("daily", steps=12, tolerance=1e-10)
    first, second, _, neutral = series.voltages[series.hours % 4 != 1].T
    np.testing.assert_allclose(neutral, (first + 3 * second) / 4, rtol=1e-5)


def own_shapes(points):
    rng = np.random.default_rng(3)
    shapes = rng.uniform(0.2, 1.0, (12, points)).round(3)
    lines = ["new circuit.c bus1=b0 basekv=12.47"]
    for number, shape in enumerate(shapes):
        lines += [
            f"new line.l{number} bus1=b{number} bus2=b{number + 1}",
            f"new loadshape.s{number} npts={points} mult={shape.tolist()}",
            f"new load.a{number} bus1=b{number + 1} kw=400 vminpu=0.7 daily=s{number}",
        ]
    return "\n".join([*lines, "set voltagebases=[12.47]", "calcv", "set mode=daily"]), shapes


def test_shapes_are_read_a_stretch_at_a_time_and_past_their_end(monkeypatch):
    monkeypatch.setattr("dssflow.solver.injections.shapes._STRETCH_VALUES", 12 * 5)
    script, shapes = own_shapes(17)
    circuit = dssflow.loads(script)
    for number in range(12):
        circuit.run(f"new monitor.m{number} load.a{number} mode=65 ppolar=no")
    for steps in (1, 3, 40, 1, 1, 14):
        circuit.solve_series(steps=steps, tolerance=1e-10)
    drawn = [circuit.readings(f"m{number}")["P1 (kW)"] for number in range(12)]
    np.testing.assert_allclose(drawn, 400 * shapes[:, np.arange(60) % 17], rtol=1e-6)


def test_a_window_is_the_same_in_several_threads(kernel, monkeypatch):
    if kernel == "scipy":
        pytest.skip("only the compiled kernel uses threads")
    monkeypatch.setattr("dssflow.solver.flow.compiled.kernel._VALUES_A_THREAD", 1)
    found = []
    for threads in (1, 3):
        monkeypatch.setattr("dssflow.solver.studies.windows.default_threads", lambda n=threads: n)
        found.append(dssflow.loads(own_shapes(50)[0]).solve_series(steps=47, tolerance=1e-9))
    assert found[0].converged.all() and np.ptp(found[0].pu[:, -1]) > 1e-3
    assert np.array_equal(found[0].voltages, found[1].voltages)
