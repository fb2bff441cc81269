"""The calls that act, and programs that drive a solution step by step, on both engines."""

import numpy as np
import pytest

from app.direct.calls import CIRCUITS, COLLECTIONS, EVERYTHING, TIGHT, Pair, offered
from app.direct.plan import ACTIONS, WHOLE, getters
from support import CASES


@pytest.fixture
def pair():
    both = Pair(CIRCUITS["everything"])
    yield both
    both.check()


def solve(pair):
    pair("Solution.Solve")
    pair("Circuit.AllBusVolts")


def read_all(pair, module):
    more = pair(f"{module}.First")
    while more:
        for name in sorted(set(getters(module)) - WHOLE):
            pair(f"{module}.{name}")
        more = pair(f"{module}.Next")


@pytest.mark.parametrize("module", COLLECTIONS)
def test_the_actions_of_a_collection(module):
    pair = Pair(CIRCUITS["daily"] + "\nset number=1 controlmode=off")
    pair.run(f'set datapath="{pair.ours.Basic.DataPath()}"')
    for name in sorted(ACTIONS.intersection(offered(module)) - {"First", "Next"}, reverse=True):
        pair(f"{module}.Name", pair(f"{module}.AllNames")[-1 if module == "Lines" else 0])
        pair(f"{module}.{name}")
        if name == "Open":
            solve(pair)
            pair(f"{module}.Close")
        if module == "Capacitors":  # OpenDSS counts its steps afresh only when States is set
            pair("Capacitors.States", pair("Capacitors.States"))
        solve(pair)
        read_all(pair, module)
    pair.check()


def test_capacitor_steps(pair):
    pair("Capacitors.Name", "steps")
    for name in ["AddStep"] * 2 + ["SubtractStep"] * 4:
        pair(f"Capacitors.{name}")
        pair("Capacitors.States")
        solve(pair)


def test_switching_and_disabling(pair):
    pair("Circuit.SetActiveElement", "Line.bc")
    for name, terminal, phase in [("Open", 2, 1), ("Open", 1, 0), ("Close", 1, 0), ("Close", 2, 1)]:
        pair(f"CktElement.{name}", terminal, phase)
        solve(pair)
        pair("CktElement.IsOpen", terminal, 0)
    for name, element in [
        ("Disable", "Load.big"),
        ("Enable", "Line.spare"),
        ("Enable", "Load.off"),
    ]:
        pair(f"Circuit.{name}", element)
        solve(pair)
        pair("CktElement.Name")
    pair("Circuit.SetActiveElement", "Line.nowhere")
    pair("CktElement.Name")


def test_new_objects(pair):
    pair("LoadShape.New", "made")
    for name, value in [("Npts", 2), ("HrInterval", 12.0), ("PMult", [0.5, 1.5])]:
        pair(f"LoadShape.{name}", value)
    pair("Loads.Name", "far")
    pair("Loads.Daily", "made")
    pair.ours.Lines.New("made")
    pair.theirs("new line.made")  # its own Lines.New leaves the line outside the circuit
    pair.run("edit line.made bus1=h bus2=new\nset mode=daily number=13")
    solve(pair)
    read_all(pair, "Lines")
    pair.check()
    pair("Basic.ClearAll")
    pair("Basic.NumCircuits")
    pair("Basic.NewCircuit", "Other")
    pair("Circuit.Name")


def test_a_control_loop_of_ones_own():
    pair = Pair(f'redirect "{CASES / "ieee123.dss"}"\nbatchedit regcontrol..* tapnum=0\n{TIGHT}')
    pair("Solution.InitSnap")
    rounds = 0
    while not pair("Solution.ControlActionsDone"):
        rounds += 1
        for name in ("SolveNoControl", "SampleControlDevices", "DoControlActions", "Converged"):
            pair(f"Solution.{name}")
        read_all(pair, "RegControls")
    assert rounds > 2
    pair("Circuit.AllBusVolts")
    pair.check()


@pytest.mark.parametrize(
    "steps",
    [
        "SolveSnap",
        "SolveDirect",
        "InitSnap SolvePFlow SampleDoControlActions SolveNoControl",
        "InitSnap SolvePlusControl SolveNoControl CheckControls CheckFaultStatus",
    ],
)
def test_time_steps_of_ones_own(steps):
    pair = Pair(f"{EVERYTHING}regcontrol.sub.eventlog=yes\n{TIGHT}\nset mode=daily stepsize=1h")
    pair("Solution.StepSizeMin", 360)
    pair("Solution.StepSizeHr", 5)
    for _ in range(3):
        pair("Solution.BuildYMatrix", 2, 0)
        for name in [*steps.split(), "FinishTimeStep", "DblHour"]:
            pair(f"Solution.{name}")
        pair("Circuit.AllBusVolts")
    for path in ["Circuit.Sample", "Circuit.UpdateStorage", "Circuit.EndOfTimeStepUpdate"]:
        pair(path)
    pair("Solution.Cleanup")
    pair("Solution.EventLog")
    pair.run(f'set datapath="{pair.ours.Basic.DataPath()}"')
    pair("Circuit.SaveSample")
    for module in ("Monitors", "Storages", "Meters"):
        read_all(pair, module)
    pair("Monitors.Name", "power")
    for channel in (1, 2, 0, 99):
        pair("Monitors.Channel", channel)
    pair.check()


@pytest.mark.parametrize("restores", [False, True])
def test_reliability(restores):
    pair = Pair(
        CIRCUITS["radial"]
        + "\nclose line.spur 1\nreactor.series.faultrate=0.2\nreactor.coupled.faultrate=0"
    )
    pair.run("batchedit reactor..* pctperm=50 repair=2\nenergymeter.head.int_rate=0.3\nsolve")
    pair("Meters.First")
    pair("Meters.DoReliabilityCalc", restores)
    assert pair("Meters.NumSections") > 1
    for section in range(pair("Meters.NumSections")):
        pair("Meters.SetActiveSection", section + 1)
        assert pair("Meters.NumSectionBranches") > 0
        for name in sorted(set(getters("Meters")) - WHOLE - {"SequenceList"}):
            pair(f"Meters.{name}")
    assert pair("Meters.SAIFI") > 0
    for branch in pair("Meters.AllBranchesInZone"):
        pair("PDElements.Name", branch)
        for name in ("Lambda", "AccumulatedL", "TotalMiles", "SectionID"):
            pair(f"PDElements.{name}")
    for bus in pair("Circuit.AllBusNames"):
        pair("Circuit.SetActiveBus", bus)
        for name in getters("Bus"):
            pair(f"Bus.{name}")
    pair.check()


@pytest.mark.parametrize("bus", ["c", "d", "e"])
def test_short_circuit_impedance(pair, bus):
    pair("Circuit.SetActiveBus", bus)
    for name in "ZscRefresh ZscMatrix YscMatrix ZSC012Matrix Zsc0 Zsc1".split():
        pair(f"Bus.{name}")


@pytest.mark.parametrize(("element", "name"), [("PVSystem.roof", "irr"), ("Storage.bank", "kWh")])
def test_state_variables(pair, element, name):
    pair("Circuit.SetActiveElement", element)
    pair("CktElement.setVariableByIndex", 1, 0.9 * pair("CktElement.Variable", name))
    solve(pair)
    pair("CktElement.Variablei", 1)
    assert pair.ours.CktElement.setVariableByName(name, 0.5) == 0
    assert pair.ours.CktElement.Variablei(1) == 0.5
    pair("CktElement.setVariableByIndex", 99, 1.0)
    pair("CktElement.Variable", "nothing")
    pair("CktElement.Variablei", 99)


def test_the_usual_loop_iterates_as_opendss_does():
    pair = Pair(f'redirect "{CASES / "ieee13.dss"}"\nsolve')
    rng = np.random.default_rng(0)
    for _ in range(4):
        more = pair("Loads.First")
        while more:
            pair("Loads.kW", pair("Loads.kW") * rng.uniform(0.6, 1.3))
            more = pair("Loads.Next")
        solve(pair)
        pair("Solution.Iterations")
    pair.check()


def test_properties_as_text(pair):
    for element, name, value in [
        ("Load.big", "kw", 900),
        ("Line.ab", "4", "2.5"),
        ("Transformer.pad", "kvs", "[12.47 0.46]"),
    ]:
        pair("Circuit.SetActiveElement", element)
        pair.ours.Properties.Value(name, value)
        pair.theirs.Properties.Value(name)
        pair.theirs(f"edit {element} {pair('Properties.Name')}={value}")
        solve(pair)
    pair("Properties.Value", "nonsense")
    pair("Properties.Value", 999)
