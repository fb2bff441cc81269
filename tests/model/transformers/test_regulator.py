"""The Regulator against the paper's table, and against a circuit of autotransformers."""

import numpy as np
import pytest

import dssflow
from support import opendss, phasors

CONNECTIONS = {
    "wye": [(0, None), (1, None), (2, None)],
    "closeddelta": [(0, 1), (1, 2), (2, 0)],
    "opendelta": [(0, 1), (2, 1)],
}
EVERY_KIND = [(conn, kind) for conn in CONNECTIONS for kind in "ab"]
TAPS = [9, -4, 14]
OHMS = [0.03 + 0.2j, 0.05 + 0.1j, 0.02 + 0.3j]
SOURCE = "New Circuit.c bus1=n basekv=12.47 r1=.1 x1=.5 r0=.2 x0=1\n"
LINE = """
New Line.l bus1=inner bus2=m rmatrix=[.4|.1 .5|.15 .12 .45] xmatrix=[1|.4 1.1|.3 .35 .9]
~ cmatrix=[9000|-2000 8000|-1000 -1500 9500]
"""
LOADS = """
New Load.a bus1=m.1 phases=1 kv=7.2 kw=900 vmaxpu=2
New Load.bc bus1=m.2.3 phases=1 kv=12.47 kw=400 pf=.8 vmaxpu=2
"""


def regulator(conn, kind, *, ideal):
    units = len(CONNECTIONS[conn])
    ohms = np.array(OHMS[:units]) * (not ideal)
    return (
        f"New Regulator.r bus1=n bus2=inner conn={conn} type={kind} taps={TAPS[:units]} "
        f"r={ohms.real.tolist()} x={ohms.imag.tolist()}"
    )


def solve_coils(conn, kind, ideal, line, v_n, v_m):
    """Currents into n and m, and the inner voltage, from the equations of each single unit.

    A unit has a common coil across its `near` side and a series coil out to its `far` side:
    far - return = a (near - return), and their ampere-turns balance. The unknowns are the inner
    voltages, the voltages behind the impedances, the series coils' currents and those into n.
    """
    inner, behind, coil, into = (np.eye(12)[3 * k : 3 * k + 3] for k in range(4))
    near, far = (behind, inner) if kind == "a" else (inner, behind)
    into_near, ohms, rows = np.zeros((3, 12)), np.zeros(3, complex), []
    shunts = dict(CONNECTIONS[conn])
    for phase in range(3):
        unit = list(shunts).index(phase) if phase in shunts else None
        a = 1.0 if unit is None else 1 + (0.00625 if kind == "a" else -0.00625) * TAPS[unit]
        ohms[phase] = 0 if ideal or unit is None else OHMS[unit]
        back = shunts.get(phase)
        common = 0 if back is None else near[back]
        rows.append(far[phase] - common - a * (near[phase] - common))
        into_near[phase] -= a * coil[phase]
        if back is not None:
            into_near[back] -= (1 - a) * coil[phase]
    at_source, at_load = (into_near, coil) if kind == "a" else (coil, into_near)
    system = np.vstack(
        [rows, behind + ohms[:, None] * into, into - at_source, at_load + line[:3, :3] @ inner]
    )
    x = np.linalg.solve(system, np.r_[np.zeros(3), v_n, np.zeros(3), -line[:3, 3:] @ v_m])
    return np.r_[into @ x, line[3:] @ np.r_[inner @ x, v_m]], inner @ x


def test_gain_matrices_are_those_of_the_papers_table():
    a, b, c = 1 - 0.00625 * np.array(TAPS)
    table = {
        "wye": (np.diag([a, b, c]), np.diag([1 / a, 1 / b, 1 / c]), OHMS),
        "closeddelta": (
            [[a, 1 - a, 0], [0, b, 1 - b], [1 - c, 0, c]],
            np.linalg.inv([[a, 0, 1 - c], [1 - a, b, 0], [0, 1 - b, c]]),
            OHMS,
        ),
        "opendelta": (
            [[a, 1 - a, 0], [0, 1, 0], [0, 1 - b, b]],
            [[1 / a, 0, 0], [1 - 1 / a, 1, 1 - 1 / b], [0, 0, 1 / b]],
            [OHMS[0], 0, OHMS[1]],
        ),
    }
    for conn, (av, ai, ohms) in table.items():
        gains = dssflow.loads(SOURCE + regulator(conn, "b", ideal=False)).regulator_gains("r")
        np.testing.assert_allclose(gains.av, av, atol=1e-15)
        np.testing.assert_allclose(gains.ai, ai, atol=1e-15)
        np.testing.assert_allclose(gains.z, np.diag(ohms))


@pytest.mark.parametrize("ideal", [True, False])
@pytest.mark.parametrize(("conn", "kind"), EVERY_KIND)
def test_admittance_blocks_match_the_paper_and_a_circuit_of_coils(conn, kind, ideal):
    circuit = dssflow.loads(SOURCE + regulator(conn, kind, ideal=ideal) + LINE)
    line, (av, ai, z) = circuit.primitive_y("Line.l").matrix, circuit.regulator_gains("r")
    np.testing.assert_allclose(np.linalg.inv(av), ai.T, atol=1e-15)
    y = circuit.ybus(source=False)
    assert y.nodes == ["n.1", "n.2", "n.3", "m.1", "m.2", "m.3"]

    own, mutual, drop = line[:3, :3], -line[:3, 3:], ai.T @ z @ ai
    f = np.linalg.inv(np.eye(3) + own @ drop)
    blocks = [
        [ai @ f @ own @ ai.T, -ai @ f @ mutual],
        [-mutual @ f.T @ ai.T, own - mutual @ drop @ f @ mutual],
    ]
    np.testing.assert_allclose(y.matrix.toarray(), np.block(blocks), atol=1e-11)

    for volts in np.eye(6):
        amps, inner = solve_coils(conn, kind, ideal, line, volts[:3], volts[3:])
        np.testing.assert_allclose(y.matrix @ volts, amps, atol=1e-11)
        np.testing.assert_allclose((y.recovery @ volts)[3:6], inner, atol=1e-11)


@pytest.mark.parametrize("ideal", [True, False])
@pytest.mark.parametrize(("conn", "kind"), EVERY_KIND)
def test_a_solution_obeys_the_gains_with_a_load_on_the_inner_node(conn, kind, ideal):
    extra = "New Load.inner bus1=inner.2 phases=1 kv=7.2 kw=300 vmaxpu=2"
    circuit = dssflow.loads(SOURCE + regulator(conn, kind, ideal=ideal) + LINE + LOADS + extra)
    solution, (av, ai, z) = circuit.solve(1e-12), circuit.regulator_gains("Regulator.r")
    entering, leaving = np.split(solution.currents("Regulator.r"), 2)
    taken = solution.currents("Line.l")[:3] + np.r_[0, solution.currents("Load.inner")[0], 0]
    np.testing.assert_allclose(-leaving, taken, atol=1e-6)
    np.testing.assert_allclose(entering, ai @ taken, atol=1e-6)
    np.testing.assert_allclose(entering, -solution.currents("Vsource.source")[:3], atol=1e-6)
    v_n, v_inner = solution.voltages[:3], solution.voltages[3:6]
    np.testing.assert_allclose(v_n, av @ v_inner + z @ entering, atol=1e-8)
    lost = solution.powers("Regulator.r").sum()
    assert lost == pytest.approx(entering.conj() @ z @ entering / 1000, abs=1e-7)


def test_type_a_is_what_opendss_makes_of_tapped_transformers():
    units = "".join(
        f"New Transformer.t{k} phases=1 buses=[n.{k + 1} inner.{k + 1}] kvs=[10 10] ppm=0 "
        f"kvas=[1000 1000] xhl={z.imag} %loadloss={z.real} taps=[1 {1 + 0.00625 * tap}]\n"
        for k, (tap, z) in enumerate(zip(TAPS, OHMS, strict=True))
    )
    engine = opendss(SOURCE, units, LINE, LOADS, "solve tolerance=1e-12 maxiterations=99")
    solution = dssflow.loads(SOURCE + regulator("wye", "a", ideal=False) + LINE + LOADS).solve(
        1e-12
    )
    np.testing.assert_allclose(solution.voltages, phasors(engine.Circuit.AllBusVolts()), rtol=1e-9)


def test_edits_take_effect_between_solves():
    start = SOURCE + regulator("wye", "b", ideal=True) + LINE + LOADS
    circuit, edits = dssflow.loads(start), ""
    for edit in ("taps=3", "x=[0 1 0]", "conn=closeddelta", "x=0 type=a"):
        circuit.solve()
        edits += f"Edit Regulator.r {edit}\n"
        circuit.run(f"Edit Regulator.r {edit}")
        fresh = dssflow.loads(start + edits).solve(1e-12)
        np.testing.assert_allclose(circuit.copy().solve(1e-12).voltages, fresh.voltages, rtol=1e-9)


def test_an_open_phase_is_not_tied():
    circuit = dssflow.loads(
        SOURCE + "New Regulator.r bus1=n bus2=m taps=8\nNew Load.l bus1=m\nOpen Regulator.r 1 2"
    )
    solution = circuit.solve(1e-10)
    assert solution.voltage("m.2") == 0
    assert solution.voltage("m.1") == pytest.approx(solution.voltage("n.1") / 0.95)


def test_ideal_regulators_in_a_chain_multiply():
    solution = dssflow.loads(
        SOURCE + "New Regulator.second bus1=p bus2=m type=a taps=4\n"
        "New Regulator.first bus1=n bus2=p type=a taps=8\nNew Load.l bus1=m kw=500"
    ).solve(1e-12)
    assert solution.voltage("m.1") == pytest.approx(solution.voltage("n.1") * 1.05 * 1.025)
    drawn = solution.currents("Load.l")[0]
    assert solution.currents("Regulator.first")[0] == pytest.approx(drawn * 1.05 * 1.025)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("taps=[1 2]", "2 values for 3 units"),
        ("conn=opendelta x=[1 2 3]", "3 values for 2 units"),
        ("conn=opendelta phases=2", "3 phases"),
        ("taps=17", "MaxTap"),
        ("taps=16 step=0.625", "half or more"),
        ("bus2=m.0.0.0", "shorted"),
        ("bus2=n taps=1", "shorted"),
        ("\nNew Regulator.twin bus1=n bus2=m taps=2", "another ideal regulator"),
    ],
)
def test_impossible_data_are_refused_at_their_line(text, cause):
    with pytest.raises(dssflow.ModelError, match=cause) as raised:
        dssflow.loads(f"{SOURCE}New Regulator.r bus1=n bus2=m {text}\nSolve")
    assert raised.value.line in (2, 3)
