"""The fault study: its reports, its calls, and its table."""

import pickle
import re

import numpy as np
import pytest

import dssflow
from dssflow import dss
from recordings import FEEDER
from reporting import MIXED, SMALL, cells, notes, written
from support import both, last_solution, opendss, phasors, voltage_error

PASSIVE = re.sub(r"new (generator|pvsystem).*\n", "", FEEDER)
MACHINE = re.sub(r"new pvsystem.*\n", "", FEEDER)
STUDY = "solve\nsolve mode=faultstudy"


def their_file(engine, statement):
    engine(statement)
    engine("var @lastfile")
    return engine.Text.Result()


def exported(circuit, engine, name):
    ours = cells(written(circuit, f"export {name} ours.csv"))
    theirs = cells(their_file(engine, f"export {name} theirs.csv"))
    assert ours[0] == theirs[0]
    assert [row[0] for row in ours] == [row[0] for row in theirs]
    return [np.array([row[1:] for row in each[1:]], float) for each in (ours, theirs)]


def impedances(rows):
    """Z1 and Z0, from the figures of Export SeqZ."""
    return rows[:, 1:5].copy().view(complex)


def assert_same_exports(circuit, engine, limit=2e-5):
    np.testing.assert_allclose(*exported(circuit, engine, "faultstudy"), rtol=limit, atol=0.011)
    found, wanted = exported(circuit, engine, "seqz")
    np.testing.assert_allclose(impedances(found), impedances(wanted), rtol=limit)
    np.testing.assert_allclose(found[:, [0, 5, 6]], wanted[:, [0, 5, 6]], rtol=limit)
    # Where a bus has no ground, R0 is rounding beside X0.
    np.testing.assert_allclose(1 / found[:, 7:], 1 / wanted[:, 7:], rtol=2e-3, atol=limit)


@pytest.mark.parametrize("script", [PASSIVE, MACHINE])
@pytest.mark.parametrize("before", ["", "set loadmult=0.4", "solve mode=daily number=9"])
def test_the_exports(script, before):
    assert_same_exports(*both(script, before, STUDY))


def test_show_lists_every_fault():
    circuit, engine = both(MACHINE, STUDY)
    engine("show faults")
    engine("var @lastshowfile")
    with open(engine.Text.Result()) as file:
        theirs = [line.replace('"', "").lower().split() for line in file if line.startswith('"')]
    ours = [line.split() for line in written(circuit, "show faults").read_text().splitlines()]
    ours = [row for row in ours if len(row) > 2 and row[1].isdigit()]
    nodes, buses = len(circuit.nodes), engine.Circuit.NumBuses()
    all_nodes = np.array([cell for row in theirs[:buses] for cell in row[1:]], float).reshape(-1, 3)
    found = np.array([row[1:] for row in ours[:nodes]], float)
    assert (abs(found - all_nodes) <= [0, 0.501, 0.056]).all()
    assert len(ours) - nodes == len(theirs) - buses
    for row, (one, other) in enumerate(zip(ours[nodes:], theirs[buses:], strict=True)):
        amps = 2 if row < nodes else 3
        assert one[:amps] == other[:amps]
        assert float(one[amps]) == pytest.approx(float(other[amps]), abs=0.501)
        found, wanted = (sorted(map(float, each[amps + 1 :])) for each in (one, other))
        assert found == pytest.approx(wanted, abs=6e-4)


@pytest.mark.parametrize("name", ["ieee34Mod2_SC_Case_II.dss", "ieee37_SC_Currents.dss"])
def test_the_ieee_short_circuit_cases(ieee_feeders, name):
    script = f'redirect "{ieee_feeders / "ShortCircuitCases" / name}"'
    assert_same_exports(*both(script))


@pytest.mark.parametrize(
    ("column", "fault"),
    [
        ("three_phase_amps", ["phases=3 bus1=e"]),
        ("line_to_ground_amps", [f"bus1=e.{n}" for n in "123"]),
        ("line_to_line_amps", [f"bus1=e.{n} bus2=e.{m}" for n, m in ("12", "23", "13")]),
    ],
)
def test_the_table_gives_what_a_fault_draws_in_a_linear_circuit(column, fault):
    script = f"{PASSIVE}\nbatchedit load..* model=2\nsolve\nset controlmode=off"
    table = dssflow.loads(script).fault_study(ohms=2.5)
    amps = []
    for place in fault:
        engine = opendss(script, f"new fault.f {place} r=2.5\nsolve")
        engine.Circuit.SetActiveElement("fault.f")
        amps += abs(phasors(engine.CktElement.Currents())).tolist()
    assert table[column][table["bus"] == "e"] == pytest.approx(max(amps), rel=1e-7)


@pytest.mark.parametrize("script", [PASSIVE, f"{MACHINE}\nnew fault.leak bus1=c.1 r=300"])
def test_the_table_is_that_of_the_mode_and_leaves_the_circuit_alone(script):
    script += "\nset loadmult=0.7\nsolve\nset tolerance=1e-4"
    circuit, untouched = dssflow.loads(script), dssflow.loads(script)
    table = circuit.fault_study()
    untouched.solve()
    for each in circuit, untouched:
        each.loads["b"].kw = 500
    assert circuit.run("get mode loadmodel") == "snap, powerflow"
    np.testing.assert_allclose(circuit.solve().voltages, untouched.solve().voltages, rtol=1e-12)
    wanted = cells(their_file(opendss(script, STUDY), "export seqz"))[1:]
    found = np.column_stack([table[name] for name in ("phases", "r1", "x1", "r0", "x0")])
    wanted = np.array([row[1:6] for row in wanted], float)
    np.testing.assert_allclose(impedances(found), impedances(wanted), rtol=1e-5)


def test_the_table_leaves_out_neutrals_and_what_a_bus_cannot_have():
    rows = {row["bus"]: row for row in dssflow.loads(MIXED).fault_study()}
    assert (rows["far"]["phases"], rows["end"]["phases"], rows["home"]["phases"]) == (3, 1, 2)
    assert rows["mid"]["x1"] < rows["far"]["x1"] < 2 * rows["mid"]["x1"]
    assert rows["end"]["three_phase_amps"] is rows["end"]["line_to_line_amps"] is None
    assert (rows["island"]["three_phase_amps"], rows["island"]["x1"]) == (0.0, None)


@pytest.mark.parametrize("ohms", [-1, np.nan, np.inf, "1"])
def test_a_resistance_that_is_none_is_refused(ohms):
    with pytest.raises(dssflow.DSSError, match="ohms takes"):
        dssflow.loads(SMALL).fault_study(ohms)


def test_the_table_after_other_modes():
    wanted = dssflow.loads(MACHINE).fault_study()["line_to_ground_amps"]
    circuit = dssflow.loads(f"{MACHINE}\n{STUDY}")
    np.testing.assert_allclose(circuit.fault_study()["line_to_ground_amps"], wanted, rtol=1e-3)
    circuit.run("solve mode=snap\nsolve mode=harmonics")
    np.testing.assert_allclose(circuit.fault_study()["line_to_ground_amps"], wanted, rtol=1e-6)


def test_harmonics_after_a_study_have_the_loads_at_their_currents():
    circuit, engine = both(PASSIVE, STUDY, "solve mode=harmonics")
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_a_solve_from_python_goes_on_from_before_the_fault():
    found, wanted = (dssflow.loads(f"{MACHINE}\n{each}").solve() for each in (STUDY, ""))
    np.testing.assert_allclose(found.voltages, wanted.voltages, rtol=1e-3)


@pytest.mark.parametrize("mode", ["faultstudy", "mf number=1"])
def test_a_circuit_can_be_saved_in_the_mode(mode):
    circuit = dssflow.loads(f"{SMALL}\nnew fault.f bus1=b.1 r=90\nsolve\nsolve mode={mode}")
    circuit.save("saved.dss")
    assert dssflow.load("saved.dss").run("get mode loadmodel") == "snap, powerflow"


def test_the_calls_before_a_study_and_after_a_refresh():
    engines = dss.NewContext(), opendss()
    for statements in (
        f"{SMALL}\nsolve",
        "solve mode=faultstudy",
        "line.a.length=6\nsolve mode=snap",
    ):
        for refresh in (False, True):
            for engine in engines:
                engine(statements if not refresh else "")
                engine.Circuit.SetActiveBus("b")
                if refresh and "snap" in statements:
                    engine.Bus.ZscRefresh()
            for call in "Voc Isc ZscMatrix YscMatrix ZSC012Matrix Zsc1 Zsc0".split():
                found, wanted = (getattr(engine.Bus, call)() for engine in engines)
                assert found == pytest.approx(wanted, rel=1e-6, abs=1e-9), (statements, call)


def test_the_commands_answer_for_the_study_until_a_bus_is_refreshed():
    engines, answers = (dss.NewContext(), opendss()), []
    for statements in (f"{MACHINE}\n{STUDY}\nsolve mode=snap\nset bus=e", "zscrefresh"):
        for engine in engines:
            engine(f"{statements}\nzsc10")
            words = engine.Text.Result().replace(",", " ").split()
            answers.append([*map(float, words[1:3] + words[4:]), *engine.Bus.Zsc1()])
    assert answers[0] == pytest.approx(answers[1], rel=1e-4)
    assert answers[2] == pytest.approx(answers[3], rel=1e-4)
    assert answers[0] != pytest.approx(answers[2], rel=1e-2)


def test_the_mode_leaves_what_opendss_leaves_and_says_so_to_a_reader():
    circuit, engine = both(MACHINE, "new fault.f bus1=b.1 r=50", STUDY)
    assert voltage_error(last_solution(circuit), engine) < 1e-9
    assert circuit.run("? fault.f.enabled") == "No"
    assert "disables it" in circuit.warnings[-1].message
    circuit = pickle.loads(pickle.dumps(circuit))
    circuit.run("export voltages")
    assert "last test current" in circuit.warnings[-1].message
    circuit.run("solve mode=snap")
    engine("solve mode=snap")
    assert voltage_error(last_solution(circuit), engine) < 1e-8


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("solve\nshow faults", "no fault study"),
        (f"{STUDY}\nline.a.length=2\nexport seqz", "before the last changes"),
        (f"new generator.g bus1=b dispmode=price dispvalue=99\n{STUDY}", "it is off"),
        (f"new generator.g bus1=b.1.2 phases=1 conn=delta kw=9\n{STUDY}", "between its two nodes"),
        (f"new generator.g bus1=b.1.2.3.4 kw=9\n{STUDY}", "to its neutral"),
    ],
)
def test_warnings(script, words):
    assert any(words in note for note in notes(f"{SMALL}\n{script}"))


def test_a_plain_study_warns_of_nothing():
    assert notes(f"{SMALL}\n{STUDY}\nshow faults\nexport faultstudy\nexport seqz") == []
