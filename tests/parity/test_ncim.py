"""Algorithm=NCIM against EPRI's engine, and against the usual load flow where that has faults."""

import random

import numpy as np
import pytest

import dssflow
from later_engine import later_engine
from support import last_solution

START = "set voltagebases=[138] tolerance=1e-9 maxiterations=60\ncalcvoltagebases\n"
SOLVE = "set algorithm=ncim\nsolve"
STIFF = """
new circuit.c basekv=138 pu=1.02 r1=0 x1=1e-7 r0=0 x0=1e-7
new loadshape.day npts=4 interval=1 mult=[0.4 1 0.7 0.9]
new line.a bus1=sourcebus bus2=a r1=4 x1=30 r0=9 x0=80
new load.a bus1=a kv=138 kw=30000 daily=day vminpu=0.5
new load.b bus1=a.1.2 phases=1 conn=delta kv=138 kw=4000 vminpu=0.5
new load.s bus1=sourcebus kv=138 kw=2000
new pvsystem.a bus1=a kv=138 pmpp=9000 kva=9000
new load.dead bus1=island kv=138 kw=100
new monitor.a load.a vipolar=no
"""


@pytest.fixture(scope="module")
def engine():
    with later_engine() as started:
        yield started


def grid(rng, size):
    lines = ["clear", f"new circuit.c bus1=b0 basekv=138 pu=1.02 angle={rng.choice([0, 20])}"]
    pairs = [(rng.randrange(bus), bus) for bus in range(1, size)]
    for number, (one, other) in enumerate(
        pairs + [rng.sample(range(size), 2) for _ in range(size)]
    ):
        x = rng.uniform(8, 30)
        lines.append(f"new line.{number} b{one} b{other} r1={x / 5} x1={x} r0={x / 2} x0={3 * x}")
    for bus in range(1, size):
        at = f"bus1=b{bus} kv=138 kw={rng.randint(5000, 30000)}"
        lines.append(f"new load.{bus} {at} pf=0.93 model={rng.choice([1, 1, 2, 5])}")
        most = rng.choice([3000, 12000, 90000])
        limits = f"vpu={rng.uniform(0.99, 1.02):.3f} maxkvar={most} minkvar={-most}"
        lines += rng.choice(
            [
                [],
                [f"new generator.{bus} {at} model=3 {limits}"],
                [f"new generator.{bus}{each} {at} model=3 {limits}" for each in "ab"],
                [f"new generator.{bus} {at} pf=0.95 model={rng.choice([1, 4])}"],
                [f"new capacitor.{bus} bus1=b{bus} kv=138 kvar=4000"],
            ]
        )
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(12))
def test_a_meshed_grid(engine, seed):
    rng = random.Random(seed)
    script = grid(rng, rng.randint(4, 12))
    option = rng.choice(["", "", "set ignoregenqlimits=yes\n", "set ncimqgain=0.8\n"])
    circuit = dssflow.Circuit()
    engine.follow(circuit, script + START + option + SOLVE, limit=1e-7)
    solution = last_solution(circuit)
    assert solution.converged
    assert solution.source_power == pytest.approx(-complex(*engine.ask("dss.circuit.total_power")))
    frame = circuit._interpreter.simulation.frame
    leaving = np.zeros(frame.numbering.size + 1, complex)
    np.add.at(leaving, frame.numbering.conductor_node, frame.currents[0])
    np.testing.assert_allclose(leaving[:-1], 0, atol=1e-5)


def test_the_ieee_30_bus_system(engine, ieee_feeders):
    script = f'clear\nredirect "{ieee_feeders / "IEEE 30 Bus/Master.dss"}"'
    engine.follow(dssflow.Circuit(), f"{script}\nset tolerance=1e-8\n{SOLVE}", limit=1e-6)


def test_shapes_inverters_and_delta_loads_count():
    plain = dssflow.loads(f"{STIFF}{START}solve mode=daily number=9")
    with pytest.warns(dssflow.DSSWarning) as caught:
        ncim = dssflow.loads(f"{STIFF}{START}solve mode=daily number=9 algorithm=ncim")
    for words in ("follow their shapes", "leaves it out", "puts it to ground"):
        assert any(words in str(each.message) for each in caught)
    np.testing.assert_allclose(ncim.readings("a").values, plain.readings("a").values, 1e-6, 1e-3)


def test_past_the_limit_of_loading_it_does_not_converge():
    circuit = dssflow.loads(f"{STIFF}{START}load.a.kw=900000")
    with pytest.raises(dssflow.ConvergenceError):
        circuit.solve(algorithm="ncim")


def test_what_it_cannot_solve_is_refused():
    circuit = dssflow.loads(f"{STIFF}{START}{SOLVE}")
    with pytest.raises(dssflow.UnsupportedError, match="NCIM"):
        circuit.solve_batch(np.ones((2, 4)))
    for statement in ("solve mode=dynamic", "vsource.source.bus2=a\nsolve"):
        with pytest.raises(dssflow.UnsupportedError, match="NCIM"):
            circuit.copy().run(statement)
