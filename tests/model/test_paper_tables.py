"""The general transformer and load models against the tables of the paper."""

import numpy as np
import pytest

import dssflow

Y_T = 1 / (0.01 + 0.06j)
Y1 = Y_T * np.eye(3)
Y2 = Y_T * (np.eye(3) - 1 / 3)
Y3 = Y_T / np.sqrt(3) * np.array([[-1, 1, 0], [0, -1, 1], [1, 0, -1]])
Y4 = Y_T / 3 * np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
Y5, Y6 = Y1[:2, :2], Y3[:2]
THREE = "kvas=[900 900] kvs=[12.47 4.16]"
TWO = "phases=2 kvas=[600 600] kvs=[12.47 4.16]"
# The transformer; the self-admittance at n, the mutual one and the self-admittance at m.
TABLE = {
    "wyeg-wyeg": (f"{THREE} buses=[n m]", Y1, Y1, Y1),
    "wyeg-wye": (f"{THREE} buses=[n m.1.2.3.4]", Y2, Y2, Y2),
    "wyeg-delta": (f"{THREE} buses=[n m] conns=[wye delta]", Y1, -Y3, Y2),
    "wye-wye": (f"{THREE} buses=[n.1.2.3.4 m.1.2.3.4]", Y2, Y2, Y2),
    "wye-delta": (f"{THREE} buses=[n.1.2.3.4 m] conns=[wye delta]", Y2, -Y3, Y2),
    "delta-delta": (f"{THREE} buses=[n m] conns=[delta delta]", Y2, Y2, Y2),
    "opendelta-opendelta": (f"{TWO} buses=[n.1.2.3 m.1.2.3] conns=[delta delta]", Y4, Y4, Y4),
    "openwye-opendelta": (f"{TWO} buses=[n.1.2.0 m.1.2.3] conns=[wye delta]", Y5, -Y6, Y4),
}


def per_unit_matrix(transformer, options, lines):
    """Over the first `lines` phases of n and the three of m, with free neutrals eliminated."""
    circuit = dssflow.loads(f"""
        New Circuit.c bus1=n basekv=12.47
        New Transformer.t {transformer} xhl=6 %loadloss=1 ppm=0
        SetkVBase bus=n kVLL=12.47
        SetkVBase bus=m kVLL=4.16
        {options}
    """)
    y = circuit.ybus(source=False, per_unit=True, base_kva=900)
    kept = [y.nodes.index(node) for node in "n.1 n.2 n.3 m.1 m.2 m.3".split()]
    del kept[lines:3]
    free = [row for row, node in enumerate(y.nodes) if node.endswith(".4")]
    full = y.matrix.toarray()
    through = np.linalg.pinv(full[np.ix_(free, free)], rcond=1e-12)
    return full[np.ix_(kept, kept)] - full[np.ix_(kept, free)] @ through @ full[np.ix_(free, kept)]


@pytest.mark.parametrize("connection", TABLE)
def test_the_winding_model_gives_each_connection(connection):
    transformer, at_n, mutual, at_m = TABLE[connection]
    expected = np.block([[at_n, -mutual], [-mutual.T, at_m]])
    np.testing.assert_allclose(per_unit_matrix(transformer, "", len(at_n)), expected, atol=1e-10)


@pytest.mark.parametrize(("ratio", "angle"), [(0.5, 0), (0.0, 90), (0.2, 30)])
@pytest.mark.parametrize("connection", TABLE)
def test_epsilon_goes_where_the_paper_puts_it(connection, ratio, angle):
    transformer, *blocks = TABLE[connection]
    epsilon = 1e-3 * abs(Y_T) * np.exp(-1j * np.radians(angle))
    at_n, mutual, at_m = (
        block + share * epsilon * np.eye(3) if block is Y2 or block is Y4 else block
        for block, share in zip(blocks, (1, ratio, 1), strict=True)
    )
    options = f"Set Epsilon=1e-3 EpsilonRatio={ratio} EpsilonAngle={angle}"
    expected = np.block([[at_n, -mutual], [-mutual.T, at_m]])
    found = per_unit_matrix(transformer, options, len(at_n))
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_epsilon_replaces_ppm_and_can_be_taken_back():
    circuit = dssflow.loads("New Circuit.c bus1=n\nNew Transformer.t buses=[n m] conns=[d d]")
    with_ppm = circuit.ybus().matrix.toarray()
    circuit.run("Set Epsilon=0")
    with pytest.raises(dssflow.SingularError, match="Set Epsilon=1e-6"):
        circuit.solve()
    circuit.run("Set AntiFloat=ppm")
    np.testing.assert_array_equal(circuit.ybus().matrix.toarray(), with_ppm)


@pytest.mark.parametrize("conn", ["wye", "delta"])
@pytest.mark.parametrize(
    ("law", "shares"),
    [
        ("model=2", (1, 0, 0)),
        ("model=5", (0, 1, 0)),
        ("model=1", (0, 0, 1)),
        ("model=8 zipv=[.2 .3 .5 .2 .3 .5 0]", (0.2, 0.3, 0.5)),
    ],
)
def test_zip_injections_follow_the_table(conn, law, shares):
    kva = np.array([500 + 200j, 150 + 90j, 320 - 60j])
    rated, ends = (2400.0, "1 2 3") if conn == "wye" else (4160.0, "1.2 2.3 3.1")
    loads = "".join(
        f"New Load.l{k} bus1=m.{nodes} phases=1 conn={conn} kv={rated / 1000} kw={s.real} "
        f"kvar={s.imag} {law} vminpu=.6\n"
        for k, (nodes, s) in enumerate(zip(ends.split(), kva, strict=True))
    )
    circuit = dssflow.loads(
        "New Circuit.c bus1=n basekv=4.16\nNew Line.l bus1=n bus2=m length=5 c1=0 c0=0\n" + loads
    )
    solution = circuit.solve(1e-13)
    legs = np.eye(3) - (conn == "delta") * np.roll(np.eye(3), 1, axis=1)
    v, s = legs @ solution.voltages[3:], 1000 * kva
    assert np.abs(v).min() < 0.98 * rated
    y_l, i_l, s_l = shares[0] * s.conj() / rated**2, shares[1] * s.conj() / rated, shares[2] * s
    injected = -legs.T @ (y_l * v + i_l * v / np.abs(v) + (s_l / v).conj())
    np.testing.assert_allclose(solution.currents("Line.l")[3:], injected, rtol=1e-9)
    expected = legs.T @ np.diag(y_l) @ legs
    np.testing.assert_allclose(circuit.partition().y_l.toarray(), expected, atol=1e-15)
