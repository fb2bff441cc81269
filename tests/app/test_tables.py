"""Solution.table against OpenDSS's own figures, and its three forms."""

import io
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest

import dssflow
from reporting import MIXED, SMALL
from support import SETTLE, both, last_solution, phasors

NAMES = "buses currents flows loading losses taps unbalance violations".split()


@pytest.fixture(scope="module")
def mixed():
    circuit, engine = both(MIXED, "set normvminpu=1 emergvminpu=0.97 normvmaxpu=1.015", SETTLE)
    return last_solution(circuit), engine


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-4)


def test_buses(mixed):
    solution, engine = mixed
    table = solution.table("buses")
    assert [f"{row['bus']}.{row['node']}" for row in table] == engine.Circuit.AllNodeNames()
    close(table["pu"], engine.Circuit.AllBusMagPu())
    volts = table["volts"] * np.exp(1j * np.radians(table["degrees"]))
    close(volts, phasors(engine.Circuit.AllBusVolts()))


def test_currents_and_flows(mixed):
    solution, engine = mixed
    currents, flows = solution.table("currents"), solution.table("flows")
    for name in set(flows["element"]):
        engine.Circuit.SetActiveElement(name)
        rows, terminals = currents["element"] == name, flows["element"] == name
        amps = currents["amps"] * np.exp(1j * np.radians(currents["degrees"]))
        close(amps[rows], phasors(engine.CktElement.Currents()))
        assert currents["node"][rows].tolist() == engine.CktElement.NodeOrder()
        close(
            (flows["kw"] + 1j * flows["kvar"])[terminals], phasors(engine.CktElement.TotalPowers())
        )
    close(flows["pf"][flows["element"] == "Load.one"], -0.95)


def test_loading(mixed):
    solution, engine = mixed
    table, branches = solution.table("loading"), engine.PDElements
    rows = [branches.AllNames().index(name) for name in table["element"]]
    close(table["pct_normal"], np.take(branches.AllPctNorm(), rows))
    close(table["pct_emergency"], np.take(branches.AllPctEmerg(), rows))


def test_losses_add_up_to_the_circuit_s(mixed):
    solution, engine = mixed
    table = solution.table("losses")
    close([table["kw"].sum(), table["kvar"].sum()], np.array(engine.Circuit.Losses()) / 1000)
    engine.Transformers.Name("sub")
    close(table["no_load_kw"][0], engine.Transformers.LossesByType()[4] / 1000)


def test_taps_and_unbalance(mixed):
    solution, engine = mixed
    (tap,) = solution.table("taps")
    engine.RegControls.First()
    assert (tap["control"], tap["position"]) == ("rc", engine.RegControls.TapNumber())
    table = solution.table("unbalance")
    assert "end" not in table["bus"]
    for row in table:
        engine.Circuit.SetActiveBus(row["bus"])
        close([row["v0"], row["v1"], row["v2"]], engine.Bus.SeqVoltages())


def test_violations(mixed):
    solution, engine = mixed
    pu = dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True))
    del pu["far.4"]
    branches = engine.PDElements
    loading = zip(branches.AllNames(), branches.AllPctNorm(), branches.AllPctEmerg(), strict=True)
    expected = {("dead", node, True) for node, value in pu.items() if value < 1e-6}
    expected |= {("undervoltage", node, v < 0.97) for node, v in pu.items() if 1e-6 < v < 1}
    expected |= {("overvoltage", node, False) for node, value in pu.items() if value > 1.015}
    expected |= {("overload", name, high > 100) for name, low, high in loading if low > 100}
    assert len({kind for kind, _, _ in expected}) == 4
    found = solution.table("violations")
    assert {(row["kind"], row["name"], row["emergency"]) for row in found} == expected


@pytest.mark.parametrize("name", NAMES)
def test_the_three_forms_hold_the_same(mixed, name):
    table = mixed[0].table(name)
    frame = table.to_pandas()
    assert (list(frame), len(frame)) == (table.columns, len(table))
    assert table.to_csv("t.csv") == Path("t.csv").read_text()
    rows = json.loads(table.to_json(), parse_constant=pytest.fail)
    for other in (pandas.read_csv("t.csv"), pandas.DataFrame(rows)):
        pandas.testing.assert_frame_equal(other, frame, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_a_bare_circuit_has_every_table(name):
    table = dssflow.loads("new circuit.bare").solve().table(name)
    assert table.to_csv().splitlines()[0].split(",") == table.columns
    assert len(json.loads(table.to_json())) == len(table)
    assert table.columns[0] in repr(table)


def test_later_edits_leave_a_solution_s_tables_alone():
    circuit = dssflow.loads(MIXED)
    solution = circuit.solve()
    twin = pickle.loads(pickle.dumps(solution))
    circuit.run("line.trunk.normamps=900\nregcontrol.rc.vreg=118\nload.wye.kw=1\nset normvminpu=2")
    circuit.run("new line.more mid more\ndisable load.delta\nsetkvbase mid 1")
    circuit.solve()
    for name in NAMES:
        assert solution.table(name).to_csv() == twin.table(name).to_csv()


def test_names_stay_text_in_csv():
    solution = dssflow.loads(SMALL + 'new line.c b "=1+1,x"').solve()
    assert pandas.read_csv(io.StringIO(solution.table("buses").to_csv()))["bus"][8] == "'=1+1,x"


def test_errors_say_what_there_is(mixed, monkeypatch):
    with pytest.raises(dssflow.UnknownNameError, match="did you mean 'losses'"):
        mixed[0].table("loses")
    with pytest.raises(KeyError, match="no column 'volt'"):
        mixed[0].table("buses")["volt"]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(dssflow.DSSError, match="pandas is not installed"):
        mixed[0].table("buses").to_pandas()
