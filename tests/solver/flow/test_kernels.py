"""The compiled kernel gives what the scipy one gives, and is loaded only when it pays."""

import pickle

import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

import dssflow
from dssflow.solver.flow.kernel import ScipyKernel
from dssflow.solver.flow.zbus import Stopping
from dssflow.solver.ybus import factor
from dssflow.solver.ybus import substitution as sweeps
from dssflow.solver.ybus.stamps import primitives
from parity.agreement import rounding_noise
from parity.random_circuits import RandomCircuit
from support import CASES

pytestmark = pytest.mark.parametrize("kernel", ["numba"], indirect=True)

ONE_LOAD = """
new circuit.c bus1=s basekv=12.47 r1=0 x1=1e-4 r0=0 x0=1e-4
new line.a bus1=s bus2=a r1=1 x1=2 r0=1 x0=2 c1=0 c0=0
new load.a bus1=a {}
set voltagebases=[12.47]
calcv
"""


def outcomes(circuit, scale, *, tolerance=1e-10, most=200, everywhere=True):
    """From numba and from scipy, with a row of `scale` on the loads' legs in each scenario."""
    simulation = circuit._interpreter.simulation
    network = simulation.network
    present = network.demands(np.zeros(1))
    start = network.direct_voltages(present)
    stopping = Stopping(tolerance, 2, most, simulation.base_volts, everywhere)
    found = []
    for fast in (True, False):
        demands = {bank: each.rows(np.zeros(len(scale), int)) for bank, each in present.items()}
        for bank, demand in demands.items():
            demand.value[:] *= 1.0 if bank.is_source else scale
        kernel = simulation.kernels.of(network, fast=fast)
        assert isinstance(kernel, ScipyKernel) != fast
        with np.errstate(all="ignore"):
            found.append(kernel.iterate(start, demands, stopping))
    return found


def assert_equal_kernels(circuit, scale, limit=1e-8, **stopping):
    fast, plain = outcomes(circuit, np.reshape(scale, (-1, 1)), **stopping)
    volts = np.maximum(np.append(circuit._interpreter.simulation.base_volts, 1.0), 1.0)
    assert fast.converged.tolist() == plain.converged.tolist()
    assert fast.converged.any()
    assert (np.abs(fast.voltages - plain.voltages) / volts)[fast.converged].max() < limit
    return fast, plain


@pytest.mark.parametrize("seed", range(40))
def test_the_kernels_agree_on_random_circuits(seed):
    circuit = dssflow.loads(RandomCircuit(seed, controls=False).script())
    circuit.solve(1e-7)
    scale = np.linspace(0.1, 1.3, (1, 3, 8, 19)[seed % 4])
    limit = max(1e-7, 20 * rounding_noise(circuit))
    assert_equal_kernels(circuit, scale, limit, tolerance=1e-8, everywhere=seed % 3 == 0)


@pytest.mark.parametrize("model", range(1, 9))
@pytest.mark.parametrize("kv", [9, 12.47, 14, 15.5, 40])
def test_every_load_model_in_every_band(model, kv):
    data = f"kv={kv} kw=900 kvar=400 model={model} zipv=[.2 .3 .5 .1 .6 .3 .79] cvrwatts=.7"
    circuit = dssflow.loads(ONE_LOAD.format(data))
    assert_equal_kernels(circuit, np.linspace(0.0, 3.0, 11), 1e-10)


def test_at_a_loose_tolerance_each_scenario_stops_at_the_same_iteration():
    circuit = dssflow.load(CASES / "ieee123.dss")
    fast, plain = assert_equal_kernels(circuit, np.linspace(0, 2, 21), tolerance=1e-4)
    assert fast.taken.tolist() == plain.taken.tolist()
    assert len(set(fast.taken.tolist())) > 2


def test_a_scenario_that_fails_leaves_the_others_alone():
    circuit = dssflow.loads(ONE_LOAD.format("kw=1000 pf=1 vminpu=0 vlowpu=0"))
    fast, _ = assert_equal_kernels(circuit, [1, 25.226823633071838, 2, 90, 3], tolerance=1e-4)
    assert fast.converged.tolist() == [True, False, True, False, True]
    alone, _ = outcomes(circuit, np.array([[1.0], [2.0], [3.0]]), tolerance=1e-4)
    np.testing.assert_array_equal(fast.voltages[::2], alone.voltages)


def test_a_lone_failure_gives_its_last_iterate():
    fast, plain = outcomes(dssflow.load(CASES / "ieee13.dss"), np.ones((1, 1)), most=3)
    assert not fast.converged[0]
    np.testing.assert_allclose(fast.voltages, plain.voltages, rtol=1e-7)


def test_the_compiled_kernel_follows_edits():
    circuit = dssflow.load(CASES / "ieee123.dss")
    circuit.run("new generator.g bus1=47 kv=4.16 kw=300 pf=0.9")
    for edit in [
        "regcontrol.creg4a.tapnum=9",
        "open capacitor.c83 1",
        "edit load.s48 kw=20 model=3 vminpu=0.99",
        "open line.l114 1",  # leaves loads without a source
        "close line.l114 1",
        "open load.s47 1 2",
        "edit line.l115 length=2",
        "disable load.s1a",
    ]:
        assert_equal_kernels(circuit, [0.5, 1.0])
        circuit.run(edit)
    assert_equal_kernels(circuit, [0.5, 1.0])


def test_a_matrix_that_needs_pivoting_goes_to_scipy():
    # The capacitor cancels the admittance of the reactors on either side of the middle bus.
    circuit = dssflow.loads("""
        new circuit.c bus1=s basekv=1 phases=1
        new reactor.a bus1=s bus2=m phases=1 r=0 x=2
        new reactor.b bus1=m bus2=e phases=1 r=0 x=2
        new reactor.c bus1=m phases=1 r=0 x=-1
        new load.l bus1=e phases=1 kv=1 kw=10 model=2""")
    simulation = circuit._interpreter.simulation
    assert isinstance(simulation.kernels.of(simulation.network, fast=True), ScipyKernel)


@pytest.mark.parametrize("steps", [1, 8, 13, 24])
def test_the_compiled_product(steps):
    simulation = dssflow.load(CASES / "ieee13.dss")._interpreter.simulation
    matrix = simulation.network.matrix().tocsr()[3:]
    phasors = np.random.default_rng(0).normal(size=(matrix.shape[1], 2 * steps)).view(complex)
    found = simulation.kernels.of(simulation.network, fast=True).product(matrix, phasors)
    np.testing.assert_allclose(found, matrix @ phasors, rtol=1e-9)


@pytest.mark.parametrize("scenarios", [1, 5])
def test_sweeps_solve_as_superlu_does_even_after_pivoting(scenarios):
    assert sweeps.can_sweep()
    rng = np.random.default_rng(0)
    thin = rng.normal(size=(40, 80)).view(complex) * (rng.random((40, 40)) < 0.1)
    lu = splu(csc_array(thin + 9 * np.eye(40)[rng.permutation(40)]))
    assert (lu.perm_r != lu.perm_c).any()
    currents = rng.normal(size=(40, 2 * scenarios)).view(complex)
    np.testing.assert_allclose(sweeps.Sweeps(lu).solve(currents), lu.solve(currents), rtol=1e-12)


def test_superlu_stands_in_for_the_sweeps(monkeypatch):
    monkeypatch.setenv("DSSFLOW_NUMBA", "0")
    scale = np.linspace(0.5, 1, 9)[:, None]
    swept = dssflow.load(CASES / "ieee123.dss").solve_batch(scale)
    monkeypatch.setattr(factor, "can_sweep", lambda: False)
    plain = dssflow.load(CASES / "ieee123.dss").solve_batch(scale)
    np.testing.assert_allclose(plain.voltages, swept.voltages, rtol=1e-8)


@pytest.mark.parametrize("case", ["ieee37.dss", "ieee123.dss"])
def test_a_scaled_tap_is_the_tap_worked_out_afresh(case):
    circuit = dssflow.load(CASES / case)
    model, simulation = circuit._interpreter.model, circuit._interpreter.simulation
    for name in circuit.regcontrols:
        circuit.run(f"edit transformer.{circuit.regcontrols[name].transformer.name} %imag=1")
        for tap in (-7, 12, -7):
            assert simulation.network
            circuit.regcontrols[name].tapnum = tap
            unit = model.element(f"regcontrol.{name}").unit
            group, row = simulation.network.places[unit]
            group, wanted = simulation.network.groups[group], primitives([unit], model.options)
            noise = 1e-14 * np.abs(wanted.total).max()
            np.testing.assert_allclose(group.total[row], wanted.total[0], rtol=0, atol=noise)
            np.testing.assert_allclose(group.series[row], wanted.series[0], rtol=0, atol=noise)


def test_a_circuit_pickles_without_its_kernel():
    circuit = dssflow.load(CASES / "ieee123.dss")
    circuit.run("solve mode=yearly number=1000 controlmode=off")
    assert b"solver.flow.compiled" not in pickle.dumps(circuit)
    np.testing.assert_allclose(circuit.copy().solve(1e-9).pu, circuit.solve(1e-9).pu, atol=1e-8)
