"""The paper's theorems on symmetry and invertibility, on random meshed networks."""

import numpy as np
import pytest

import dssflow

WINDINGS = [
    "buses=[{0} {1}]",
    "buses=[{0} {1}.1.2.3.4]",
    "buses=[{0} {1}] conns=[wye delta]",
    "buses=[{0}.1.2.3.{2} {1}.1.2.3.4]",
    "buses=[{0}.1.2.3.{2} {1}] conns=[wye delta]",
    "buses=[{0} {1}] conns=[delta delta]",
    "phases=2 buses=[{0}.1.2.3 {1}.1.2.3] conns=[delta delta]",
    "phases=2 buses=[{0}.1.2.0 {1}.1.2.3] conns=[wye delta]",
]


def line(rng, name, near, far, phases=(1, 2, 3), charging=1):
    def matrix():
        root = rng.uniform(-0.3, 1, (len(phases),) * 2)
        rows = root @ root.T + 0.2 * np.eye(len(phases))
        return "|".join(" ".join(map(str, row[: k + 1])) for k, row in enumerate(rows))

    nodes = "".join(f".{phase}" for phase in phases)
    return (
        f"New Line.{name} phases={len(phases)} bus1={near}{nodes} bus2={far}{nodes} "
        f"rmatrix=[{matrix()}] xmatrix=[{matrix()}] "
        f"cmatrix=[{'|'.join('0 ' * k + str(9 * charging) for k in range(len(phases)))}]"
    )


def random_network(seed, *, lossless=False, charging=1):
    rng, script = np.random.default_rng(seed), ["New Circuit.c bus1=b0 basekv=12.47"]
    for k in range(1, 12):
        near, far, kind = f"b{rng.integers(k)}", f"b{k}", rng.integers(3)
        if kind == 0:
            windings = WINDINGS[rng.integers(len(WINDINGS))].format(near, far, 10 + k)
            loss = 0 if lossless else rng.uniform(0.5, 2)
            script.append(f"New Transformer.t{k} {windings} %loadloss={loss} ppm=0")
        elif kind == 1:
            conn, units = [("wye", 3), ("closeddelta", 3), ("opendelta", 2)][rng.integers(3)]
            script.append(
                f"New Regulator.r{k} bus1={near} bus2=i{k} conn={conn} type={'ab'[k % 2]} "
                f"taps={rng.integers(-16, 17, units).tolist()} x={0.1 * rng.integers(2)}"
            )
            script.append(line(rng, f"l{k}", f"i{k}", far, charging=charging))
        else:
            script.append(line(rng, f"l{k}", near, far, charging=charging))
        phases = sorted(rng.choice([1, 2, 3], rng.integers(1, 3), replace=False))
        script.append(line(rng, f"lateral{k}", far, f"e{k}", phases, charging))
        script.append(f"New Load.z{k} bus1={far} model=2 conn=delta kw={rng.uniform(10, 200)}")
    for k in range(seed % 3):
        ends = (f"b{bus}" for bus in rng.choice(12, 2, replace=False))
        script.append(line(rng, f"loop{k}", *ends, charging=charging))
    return dssflow.loads("\n".join(script))


@pytest.mark.parametrize("seed", range(25))
def test_y_is_symmetric_with_a_positive_definite_real_part(seed):
    circuit = random_network(seed)
    circuit.run("Set Epsilon=1e-4")
    parts = circuit.partition()
    y, y_l = parts.y.toarray(), parts.y_l.toarray()
    np.testing.assert_allclose(y, y.T, atol=1e-11)
    np.testing.assert_allclose(y_l, y_l.T, atol=1e-15)
    assert np.linalg.eigvalsh(y.real)[0] > 1e-9
    assert np.linalg.eigvalsh(y_l.real)[0] > -1e-15
    z = parts.z_columns(parts.nodes)
    np.testing.assert_allclose((y + y_l) @ z, np.eye(len(y)), atol=1e-6)
    assert np.linalg.eigvalsh((z + z.T).real)[0] > 0


@pytest.mark.parametrize("seed", range(10))
def test_a_reactive_epsilon_serves_lossless_transformers(seed):
    circuit = random_network(seed, lossless=True, charging=0)
    circuit.run("Set Epsilon=1e-4 EpsilonAngle=90")
    assert np.linalg.eigvalsh(circuit.partition().y.toarray().imag)[-1] < -1e-9


def test_without_epsilon_a_solve_is_refused_just_when_y_has_no_inverse():
    refused = []
    for seed in range(30):
        circuit = random_network(seed, charging=0)
        for bus in range(seed % 2, 12, 1 + seed % 3):
            circuit.run(f"New Reactor.g{bus} bus1=b{bus} r=1e4 x=0")
        try:
            circuit.solve()
            refused.append(False)
        except dssflow.SingularError as error:
            refused.append(True)
            assert "no ground reference" in error.message
        strengths = np.linalg.svd(circuit.ybus().matrix.toarray(), compute_uv=False)
        assert refused[-1] == (strengths[-1] < 1e-11), seed
    assert set(refused) == {True, False}
