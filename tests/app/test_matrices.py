import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import dssflow
from dssflow.cli import main
from support import CASES, both, opendss, phasors

IEEE13 = (CASES / "ieee13.dss").read_text() + "\nSet ControlMode=off\n"


def system_y(engine, nodes):
    order = [node.lower() for node in engine.Circuit.YNodeOrder()]
    rows = [order.index(node) for node in nodes]
    return phasors(engine.Circuit.SystemY()).reshape(len(order), -1)[np.ix_(rows, rows)]


@pytest.mark.parametrize("case", ["ieee13", "ieee37"])
@pytest.mark.parametrize(
    ("arguments", "disabling"),
    [
        ({}, ""),
        ({"loads": False}, "BatchEdit Load..* enabled=no"),
        ({"source": False}, "Edit Vsource.source r1=1e15 x1=0 r0=1e15 x0=0"),
    ],
)
def test_the_ybus_is_opendss_system_y(case, arguments, disabling):
    text = (CASES / f"{case}.dss").read_text() + "\nSet ControlMode=off\n"
    circuit, engine = dssflow.loads(text), opendss(text, disabling, "Solve mode=direct")
    y = circuit.ybus(**arguments)
    assert y.nodes == circuit.nodes
    np.testing.assert_allclose(y.matrix.toarray(), system_y(engine, y.nodes), 1e-8, 1e-12)


def test_every_primitive_y_is_opendss():
    circuit, engine = both(IEEE13, "Solve")
    for name in engine.Circuit.AllElementNames():
        if not name.startswith("RegControl"):
            engine.Circuit.SetActiveElement(name)
            matrix, nodes = circuit.primitive_y(name)
            assert [int(node.rpartition(".")[2]) for node in nodes] == engine.CktElement.NodeOrder()
            theirs = phasors(engine.CktElement.YPrim()).reshape(matrix.shape)
            # OpenDSS also leaks a millionth from a load's neutral conductor, here on ground.
            np.testing.assert_allclose(matrix, theirs, 2e-6, 1e-12, err_msg=name)


def test_per_unit_gives_the_same_powers():
    circuit = dssflow.loads(IEEE13)
    solution = circuit.solve()
    v, u = solution.voltages, solution.voltages / solution.base_volts
    y, y_pu = circuit.ybus(loads=False), circuit.ybus(loads=False, per_unit=True, base_kva=300)
    kva = v * (y.matrix @ v).conj() / 1000
    np.testing.assert_allclose(100 * u * (y_pu.matrix @ u).conj(), kva, rtol=1e-7, atol=1e-3)


@pytest.mark.parametrize("options", ["", "Set IdealRegulators=yes"])
@pytest.mark.parametrize("per_unit", [False, True])
def test_the_partition_reproduces_a_solution(per_unit, options):
    circuit = dssflow.loads(IEEE13 + options)
    solution = circuit.solve(1e-10)
    parts = pickle.loads(pickle.dumps(circuit.partition(per_unit=per_unit)))
    volts = solution.base_volts if per_unit else np.ones(len(solution.nodes))
    amps = 1e6 / 3 / volts if per_unit else volts
    injected = dict.fromkeys(solution.nodes, 0j)
    for load in circuit.loads.values():
        nodes = circuit.primitive_y(load.full_name).nodes
        for node, current in zip(nodes, solution.currents(load.full_name), strict=True):
            if load.model != 2 and node in injected:
                injected[node] -= current
    rows, slack = ([solution.nodes.index(n) for n in ns] for ns in (parts.nodes, parts.slack_nodes))
    i, every = (np.array(list(injected.values())) / amps)[rows], solution.voltages / volts
    v, v_s = every[rows], every[slack]
    np.testing.assert_allclose(parts.z @ (i - parts.y_ns @ v_s), v, rtol=1e-7)
    np.testing.assert_allclose(parts.z @ i + parts.w, v, rtol=1e-3)
    np.testing.assert_allclose(parts.recovery @ np.r_[v, v_s], every, rtol=1e-12)
    supplied = -solution.currents("Vsource.source")[:3] / amps[slack]
    np.testing.assert_allclose(parts.y_sn @ v + parts.y_ss @ v_s, supplied, rtol=1e-4)


def test_w_is_the_voltage_with_impedance_loads_alone():
    circuit = dssflow.loads("""
        New Circuit.c bus1=s basekv=12.47 pu=1.03 angle=20 r1=0 x1=1e-9 r0=0 x0=1e-9
        New Line.l bus1=s bus2=m length=20
        New Line.island bus1=p bus2=q
        New Load.z bus1=m.1 phases=1 kv=7.2 kw=900 model=2
        Set LoadMult=2
    """)
    expected = circuit.solve(1e-12).voltages
    circuit.run("New Load.p bus1=m kw=2000")
    parts = circuit.partition()
    np.testing.assert_allclose(np.r_[parts.v_s, parts.w], expected, rtol=1e-9)


def test_z_is_an_operator_with_columns_on_request():
    parts = dssflow.load(CASES / "ieee13.dss").partition()
    dense = np.linalg.inv((parts.y + parts.y_l).toarray())
    chosen = [parts.nodes.index(node) for node in ("671.2", "634.1")]
    np.testing.assert_allclose(parts.z_columns(["671.2", "634.1"]), dense[:, chosen], 1e-7, 1e-10)
    unit = np.eye(len(dense))[chosen[0]]
    np.testing.assert_allclose(parts.z.H @ unit, dense[chosen[0]].conj(), 1e-7, 1e-10)
    with pytest.raises(dssflow.UnknownNameError, match="did you mean"):
        parts.z_columns("671.7")


def test_a_singular_matrix_can_be_had_and_its_inverse_says_why_not():
    circuit = dssflow.loads("New Circuit.c bus1=n\nNew Transformer.t buses=[n m] conns=[d d] ppm=0")
    parts = circuit.partition()
    assert np.linalg.matrix_rank(parts.y.toarray()) == 2
    with pytest.raises(dssflow.SingularError, match=r"Transformer.t: winding 2"):
        parts.z_columns("m.1")


def test_requests_that_have_no_answer_are_refused():
    circuit = dssflow.loads("New Circuit.c bus1=n\nNew Regulator.r bus1=n bus2=m\nNew LineCode.k")
    for request, cause in (
        (lambda: circuit.ybus(per_unit=True), "no voltage base"),
        (lambda: circuit.ybus(base_kva=0), "positive"),
        (lambda: circuit.primitive_y("Regulator.r"), "no primitive Y"),
        (lambda: circuit.primitive_y("LineCode.k"), "no terminals"),
        (lambda: dssflow.Circuit().partition(), "no circuit"),
    ):
        with pytest.raises(dssflow.DSSError, match=cause):
            request()


def read(path):
    if path.endswith(".npz"):
        return scipy.sparse.load_npz(path), np.load(path)["nodes"].tolist()
    if path.endswith(".mat"):
        held = scipy.io.loadmat(path, squeeze_me=True)
        return held["Y"], held["nodes"].tolist()
    lines = Path(path).read_text().splitlines()
    return scipy.io.mmread(path), [line.split()[3] for line in lines if line.startswith("% node")]


@pytest.mark.parametrize("name", ["y.npz", "y.mat", "y.mtx"])
def test_the_command_writes_each_format_with_its_nodes(name):
    script = str(CASES / "ieee13.dss")
    assert main(["ybus", script, name, "--no-loads", "--per-unit", "--base-kva", "5000"]) == 0
    y = dssflow.load(script).ybus(loads=False, per_unit=True, base_kva=5000)
    matrix, nodes = read(name)
    assert nodes == y.nodes
    np.testing.assert_allclose(matrix.toarray(), y.matrix.toarray(), rtol=1e-15)


def test_the_command_refuses_other_formats_and_places(capsys):
    Path("in").mkdir()
    Path("in/a.dss").write_text("New Circuit.c")
    assert main(["ybus", "in/a.dss", "y.csv"]) == 2
    assert main(["ybus", "in/a.dss", "y.npz", "--confine", "in"]) == 2
    assert "confined" in capsys.readouterr().err
    assert not list(Path().glob("y.*"))
