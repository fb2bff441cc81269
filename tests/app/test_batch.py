"""A scenario of a batch is the circuit solved after the same edits."""

import tracemalloc

import numpy as np
import pytest

import dssflow
from support import CASES, SETTLE, both, phasors

on_each_kernel = pytest.mark.parametrize("kernel", ["scipy", "numba"], indirect=True)

FEEDER = (CASES / "ieee123.dss").read_text()
MODELS = """
edit load.s1a model=3
edit load.s2b model=4
edit load.s4c model=6
edit load.s5c model=7
edit load.s6c model=8 zipv=[.2 .3 .5 .1 .6 .3 .5]
edit load.s7a status=fixed
disable load.s9a
set loadmult=0.9
"""
GENERATION = """
new generator.off bus1=13 kv=4.16 kw=100 enabled=no
new generator.g bus1=47 kv=4.16 kw=300 kvar=90
new pvsystem.p bus1=97 kv=4.16 kva=500 pmpp=400 pf=-0.97
new storage.b bus1=60 kv=4.16 kwrated=100 kwhrated=500 state=discharging
"""


def factors(*shape, seed=0):
    return np.random.default_rng(seed).uniform(0.2, 1.4, shape)


@pytest.fixture
def circuit():
    return dssflow.loads(FEEDER)


def assert_row(batch, row, engine):
    engine.Text.Command("solve")
    assert batch.nodes == engine.Circuit.AllNodeNames()
    difference = np.abs(batch.voltages[row] - phasors(engine.Circuit.AllBusVolts()))
    assert batch.converged[row]
    assert (difference / batch.base_volts).max() < 1e-7


@on_each_kernel
@pytest.mark.parametrize("edits", ["", MODELS], ids=["stock", "models"])
def test_separate_p_and_q_agree_with_opendss(edits):
    circuit, engine = both(FEEDER, edits, SETTLE)
    p, q = factors(2, 60, len(circuit.loads))
    batch = circuit.solve_batch(p, kvar_scale=q, tolerance=1e-10)
    for row in (0, 31, 59):
        for load, kw, kvar in zip(circuit.loads.values(), p[row], q[row], strict=True):
            engine.Text.Command(f"edit load.{load.name} kw={load.kw * kw} kvar={load.kvar * kvar}")
        assert_row(batch, row, engine)


@on_each_kernel
def test_generation_agrees_with_opendss():
    circuit, engine = both(FEEDER, GENERATION, SETTLE)
    generators, pv = 2 * factors(11, 2), 3 * factors(11, 1, seed=1)
    batch = circuit.solve_batch(generator_scale=generators, pv_scale=pv, tolerance=1e-10)
    for row, ((_, g), (p,)) in enumerate(zip(generators, pv, strict=True)):
        engine.Text.Command(f"edit generator.g kw={300 * g} kvar={90 * g}")
        engine.Text.Command(f"edit pvsystem.p kva={500 * p} pmpp={400 * p} kvarmaxabs={500 * p}")
        assert_row(batch, row, engine)


@on_each_kernel
@pytest.mark.parametrize("scenarios", [1, 9])
def test_a_generator_holds_its_voltage_in_each_scenario(scenarios):
    holder = "new generator.h bus1=47 kv=4.16 kw=300 model=3 vpu=1 maxkvar=4000 minkvar=-4000"
    circuit = dssflow.loads(f"{FEEDER}\n{holder} pvfactor=0.01")
    batch = circuit.solve_batch(factors(scenarios, 1), nodes="47", max_iterations=2000)
    np.testing.assert_allclose(batch.pu.mean(axis=1), 1.0, atol=1e-6)


@on_each_kernel
def test_a_batch_scales_the_present_moment_and_changes_nothing():
    script = f"{FEEDER}\n{GENERATION}\nbatchedit load..* daily=default\nsolve mode=daily number=5"
    circuit, untouched = dssflow.loads(script), dssflow.loads(script)
    batch = circuit.solve_batch([[1.0], [0.1]], 1e-10)
    np.testing.assert_allclose(
        batch.pu[0], circuit.copy().solve(1e-10, controls=False).pu, atol=1e-8
    )
    found, wanted = (each.solve_series(steps=5) for each in (circuit, untouched))
    np.testing.assert_allclose(found.voltages, wanted.voltages, rtol=1e-9)


@on_each_kernel
def test_chunks_threads_and_chosen_nodes_change_no_answer(circuit):
    scale = factors(701, len(circuit.loads))
    whole = circuit.solve_batch(scale, 1e-10, threads=1)
    for settings in ({"threads": 3}, {"memory_mb": 1}):
        np.testing.assert_allclose(circuit.solve_batch(scale, 1e-10, **settings).pu, whole.pu, 1e-9)
    chosen = circuit.solve_batch(scale[:5], 1e-10, nodes=["114.1", "83"], memory_mb=1e-6)
    assert chosen.nodes == ["114.1", "83.1", "83.2", "83.3"]
    columns = [whole.nodes.index(node) for node in chosen.nodes]
    np.testing.assert_allclose(chosen.pu, whole.pu[:5, columns], rtol=1e-9)
    assert not whole.voltages.flags.writeable


@on_each_kernel
def test_memory_stays_within_its_bound(circuit):
    scale = factors(3000, 1)
    circuit.solve_batch(scale[:100])
    tracemalloc.start()
    circuit.solve_batch(scale, nodes=["83.1"], memory_mb=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.2e6


@on_each_kernel
def test_a_scenario_without_a_solution_is_flagged_and_holds_no_numbers(circuit):
    circuit.run("batchedit load..* model=1 vminpu=0 vlowpu=0")
    batch = circuit.solve_batch([[1.0], [30.0], [0.5]])
    assert batch.converged.tolist() == [True, False, True]
    assert np.isnan(batch.voltages[1]).all()
    assert np.isfinite(batch.voltages[::2]).all()
    assert batch.iterations[1] == 200
    assert repr(batch) == "<Batch of 3 scenarios, 2 converged>"


def test_newton_takes_over_where_the_plain_iteration_is_too_slow():
    circuit = dssflow.loads("""new circuit.c bus1=s basekv=12.47 r1=0 x1=1e-4 r0=0 x0=1e-4
        new line.a bus1=s bus2=a r1=1 x1=2 r0=1 x0=2 c1=0 c0=0
        new load.a bus1=a kw=1000 pf=1 vminpu=0 vlowpu=0""")
    scale = [[1.0], [23.9]]
    assert circuit.solve_batch(scale, max_iterations=40).converged.tolist() == [True, False]
    slow = circuit.solve_batch(scale, 1e-11, max_iterations=5000)
    circuit.run("set algorithm=newton")
    found = circuit.solve_batch(scale, max_iterations=40)
    np.testing.assert_allclose(found.voltages, slow.voltages, rtol=1e-6)


@on_each_kernel
def test_an_island_reads_zero(circuit):
    circuit.run("open line.l114 1")
    batch = circuit.solve_batch(factors(60, 1), nodes=["48", "13"])
    assert not batch.voltages[:, :3].any()
    assert (batch.pu[:, 3:] > 0.9).all()


def test_no_scenarios(circuit):
    assert circuit.solve_batch(np.empty((0, len(circuit.loads)))).voltages.shape == (0, 278)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"load_scale": None}, "give load_scale"),
        ({"load_scale": np.ones(91)}, r"needs \(scenarios, 91\)"),
        ({"load_scale": np.ones((91, 4))}, r"has the shape \(91, 4\)"),
        ({"load_scale": [[1, 2], [1]]}, "differ in length"),
        ({"load_scale": [[1j]]}, "kvar_scale"),
        ({"load_scale": [["a"]]}, "real numbers"),
        ({"load_scale": [[1], [np.nan]]}, r"load_scale\[1, 0\] is not a finite"),
        ({"kvar_scale": [[1], [1]]}, "load_scale has 1, kvar_scale has 2"),
        ({"pv_scale": [[1]]}, r"needs \(scenarios, 0\)"),
        ({"tolerance": 0}, "tolerance takes a positive number"),
        ({"memory_mb": np.nan}, "memory_mb takes a positive number"),
        ({"max_iterations": 2.5}, "max_iterations takes a whole number"),
        ({"threads": 0}, "threads takes a whole number"),
        ({"nodes": ["83.4"]}, "no node '83.4'"),
        ({"nodes": ["83.0"]}, "nodes takes names"),
        ({"nodes": 83}, "nodes takes names"),
        ({"executor": 4}, "concurrent.futures.Executor"),
    ],
)
def test_bad_arguments(circuit, arguments, message):
    with pytest.raises(dssflow.DSSError, match=message):
        circuit.solve_batch(**{"load_scale": [[1.0]], **arguments})


def test_a_direct_solution_is_refused(circuit):
    circuit.run("set loadmodel=admittance")
    with pytest.raises(dssflow.UnsupportedError, match="LoadModel=powerflow"):
        circuit.solve_batch([[1.0]])
