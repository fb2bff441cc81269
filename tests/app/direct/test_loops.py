"""Loops of calls do little work, and what they keep between calls is never stale."""

import copy

import numpy as np
import pytest

from app.direct.calls import CIRCUITS, Pair, fresh
from dssflow.direct import quantities, readings
from dssflow.solver.injections.load import LoadBank

OF_ELEMENTS = """Voltages VoltagesMagAng Currents CurrentsMagAng Powers SeqCurrents Losses Residuals
    TotalPowers SeqPowers CplxSeqVoltages PhaseLosses""".split()
OF_BUSES = "Voltages PuVoltage VMagAngle puVmagAngle SeqVoltages Nodes".split()


@pytest.fixture
def dss():
    engine = fresh()
    engine(CIRCUITS["everything"])
    return engine


def read_all(dss):
    found = {}
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        found |= {(name, call): getattr(dss.CktElement, call)() for call in OF_ELEMENTS}
    for name in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(name)
        found |= {(name, call): getattr(dss.Bus, call)() for call in OF_BUSES}
    for call in "AllElementLosses Losses LineLosses TotalPower AllElementNames YNodeOrder".split():
        found[call] = getattr(dss.Circuit, call)()
    return found | {"all powers": dss.PDElements.AllPowers()}


@pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")
@pytest.mark.parametrize(
    "change",
    [
        "edit load.big kw=900\nsolve",
        "setkvbase bus=c kvll=13.2",
        "new line.more bus1=b bus2=z",
        "new load.more bus1=b kv=12.47\nsolve",
        "new monitor.more element=line.ab",
        "disable line.spur",
        "set cktmodel=positive\nsolve",
        "edit line.spare phases=2",
        "open line.tie 1\nsolve",
        "clear\n" + CIRCUITS["ieee13"],
    ],
    ids=lambda change: change.partition("\n")[0],
)
def test_reading_before_a_change_alters_nothing_after_it(dss, change, monkeypatch):
    read_all(dss)
    dss(change)
    after = read_all(dss)
    unread = fresh()
    unread(f"{CIRCUITS['everything']}\n{change}")
    monkeypatch.setattr(readings, "_NODES_FOR_ONE_READING", 1e-9)
    one_by_one = read_all(unread)
    assert after.keys() == one_by_one.keys()
    assert [key for key in after if after[key] != one_by_one[key]] == []


def test_a_list_is_the_callers_own(dss):
    before = read_all(dss)
    for values in read_all(dss).values():
        values.clear()
    assert read_all(dss) == before
    assert all(before.values())


def test_magnitudes_by_bus_are_those_of_the_circuit_to_the_last_bit(dss):
    by_node = {}
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        names = [f"{bus}.{node}" for node in dss.Bus.Nodes()]
        by_node |= zip(names, dss.Bus.puVmagAngle()[::2], strict=True)
    assert by_node == dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))


def test_flows_are_worked_out_for_all_elements_only_while_many_are_read(dss):
    def is_whole_after(count):
        dss.Solution.Solve()
        dss.Lines.First()
        for _ in range(count):
            dss.CktElement.Powers()
        return quantities.kva in dss._context.readings._tables

    assert [is_whole_after(count) for count in (1, 1, 9, 1, 1)] == [False, False, True, True, False]


def test_new_powers_of_loads_are_taken_in_together(monkeypatch):
    pair = Pair(CIRCUITS["ieee13"])
    monkeypatch.setattr(LoadBank, "reread", None)
    for calls in (
        ["kW"],
        ["kvar"],
        ["PF"],
        ["kvar", "kW"],
        ["PF", "kvar"],
        ["kW", "PF", "kW", "kW"],
    ):
        more = pair("Loads.First")
        while more:
            for call in calls:
                pair(f"Loads.{call}", np.float64(0.97 * pair(f"Loads.{call}")))
            for call in ("kW", "kvar", "PF", "kVABase"):
                pair(f"Loads.{call}")
            pair("CktElement.Voltages")
            more = pair("Loads.Next")
        pair("Solution.Solve")
        pair("Circuit.AllBusVolts")
    pair.check()


@pytest.mark.parametrize(
    ("call", "value"),
    [("PF", 0), ("PF", 1e-200), ("PF", 1.1), ("kW", float("nan")), ("kvar", "much"), ("kW", None)],
)
def test_a_refused_power_changes_nothing(dss, call, value):
    dss.Loads.Name("big")
    before = dict(vars(dss.Loads._active))
    with pytest.raises(dss.DSSException):
        getattr(dss.Loads, call)(value)
    assert vars(dss.Loads._active) == before


@pytest.mark.parametrize("between", ["", "pf=0.5", "kvar=9", "kva=40", "enabled=no", "like=far"])
def test_a_new_kw_leaves_a_load_as_a_script_does(dss, between):
    scripted = copy.deepcopy(dss)
    scripted(["edit load.big kw=50", f"edit load.big {between}", "edit load.big kw=123.4"])
    dss.Loads.Name("big")
    dss.Loads.kW(50.0)
    if between:
        dss(f"edit load.big {between}")
    dss.Loads.kW(123.4)
    for attribute in ("kw", "kvar", "kva", "pf", "sized_by", "assigned"):
        ours, theirs = (getattr(each._context.element, attribute) for each in (dss, scripted))
        assert ours == theirs
    dss.Solution.Solve()
    scripted.Solution.Solve()
    assert dss.Circuit.TotalPower() == pytest.approx(scripted.Circuit.TotalPower())


def test_a_collection_follows_new_objects_and_clear(dss):
    dss.Loads.First()
    dss("new load.more bus1=b kv=12.47 kw=7")
    assert dss.Loads.kW() == 7
    dss("clear\nnew circuit.other")
    assert dss.Loads.Next() == 0
    with pytest.raises(dss.DSSException, match="no Load is active"):
        dss.Loads.kW(1.0)


def test_the_first_bus_is_active_until_one_is_asked_for():
    pair = Pair(CIRCUITS["ieee13"])
    pair("Bus.Name")
    pair("Bus.puVmagAngle")
    pair.check()
    pair.ours.Circuit.SetActiveBus("nowhere")
    with pytest.raises(pair.ours.DSSException, match="no bus is active"):
        pair.ours.Bus.Name()


def test_a_generator_reads_as_in_opendss_between_settings():
    pair = Pair(CIRCUITS["everything"] + "\nnew generator.more bus1=b kv=12.47 kw=90 daily=timed")
    for script in ("solve", "solve genmult=0.5", "solve mode=daily number=7", "solve number=5"):
        pair.run(script)
        for name in ("hydro", "more"):
            pair("Generators.Name", name)
            pair("Generators.kW", 1.5 * pair("Generators.kW"))
            pair("Generators.kW")
            pair("Generators.kvar")
    pair.check()


def test_a_channel_follows_new_samples(dss):
    dss.Monitors.Name("power")
    for count in (1, 2):
        dss.Monitors.Sample()
        assert len(dss.Monitors.Channel(1)) == count


def test_meters_and_monitors_record_loads_that_are_set_between_steps():
    pair = Pair(CIRCUITS["everything"] + "\nset mode=daily number=1 normvminpu=1.03 emergvminpu=1")
    for step in range(6):
        for name in ("big", "far"):
            pair("Loads.Name", name)
            pair("Loads.kW", 500.0 + 300.0 * step)
        pair("Solution.Solve")
    pair("Meters.First")
    pair("Meters.RegisterValues")
    pair("Monitors.Name", "power")
    pair("Monitors.Channel", 1)
    pair.check()
